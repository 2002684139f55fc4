// An address names one image, and a tag moves only in the open.
import { expect, test } from '@jest/globals';
import { component, imageResource } from '../support/components.js';
import { image, multiPlatformImage, referrer } from '../support/images.js';
import { interfere } from '../support/promotion.js';
import { TestRegistry, refusal } from '../support/registry.js';
import { InProcess } from '../support/signing.js';
import { Project } from '../support/project.js';

/** Two releases in `./build`, whose images were both `team/api:1.4` in their time. */
async function releases({ first = image(), second = image(), flags = [] } = {}) {
  const [vendor, site] = [await TestRegistry.start(), await TestRegistry.start()];
  const project = new InProcess();
  for (const [version, artifact] of Object.entries({ '1.0.0': first, '2.0.0': second })) {
    const resources = [imageResource('api', vendor.seed('team/api:1.4', artifact))];
    await project.write({ 'shop.yaml': component('shop', { version, resources }) }).ok('pack shop.yaml --to ./packed');
    await project.ok([
      'transfer',
      `./packed//acme.org/shop:${version}`,
      '--to',
      './build',
      '--copy-resources',
      ...flags,
    ]);
  }
  const from = (version) => `./build//acme.org/shop${version ? `:${version}` : ''}`;
  const ship = (version, ...more) => project.run(['transfer', from(version), '--to', `${site.url}/prod`, ...more]);
  const plan = async (version) => {
    const command = ['transfer', from(version), `${site.url}/prod`, '--plan'];
    return (await Project.prototype.run.call(project, command)).steps.transfer.details.join('\n');
  };
  const { tags } = site.repository('prod/team/api');
  return { vendor, site, project, first, second, ship, plan, tags, holder: () => tags.get('1.4') };
}

const isTagged = (tags, { digest, children }) =>
  [...tags.values()].includes(digest) && children.every((child) => isTagged(tags, child));

test.each([[[]], [['--embed-as', 'artifactSet']]])('the plan and the run name a move (%j)', async (flags) => {
  const { ship, plan, first, second, tags, holder } = await releases({ first: multiPlatformImage(), flags });
  expect((await ship('1.0.0')).stderr).not.toContain('tag');
  const words = `prod/team/api:1.4 moves from ${first.digest.slice(0, 19)} to ${second.digest.slice(0, 19)}`;
  expect(await plan('2.0.0')).toContain(words);
  expect(holder()).toBe(first.digest);
  expect((await ship('2.0.0')).stderr).toContain(words);
  expect([holder(), isTagged(tags, first)]).toEqual([second.digest, true]);
  expect([...tags.keys()].filter((tag) => tag.startsWith('sha256'))).toEqual([]);
});

test('a version that the target has never takes the tag back, but restores one that is gone', async () => {
  const { project, ship, first, second, tags, holder } = await releases();
  await ship('1.0.0');
  await ship('2.0.0');
  for (const flags of [[], ['--overwrite'], ['--enforce'], ['--on-tag-conflict', 'fail']]) {
    project.remove('.ocm-pipeline');
    const { error, stderr } = await ship('1.0.0', ...flags);
    expect([error, holder(), /tag/.test(stderr)]).toEqual([undefined, second.digest, false]);
  }
  tags.delete('1.4');
  await ship('1.0.0');
  expect(holder()).toBe(first.digest);
});

test('"keep" leaves the tag and says so, and "fail" writes nothing', async () => {
  const { site, ship, first, second, tags, holder } = await releases();
  await ship('1.0.0');
  const refused = await ship('2.0.0', '--on-tag-conflict', 'fail');
  expect(refused.error).toMatchObject({ code: 'CONFLICT', message: expect.stringContaining('prod/team/api:1.4 is') });
  expect([
    site.holds('prod/team/api', second),
    site.manifest('prod/component-descriptors/acme.org/shop', '2.0.0'),
  ]).toEqual([false, undefined]);
  expect((await ship('2.0.0', '--on-tag-conflict', 'keep')).stderr).toContain('prod/team/api:1.4 is left to');
  expect([holder(), isTagged(tags, second)]).toEqual([first.digest, true]);
});

test('of two versions in one transfer the newer gets the tag, whatever the digests', async () => {
  const pair = [image(), image()];
  for (const [first, second] of [pair, pair.toReversed()]) {
    const { ship, tags, holder } = await releases({ first, second });
    expect((await ship(undefined, '--on-tag-conflict', 'fail')).error.code).toBe('CONFLICT');
    expect((await ship()).stderr).toContain('The image of acme.org/shop:1.0.0 is there under its digest');
    expect([holder(), isTagged(tags, first)]).toEqual([second.digest, true]);
  }
});

test('an image that had only the one tag gets a lasting one before it loses that', async () => {
  const { site, ship, tags } = await releases();
  const earlier = multiPlatformImage();
  site.seed('prod/team/api:1.4', earlier);
  await ship('2.0.0');
  expect(isTagged(tags, earlier)).toBe(true);
});

test('import obeys the policy too', async () => {
  const { site, project, ship, first, holder } = await releases();
  await ship('1.0.0');
  await project.ok('export ./build//acme.org/shop:2.0.0 --to ./shop.tar');
  const load = (policy) =>
    project.run(['import', './shop.tar', '--to', `${site.url}/prod`, '--on-tag-conflict', policy]);
  expect([(await load('fail')).code, (await load('keep')).code, holder()]).toEqual([1, 0, first.digest]);
});

test('so does pack, where it pushes an image itself', async () => {
  const { vendor, site, project, first } = await releases();
  const pack = (version, ...flags) => {
    const input = { type: 'ociArtifact', path: vendor.seed('team/api:1.4', version === '1.0.0' ? first : image()) };
    project.write({ 'own.yaml': component('own', { version, resources: [{ name: 'api', type: 'ociImage', input }] }) });
    return project.run(['pack', 'own.yaml', '--to', site.url, ...flags]);
  };
  await pack('1.0.0');
  expect((await pack('2.0.0', '--on-tag-conflict', 'fail')).error.code).toBe('CONFLICT');
  expect(site.repository('acme.org/own/api').tags.get('1.4')).toBe(first.digest);
});

test('a registry that denies having a different version once does not lose its tag to it', async () => {
  const { vendor, site, project, ship, first, holder } = await releases();
  await ship('1.0.0');
  const resources = [imageResource('api', vendor.seed('team/api:1.4', image()))];
  await project.write({ 'shop.yaml': component('shop', { resources }) }).ok('pack shop.yaml --to ./build');
  interfere(site, { method: 'GET', reference: '1.0.0' }, () => refusal(404, 'MANIFEST_UNKNOWN'), 1);
  expect([(await ship('1.0.0', '--copy-resources')).error.code, holder()]).toEqual(['CONFLICT', first.digest]);
});

test('an image that is pinned by digest alone gets a tag, and so does its evidence', async () => {
  const [vendor, site] = [await TestRegistry.start({ referrers: true }), await TestRegistry.start()];
  const web = image();
  const sbom = referrer(web);
  vendor.seed('team/web', sbom);
  const resources = [imageResource('web', `${vendor.seed('team/web', web)}@${web.digest}`)];
  const project = new InProcess({ 'shop.yaml': component('shop', { resources }) });
  await project.ok('pack shop.yaml --to ./build');
  await project.ok(['transfer', './build', '--to', site.url, '--copy-resources']);
  expect([web, sbom].map((each) => isTagged(site.repository('team/web').tags, each))).toEqual([true, true]);
});

test('the repository that an image came from is not retagged, directly or by way of an archive', async () => {
  const { vendor, project, first, second } = await releases();
  const { tags } = vendor.repository('team/api');
  for (const archive of ['./packed', './build']) {
    vendor.repositories.delete('component-descriptors/acme.org/shop');
    await project.ok(['transfer', `${archive}//acme.org/shop:1.0.0`, '--to', vendor.url, '--copy-resources']);
    expect([tags.get('1.4'), isTagged(tags, first)]).toEqual([second.digest, true]);
  }
});

test('an image that already lies in a repository which we may only read is no obstacle', async () => {
  const { vendor, project } = await releases();
  interfere(vendor, { method: 'PUT', repository: 'team/api' }, () => refusal(403, 'DENIED'));
  const { stderr } = await project.ok([
    'transfer',
    './packed//acme.org/shop:2.0.0',
    '--to',
    vendor.url,
    '--copy-resources',
  ]);
  expect(stderr).toContain('gets no lasting tag');
});

test('a rerun gives lasting tags to images that came from an ArtifactSet and have none', async () => {
  const { ship, first, tags } = await releases({ first: multiPlatformImage(), flags: ['--embed-as', 'artifactSet'] });
  await ship('1.0.0');
  tags.clear();
  expect([(await ship('1.0.0')).error, isTagged(tags, first)]).toEqual([undefined, true]);
});

test('embedding images in a registry warns of its clean-up, unless a form was chosen', async () => {
  const { ship } = await releases();
  const embed = async (version, ...more) => (await ship(version, '--upload-as', 'localBlob', ...more)).stderr;
  expect(await embed('1.0.0')).toContain('a clean-up of untagged manifests may take them');
  expect(await embed('2.0.0', '--embed-as', 'manifest')).not.toContain('clean-up');
});
