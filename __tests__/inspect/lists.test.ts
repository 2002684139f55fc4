import { beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { below, descriptorOf, localResource, v2Ctf } from '../support/archives.js';
import { step } from '../support/bundles.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, multiPlatformImage, sha256 } from '../support/images.js';
import { reportOf } from '../support/operations.js';
import { Project } from '../support/project.js';
import { TestRegistry, refusal } from '../support/registry.js';

const [api, worker, chart] = [multiPlatformImage(), image(), image()];
const sizeOf = (artifact) =>
  [artifact, ...artifact.children].flatMap(({ blobs }) => blobs).reduce((sum, { length }) => sum + length, 0);

let project, registry, shop;
const get = (options, on = project) => reportOf(on, 'get', { from: shop, ...options });

beforeAll(async () => {
  registry = await TestRegistry.start({ catalog: true, pageSize: 2 });
  shop = `${registry.url}/ocm//acme.org/shop:1.0.0`;
  const resources = [
    imageResource('api', registry.seed('up/api:1', api), { extraIdentity: { flavour: 'slim' } }),
    imageResource('chart', registry.seed('up/chart:1', chart), { type: 'helmChart' }),
    textResource('notes', 'Hello'),
  ];
  const sources = [
    {
      name: 'code',
      type: 'git',
      access: { type: 'gitHub', repoUrl: 'git.example.com/acme/shop', commit: 'c'.repeat(40) },
    },
  ];
  project = new Project(
    constructorOf(
      component('shop', { resources, sources, componentReferences: [referenceTo('library')] }),
      component('library', { resources: [imageResource('worker', registry.seed('up/worker:1', worker))] }),
    ),
  );
  await reportOf(project, 'pack', { to: `${registry.url}/ocm` });
  await reportOf(project, 'transfer', { from: shop, to: `${registry.url}/other` });
});

test('images come with digest and size, through references, and no layer is read for that', async () => {
  registry.requests.length = 0;
  const { outputs, stdout } = await get({ list: 'images', recursive: true, output: 'json' });
  const addresses = [`${registry.url}/up/api:1@${api.digest}`, `${registry.url}/up/worker:1@${worker.digest}`];
  expect(outputs.images).toEqual(addresses);
  expect(JSON.parse(stdout)).toMatchObject([
    { component: 'acme.org/shop', name: 'api', address: addresses[0], digest: api.digest, size: sizeOf(api) },
    { component: 'acme.org/library', name: 'worker', address: addresses[1], size: sizeOf(worker) },
  ]);
  // One descriptor for each version.
  expect(registry.requests.filter(({ kind }) => kind === 'blobs')).toHaveLength(2);
  expect((await get({})).outputs.images).toEqual(addresses.slice(0, 1));
});

test.each([
  [
    'resources',
    'table',
    /^acme.org\/shop:1.0.0 +api +flavour=slim +1.0.0 +ociImage +ociArtifact +\w{12} +http.*\n.* chart .*\n.* notes .*\n$/m,
  ],
  ['resources', 'wide', new RegExp(`notes .* localBlob +5 B +${sha256('Hello')} +-\n$`)],
  ['sources', 'table', /code .* gitHub +- +git.example.com\/acme\/shop c{40}\n$/],
  ['references', 'wide', /library +- +acme.org\/library:1.0.0 +sha256:\w{64}\n$/],
  ['versions', 'wide', /acme.org\/shop +1.0.0 +acme.org +\w{64} +- +3 +1 +1 +http/],
])('%s as a %s', async (list, output, expected) => {
  expect((await get({ list, output })).stdout).toMatch(expected);
});

test.each(['resources', 'versions'])('%s are the same as JSON, as lines and in a file', async (list) => {
  const json = JSON.parse((await get({ list, recursive: true, output: 'json' })).stdout);
  const { outputs, stdout } = await get({ list, recursive: true, output: 'ndjson', to: 'out/list.ndjson' });
  expect(
    project
      .read(outputs.path)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual(json);
  expect(stdout).toBe('');
  if (list === 'resources') expect(parse((await get({ list, recursive: true, output: 'yaml' })).stdout)).toEqual(json);
});

test('a registry alone stands for the components below its path, across pages', async () => {
  const { stdout } = await get({ from: `${registry.url}/ocm` });
  expect(stdout.match(/^acme\S+/gm)).toEqual(['acme.org/library', 'acme.org/shop']);
});

test('a size that cannot be had is left open, and said so', async () => {
  registry.intercept = (request, proceed) =>
    request.repository === 'up/chart' ? refusal(404, 'NAME_UNKNOWN') : proceed();
  const { steps, stderr } = await project.ok(`get ${shop} --list resources -o json`).finally(() => {
    registry.intercept = (_request, proceed) => proceed();
  });
  expect(JSON.parse(steps.get.stdout).map(({ size }) => size)).toEqual([sizeOf(api), undefined, 5]);
  expect(stderr).toMatch(/the size of resource "chart" .* is not known/);
});

test('an image with only a tag is looked up, and an access that contradicts the digest is refused', async () => {
  const resource = { ...imageResource('api', `${registry.url}/up/api:1`), version: '1.0.0', relation: 'external' };
  const archiveWith = (fields) =>
    new Project(below('ctf', v2Ctf(descriptorOf({ resources: [{ ...resource, ...fields }] }))));
  const open = archiveWith({});
  expect((await get({ from: './ctf' }, open)).outputs).not.toHaveProperty('images');
  expect((await get({ from: './ctf', list: 'images' }, open)).outputs.images).toEqual([
    `${registry.url}/up/api:1@${api.digest}`,
  ]);
  const forged = archiveWith({
    digest: localResource('other', Buffer.from('other')).digest,
    access: { type: 'ociArtifact', imageReference: `${registry.url}/up/api@${api.digest}` },
  });
  expect((await step(forged, 'get', { from: './ctf', list: 'images' })).error.code).toBe('DIGEST_MISMATCH');
});

test('a bundle tells its size, and a delta its base', async () => {
  await reportOf(project, 'export', {
    from: `${registry.url}/ocm//acme.org/library:1.0.0`,
    to: 'a.tar',
  });
  await reportOf(project, 'export', {
    from: shop,
    to: 'b.tar',
    since: './a.tar',
  });
  const size = project.bytes('a.tar').length;
  expect((await get({ from: './a.tar' })).outputs).toMatchObject({ size, base: [] });
  const { outputs, stdout } = await get({ from: './b.tar', output: 'wide' });
  expect(outputs.base).toEqual(['acme.org/library:1.0.0']);
  expect(stdout).toMatch(
    /\ndelta b.tar .* KiB in \d+ blobs and manifests\nit leaves out 2 blobs of acme.org\/library:1.0.0, which came with the bundle a.tar/,
  );
  expect((await step(project, 'get', { from: shop, to: './a.tar' })).error.message).toMatch(/a folder or an archive/);
  expect(project.bytes('a.tar')).toHaveLength(size);
});

test('a name can neither steer the terminal nor forge a row', async () => {
  const bytes = Buffer.from('x');
  const resources = [localResource('aa', bytes, { extraIdentity: { key: 'a\u001b[2J\nacme.org/fake  row' } })];
  const hostile = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: [bytes] })));
  const { stdout } = await get({ from: './ctf', list: 'resources' }, hostile);
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ {2,}/)[2]),
  ).toEqual(['IDENTITY', 'key=a\uFFFD[2J acme.org/fake row']);
});
