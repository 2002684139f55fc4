import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { image, indexOf, multiPlatformImage, referrer, sha256 } from '../support/images.js';
import { interfere, promotion } from '../support/promotion.js';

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

test.each([
  ['a web page', { status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Sign in</html>' }],
  ['406', { status: 406 }],
])('a registry that answers the referrers API with %s has none', async (_answer, answer) => {
  const { source, target, project, command, expectAllIn } = await attested({
    sourceHasApi: false,
    targetHasApi: false,
  });
  for (const registry of [source, target]) interfere(registry, { kind: 'referrers' }, () => answer);
  await project.ok(command);
  expectAllIn(target, 'prod/team/web');
});

test('a damaged list of referrers fails the transfer, rather than losing evidence', async () => {
  const { source, project, command } = await promotion();
  const headers = { 'content-type': 'application/vnd.oci.image.index.v1+json' };
  interfere(source, { kind: 'referrers' }, () => ({ status: 200, headers, body: '{"manifests":[' }));
  expect((await project.run(command)).error.message).toMatch(/the referrers of .* is not a valid OCI manifest/);
});

test("a referrers index that another writer overwrites is written again, with both writers' entries", async () => {
  const { target, project, command, web, sbom } = await attested({ sourceHasApi: true, targetHasApi: false });
  const rival = referrer(web, 'application/scan');
  target.seed('prod/team/web', rival);
  const overwrite = async (_request, proceed) => {
    const answer = await proceed();
    target.seed(`prod/team/web:${tagOf(web)}`, indexOf([rival]));
    return answer;
  };
  interfere(target, { method: 'PUT', reference: tagOf(web) }, overwrite, 1);
  await project.ok(command);
  const listed = JSON.parse(target.manifest('prod/team/web', tagOf(web)).bytes).manifests.map(({ digest }) => digest);
  expect(listed).toEqual([rival.digest, sbom.digest].sort());
});

test('referrers of one subject that travel at once are all listed, from however many pages', async () => {
  const { source, target, project, command, web } = await promotion({ source: { referrers: true } });
  const attached = ['a', 'b', 'c', 'd'].map((kind) => referrer(web, `application/${kind}`));
  for (const artifact of attached) source.seed('team/web', artifact);
  interfere(source, { kind: 'referrers', reference: web.digest }, ({ path, query }) => {
    const page = Number(query.get('page'));
    const headers = page < 3 ? { link: `<${path}?page=${page + 1}>; rel="next"` } : {};
    return { status: 200, headers, body: indexOf([attached[page]]).bytes };
  });
  await project.ok(command);
  const listed = JSON.parse(target.manifest('prod/team/web', tagOf(web)).bytes).manifests.map(({ digest }) => digest);
  expect(listed).toEqual(attached.map(({ digest }) => digest).sort());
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
  expect([...target.repository('prod/team/web').tags.keys()].filter((tag) => !tag.startsWith('ocm-'))).toEqual(['1']);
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

test("cosign's tags that lead in a circle are copied once, into a registry, an archive and a bundle", async () => {
  const { source, target, project, command, web } = await promotion();
  const other = image();
  const circle = { [tagOf(web, '.sig')]: web, [tagOf(web, '.att')]: other, [tagOf(other, '.sig')]: web };
  for (const [tag, artifact] of Object.entries(circle)) source.seed(`team/web:${tag}`, artifact);
  await project.ok(command);
  await project.ok('transfer build.ctf gap.ctf --copy-resources');
  await project.ok('export gap.ctf gap.tar');
  await project.ok(`import gap.tar ${target.url}/far`);
  for (const path of ['prod/team/web', 'far/team/web'])
    for (const [tag, { digest }] of Object.entries(circle)) expect(target.repository(path).tags.get(tag)).toBe(digest);
});
