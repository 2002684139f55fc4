import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { image, indexOf, multiPlatformImage, referrer, sha256 } from '../support/images.js';
import { promotion } from '../support/promotion.js';

const tagOf = ({ digest }, suffix = '') => digest.replace(':', '-') + suffix;

/** An image with an SBOM that is itself signed, a referrer on one platform, and cosign's tags. */
async function attested({ sourceHasApi, targetHasApi }) {
  const setting = await promotion({
    images: { web: multiPlatformImage() },
    source: { referrers: sourceHasApi },
    target: { referrers: targetHasApi },
  });
  const { source, web } = setting;
  const sbom = referrer(web);
  const attached = [
    [web, sbom],
    [sbom, referrer(sbom, 'application/signature')],
    [web.children[1], referrer(web.children[1])],
  ];
  for (const [subject, artifact] of attached) {
    source.seed('team/web', artifact);
    if (!sourceHasApi) source.seed(`team/web:${tagOf(subject)}`, indexOf([artifact]));
  }
  const cosign = Object.fromEntries(['.sig', '.att', '.sbom'].map((suffix) => [tagOf(web, suffix), image()]));
  for (const [tag, artifact] of Object.entries(cosign)) source.seed(`team/web:${tag}`, artifact);

  const expectAllIn = (registry, path) => {
    for (const [subject, artifact] of attached) {
      expect(registry.holds(path, artifact)).toBe(true);
      const listed = registry.manifest(path, tagOf(subject));
      expect(listed && JSON.parse(listed.bytes).manifests).toEqual(
        targetHasApi ? undefined : [{ ...artifact.descriptor, artifactType: expect.any(String) }],
      );
    }
    for (const [tag, artifact] of Object.entries(cosign))
      expect(registry.holds(path, artifact) && registry.repository(path).tags.get(tag)).toBe(artifact.digest);
  };
  return { ...setting, sbom, expectAllIn };
}

test.each([
  [true, true],
  [true, false],
  [false, true],
  [false, false],
])('evidence travels (referrers API at the source: %s, at the target: %s)', async (sourceHasApi, targetHasApi) => {
  const { target, project, command, expectAllIn } = await attested({ sourceHasApi, targetHasApi });
  await project.ok(command);
  expectAllIn(target, 'prod/team/web');
  expect((await project.ok(command)).statuses.transfer).toBe('cached');
});

test.each(['manifest', 'artifactSet'])('evidence travels through an archive with embed-as %s', async (form) => {
  const { source, target, project, expectAllIn } = await attested({ sourceHasApi: true, targetHasApi: false });
  await project.ok(`transfer build.ctf gap.tar --copy-resources --embed-as ${form}`);
  source.stop();
  await project.ok('transfer gap.tar second.ctf');
  expect(await project.descriptors('second.ctf')).toHaveLength(1);
  await project.ok(`transfer second.ctf ${target.url}/prod`);
  expectAllIn(target, 'prod/team/web');
});

test('it can be turned off, and evidence that comes later is fetched by the next run', async () => {
  const { source, target, project, command, web, sbom } = await attested({ sourceHasApi: true, targetHasApi: false });
  await project.ok(`${command} --no-copy-referrers`);
  expect([...target.repository('prod/team/web').tags.keys()]).toEqual(['1']);
  await project.ok(command);
  const late = referrer(web, 'application/scan');
  source.seed('team/web', late);
  expect((await project.ok(command)).statuses.transfer).toBe('done');
  const listed = JSON.parse(target.manifest('prod/team/web', tagOf(web)).bytes).manifests.map(({ digest }) => digest);
  expect(listed).toEqual([late.digest, sbom.digest].sort());
});

test('cosign signatures that only the target has are kept, also in a repository of many tags', async () => {
  const { source, target, project, command, web } = await promotion();
  const [theirs, ours] = [randomBytes(50), randomBytes(50)];
  for (let tag = 0; tag < 30; tag++) source.seed(`team/web:old-${tag}`, web);
  source.seed(`team/web:${tagOf(web, '.sig')}`, image({ layers: [theirs] }));
  target.seed(`prod/team/web:${tagOf(web, '.sig')}`, image({ layers: [ours] }));
  await project.ok(command);
  expect(
    JSON.parse(target.manifest('prod/team/web', tagOf(web, '.sig')).bytes).layers.map(({ digest }) => digest),
  ).toEqual([theirs, ours].map(sha256));
  expect((await project.ok(command)).statuses.transfer).toBe('cached');
});
