import fs from 'node:fs';
import { randomBytes } from 'node:crypto';
import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { release, step, versionsIn } from '../support/bundles.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, indexOf, multiPlatformImage, referrer, sha256 } from '../support/images.js';
import { KILL_TEST_TIMEOUT_MS, killPoints, leftovers, runUntilKilled } from '../support/kill-points.js';
import { reportOf } from '../support/operations.js';
import { Project, temporaryFolder } from '../support/project.js';
import { TestRegistry, refusal } from '../support/registry.js';

// shop 1 and 2 refer to library 1, and shop 3 to library 2. The first two APIs share a platform.
const apis = [multiPlatformImage(), undefined, image()];
const onlyInSecond = image();
apis[1] = { ...indexOf([apis[0].children[0], onlyInSecond]), children: [apis[0].children[0], onlyInSecond] };
const [db, signature] = [image(), image()];
const sboms = apis[0].children.map((platform) => referrer(platform));
const ALL = ['library:1.0.0', 'library:2.0.0', 'shop:1.0.0', 'shop:2.0.0', 'shop:3.0.0'];

let project, vendor, registry, shop, start;
const idsOf = (refs) => refs.map((ref) => ref.replace(/.*acme.org\//, ''));
const held = () => idsOf(versionsIn(registry));
const remove = (options, more) => step(project, 'remove', { from: shop, ...options }, more);
const removed = async (options) =>
  idsOf((await reportOf(project, 'remove', { from: shop, ...options })).outputs.removed);
const has = (path, { digest }) => registry.manifest(`ocm/${path}`, digest) !== undefined;
const listing = () =>
  [...registry.repositories].flatMap(([path, { manifests, tags }]) =>
    [...manifests.keys(), ...tags.keys()].map((name) => `${path} ${name}`),
  );
const proceedAlways = (_request, proceed) => proceed();

beforeAll(async () => {
  vendor = await TestRegistry.start({ referrers: true });
  registry = await TestRegistry.start();
  shop = `${registry.url}/ocm//acme.org/shop`;
  for (const sbom of sboms) vendor.seed('api', sbom);
  vendor.seed(`api:${apis[0].digest.replace(':', '-')}.sig`, signature);
  const shops = apis.map((api, index) =>
    component('shop', {
      version: `${index + 1}.0.0`,
      resources: [
        imageResource('api', vendor.seed(`api:${index + 1}.0`, api)),
        textResource('notes', `Release ${index}`),
      ],
      componentReferences: [referenceTo('library', { version: index < 2 ? '1.0.0' : '2.0.0' })],
    }),
  );
  const libraries = ['1.0.0', '2.0.0'].map((version) =>
    component('library', { version, resources: [imageResource('db', vendor.seed(`db:${version}`, db))] }),
  );
  project = new Project(constructorOf(...shops, ...libraries)).withKeys();
  await reportOf(project, 'pack', { to: './build' });
  await reportOf(project, 'sign', { from: './build', key: 'acme.key' });
  await reportOf(project, 'transfer', {
    from: './build',
    to: [`${registry.url}/ocm`, './full', './full.tar'],
    'copy-resources': true,
  });
  start = structuredClone(registry.repositories);
});

function reset() {
  registry.repositories = structuredClone(start);
  for (const { manifests } of registry.repositories.values())
    for (const each of manifests.values()) each.bytes = Buffer.from(each.bytes);
  Object.assign(registry.options, { catalog: true, auth: undefined });
  Object.assign(registry, { intercept: proceedAlways, requests: [] });
}
beforeEach(reset);

async function requireWhole(from = `${registry.url}/ocm`) {
  const { outputs } = await reportOf(project, 'get', { from });
  await reportOf(project, 'check', { from: outputs.refs });
  await reportOf(project, 'verify', {
    from: outputs.refs.filter((ref) => ref.includes('shop')),
    'public-key': 'acme.pub',
  });
}

test.each([
  [{ 'keep-last': 1 }, ['shop:1.0.0', 'shop:2.0.0']],
  [{ 'keep-last': 3 }, []],
  [{ 'keep-last': 2, recursive: true }, ['shop:1.0.0']],
  [{ 'keep-last': 1, recursive: true }, ['shop:1.0.0', 'shop:2.0.0', 'library:1.0.0']],
  [{ constraints: '>=2' }, ['shop:2.0.0', 'shop:3.0.0']],
  [{ constraints: '<3', 'keep-last': 1 }, ['shop:1.0.0']],
  [{ from: ['//acme.org/library:2.0.0', '//acme.org/shop:3.0.0'] }, ['shop:3.0.0', 'library:2.0.0']],
  [{ from: ['//acme.org/shop:3.0.0', '//acme.org/shop'], 'keep-last': 1 }, ['shop:1.0.0', 'shop:3.0.0']],
  [{ from: ['//acme.org/library'], 'keep-last': 0 }, []],
  [{ from: [''], 'keep-last': 1 }, ['shop:1.0.0', 'shop:2.0.0', 'library:1.0.0']],
])('%j removes %j, and nothing more the second time', async ({ from = ['//acme.org/shop'], ...rule }, expected) => {
  const options = { from: from.map((part) => `${registry.url}/ocm${part}`), ...rule };
  expect(await removed(options)).toEqual(expected);
  expect(await removed(options)).toEqual([]);
  expect(held()).toEqual(ALL.filter((id) => !expected.includes(id)));
  expect(apis.every((api) => registry.holds('ocm/api', api))).toBe(true);
});

test.each([
  [{}, /names no version/],
  [{ from: 'REPOSITORY' }, /names no version/],
  [{ from: 'SHOP:1.0.0', 'keep-last': 1 }, /"from" names each/],
  [{ 'keep-last': '', constraints: '<9' }, /"keep-last"/],
  [{ 'keep-last': 1, constraints: '' }, /"constraints"/],
  [{ constraints: '<2 || ' }, /empty range/],
  [{ 'keep-last': -1 }, /"keep-last"/],
  [{ from: ['SHOP:1.0.0', './full//acme.org/shop:1.0.0'] }, /one repository/],
  [{ from: `SHOP:1.0.0@${sha256('other')}` }, /does not have the digest/],
  [{ from: ['SHOP:1.0.0', 'REPOSITORY//acme.org/library:1.0.0'] }, /library:1.0.0 is needed by acme.org\/shop:2.0.0/],
  [{ 'keep-last': 1, among: 'acme.org/shpo' }, /"among" names acme.org\/shpo/],
  [{ 'keep-last': 1, receipt: 'none.json' }, /there is no receipt/],
])('%j is refused', async (options, message) => {
  const given = JSON.parse(
    JSON.stringify(options).replaceAll('SHOP', shop).replaceAll('REPOSITORY', `${registry.url}/ocm`),
  );
  const { error } = await remove(given).catch((thrown) => ({ error: thrown }));
  expect([error.message, registry.writes]).toEqual([expect.stringMatching(message), []]);
});

test('images go with their platforms, evidence and tags, unless what remains shares them', async () => {
  const { outputs } = await remove({ from: `${shop}:1.0.0`, 'remove-images': true });
  expect(outputs['removed-images']).toEqual([`${registry.url}/ocm/api:1.0@${apis[0].digest}`]);
  const [shared, own] = apis[0].children;
  expect([apis[0], signature, own, sboms[1], shared, sboms[0]].map((each) => has('api', each))).toEqual([
    false,
    false,
    false,
    false,
    true,
    true,
  ]);
  expect(outputs.bytes).toBeGreaterThan(own.layers[0].length + signature.layers[0].length);
  await requireWhole();

  await remove({ 'keep-last': 1, 'remove-images': true, recursive: true });
  expect([...registry.repository('ocm/api').tags.keys()].sort()).toEqual([
    '3.0',
    apis[2].digest.replace('sha256:', 'ocm-'),
  ]);
  expect([registry.repository('ocm/api').manifests.size, has('db', db)]).toEqual([1, true]);
  await remove({ 'keep-last': 0, 'remove-images': true, recursive: true });
  expect([listing(), vendor.writes]).toEqual([[], []]);
});

describe('an image stays', () => {
  const packElsewhere = async (to, access) => {
    project.write({ 'other.yaml': component('other', { resources: [{ name: 'borrowed', type: 'blob', access }] }) });
    await reportOf(project, 'pack', { file: 'other.yaml', to: `${registry.url}/${to}` });
  };
  const address = () => `${registry.url}/ocm/api`;

  test.each([
    ['that someone has tagged', () => registry.seed('ocm/api:stable', apis[2])],
    ['that is a platform of an image of no version', () => registry.seed('ocm/api:4.0', indexOf([apis[2]]))],
    [
      'that a version under another path uses',
      () => packElsewhere('team/b', { type: 'ociArtifact', imageReference: `${address()}:3.0` }),
    ],
    [
      'of which a version uses a layer',
      () => packElsewhere('ocm', { type: 'ociBlob', ref: address(), digest: sha256(apis[2].layers[0]) }),
    ],
  ])('%s', async (_why, arrange) => {
    await arrange();
    expect([await removed({ from: `${shop}:3.0.0`, 'remove-images': true }), has('api', apis[2])]).toEqual([
      ['shop:3.0.0'],
      true,
    ]);
  });

  test('that a version under another path uses, also beside "among", which passes over what is damaged there', async () => {
    await packElsewhere('team/b', { type: 'ociArtifact', imageReference: `${address()}:3.0` });
    await packElsewhere('team/c', { type: 'none' });
    registry.repository('team/c/component-descriptors/acme.org/other').blobs.clear();
    const options = { from: `${shop}:3.0.0`, 'remove-images': true, among: 'acme.org/shop' };
    expect([await removed(options), has('api', apis[2])]).toEqual([['shop:3.0.0'], true]);
  });

  test('that lies outside the path', async () => {
    const outside = image();
    await packElsewhere('oc', { type: 'ociArtifact', imageReference: registry.seed('ocm/tool:1', outside) });
    await removed({ from: `${registry.url}/oc//acme.org/other:1.0.0`, 'remove-images': true });
    expect(has('tool', outside)).toBe(true);
  });

  test('and so does a version whose resource another one points to', async () => {
    const resourceRef = { resource: { name: 'notes' } };
    const ocmRepository = { type: 'OCIRegistry', baseUrl: registry.url, subPath: 'ocm' };
    await packElsewhere('ocm', {
      type: 'ocm',
      ocmRepository,
      component: 'acme.org/shop',
      version: '1.0.0',
      resourceRef,
    });
    expect(await removed({ 'keep-last': 1, 'remove-images': true })).toEqual(['shop:2.0.0']);
    expect(registry.holds('ocm/api', apis[0])).toBe(true);
  });
});

test.each([
  ['has no catalog', () => refusal(404, 'NOT_FOUND'), '/v2/_catalog'],
  ['shows an empty catalog', () => ({ status: 200, body: '{"repositories":[]}' }), '/v2/_catalog'],
  ['hides a component', () => refusal(403, 'DENIED'), '/v2/ocm/component-descriptors/acme.org/secret/'],
])('where the registry %s, it takes "among"', async (_what, answer, path) => {
  registry.repository('ocm/component-descriptors/acme.org/secret');
  registry.intercept = (request, proceed) => (request.path.startsWith(path) ? answer() : proceed());
  const options = { from: `${registry.url}/ocm//acme.org/library`, 'keep-last': 0 };
  expect([(await remove(options)).error.message, registry.writes]).toEqual([expect.stringContaining('"among"'), []]);
  expect(await removed({ ...options, among: 'acme.org/shop' })).toEqual([]);
  expect(
    await removed({ 'keep-last': 1, among: 'acme.org/shop', recursive: true, 'remove-images': true }),
  ).toHaveLength(3);
  expect(has('db', db)).toBe(true);
});

describe('a version stays', () => {
  const packAbove = async (to, ...components) => {
    project.write({ 'above.yaml': { components } });
    await reportOf(project, 'pack', { file: 'above.yaml', to, lookup: `${registry.url}/ocm` });
  };

  test('whose parent has ".build-" in its own version', async () => {
    const version = '1.0.0+ci.build-42';
    await packAbove(`${registry.url}/ocm`, component('top', { version, componentReferences: [referenceTo('shop')] }));
    expect(await removed({ 'keep-last': 1 })).toEqual(['shop:2.0.0']);
  });

  test('that a component in "among" needs through another one beside it', async () => {
    await packAbove(
      './above',
      component('top', { componentReferences: [referenceTo('middle')] }),
      component('middle', { componentReferences: [referenceTo('shop')] }),
    );
    expect(await removed({ 'keep-last': 1, among: './above//acme.org/top' })).toEqual(['shop:2.0.0']);
  });

  test('whose parent "among" names by another name of the same host', async () => {
    registry.options.catalog = false;
    const among = shop.replace('127.0.0.1', 'localhost');
    expect(among).not.toBe(shop);
    expect(await removed({ from: `${registry.url}/ocm//acme.org/library`, 'keep-last': 0, among })).toEqual([]);
  });
});

test('a version that cannot be read stops it, until that is named', async () => {
  const path = 'ocm/component-descriptors/acme.org/shop';
  registry.repository(path).blobs.delete(JSON.parse(registry.manifest(path, '2.0.0').bytes).layers[0].digest);
  expect((await remove({ from: `${shop}:1.0.0` })).error.message).toMatch(/shop:2.0.0 cannot be read/);
  expect(await removed({ from: [`${shop}:1.0.0`, `${shop}:2.0.0`] })).toEqual(['shop:2.0.0', 'shop:1.0.0']);
});

test.each([
  ['forbids it', () => refusal(405, 'UNSUPPORTED'), true],
  ['only pretends', () => ({ status: 202 }), false],
])('a registry that %s is an error', async (_what, answer, options) => {
  registry.intercept = (request, proceed) => (request.method === 'DELETE' ? answer() : proceed());
  const before = listing();
  const { error } = await remove(
    { 'keep-last': 1, 'remove-images': options },
    { env: { OCM_PIPELINE_WRITE_LAG: '0s' } },
  );
  expect([error.message, listing()]).toEqual([
    expect.stringMatching(/does not let this be deleted through the registry API/),
    before,
  ]);
});

test('it asks for the rights to list and to delete, and a plan changes nothing', async () => {
  registry.options.auth = 'bearer';
  project.write({ 'docker/config.json': registry.dockerConfig });
  registry
    .repository('ocm/component-descriptors/acme.org/shop')
    .tags.set('old', registry.repository('ocm/component-descriptors/acme.org/shop').tags.get('1.0.0'));
  const env = { DOCKER_CONFIG: project.path('docker') };
  const { steps } = await project.ok(`remove ${shop} --keep-last 2 --remove-images --plan`, { env });
  expect([steps.remove.details, registry.writes]).toEqual([
    [
      expect.stringMatching(/ocm: 1 version, 1 image, .* once the registry has collected its garbage$/),
      '  remove acme.org/shop:1.0.0',
      `  remove the image ${registry.url}/ocm/api:1.0@${apis[0].digest}`,
      '  the tag old goes with acme.org/shop:1.0.0',
    ],
    [],
  ]);
  expect(idsOf((await remove({ 'keep-last': 2, 'remove-images': true }, { env })).outputs.removed)).toEqual([
    'shop:1.0.0',
  ]);
});

test.each([
  ['beside the versions', 'ocm'],
  ['inside them', 'inside'],
])(
  'with images %s: stopped after any write, all that remains is whole, and another machine finishes the job',
  async (_where, path) => {
    const repository = `${registry.url}/${path}`;
    const arrange = async () => {
      reset();
      if (path === 'inside')
        await reportOf(project, 'transfer', { from: './full', to: repository, 'upload-as': 'localBlob' });
    };
    await arrange();
    const options = {
      from: ['1.0.0', '2.0.0'].map((version) => `${repository}//acme.org/shop:${version}`),
      recursive: true,
      'remove-images': true,
    };
    registry.requests = [];
    await removed(options);
    const [expected, count] = [listing().sort(), registry.writes.length];
    expect(
      expected.filter(
        (line) =>
          line.startsWith(path) &&
          [apis[0], ...sboms, signature, onlyInSecond].some(({ digest }) => line.includes(digest)),
      ),
    ).toEqual([]);
    for (let allowed = 1; allowed < count; allowed += process.env.ALL_KILL_POINTS ? 1 : 3) {
      await arrange();
      const stopping = new AbortController();
      let writes = 0;
      registry.intercept = (request, proceed) => {
        if (['GET', 'HEAD'].includes(request.method) || ++writes <= allowed) return proceed();
        stopping.abort();
        return refusal(400, 'STOPPED');
      };
      expect((await remove(options, { signal: stopping.signal })).status).not.toBe('done');
      registry.intercept = proceedAlways;
      await requireWhole(repository);
      await reportOf(project, 'remove', options, { stateDir: temporaryFolder() });
      expect(listing().sort()).toEqual(expected);
    }
  },
  KILL_TEST_TIMEOUT_MS,
);

describe.each(['full', 'full.tar'])('the archive %s', (name) => {
  const copyOf = () => {
    const other = new Project().withKeys();
    fs.cpSync(project.path(name), other.path(name), { recursive: true });
    return other;
  };
  const contentOf = (other) =>
    name === 'full'
      ? other.files(name).map((file) => [file, sha256(other.bytes(`${name}/${file}`))])
      : sha256(other.bytes(name));
  const command = `remove ./${name}//acme.org/shop --keep-last 1 --recursive`;

  test(
    'ends as if the versions had never been there, also after a kill',
    async () => {
      const fresh = new Project();
      await reportOf(fresh, 'transfer', {
        from: `${project.path(name)}//acme.org/shop:3.0.0`,
        to: `./${name}`,
        recursive: true,
      });
      const whole = copyOf();
      const points = await killPoints(whole, command, 2);
      expect(contentOf(whole)).toEqual(contentOf(fresh));
      for (const point of points) {
        const other = copyOf();
        await runUntilKilled(other, command, point);
        await requireWhole(other.path(name));
        await reportOf(other, 'remove', { from: `./${name}//acme.org/shop`, 'keep-last': 1, recursive: true });
        expect([contentOf(other), leftovers(other)]).toEqual([contentOf(fresh), []]);
      }
    },
    KILL_TEST_TIMEOUT_MS,
  );

  test('a transfer that counted on what is removed meanwhile fails', async () => {
    const other = copyOf();
    const late = image({ layers: [randomBytes(10)] });
    const resources = [
      imageResource('api', `${vendor.url}/api:1.0`),
      imageResource('late', vendor.seed('late:1', late)),
    ];
    other.write(constructorOf(component('next', { resources })));
    await reportOf(other, 'pack', { to: './next' });
    vendor.intercept = async (request, proceed) => {
      if (request.reference === sha256(late.layers[0])) await other.ok(command);
      return proceed();
    };
    const transfer = () => step(other, 'transfer', { from: './next', to: `./${name}`, 'copy-resources': true });
    const { error } = await transfer().finally(() => (vendor.intercept = proceedAlways));
    expect(error?.message).toMatch(/content was removed from .* at the same time|does not show it/);
    expect((await transfer()).status).toBe('done');
    await requireWhole(other.path(name));
  });
});

test('receipts no longer claim what is removed, and still claim what remains', async () => {
  const site = new Project();
  const data = randomBytes(3000);
  for (const version of ['1.0.0', '2.0.0']) {
    await reportOf(site, 'export', { from: await release(site, version, { data }), to: './bundle.tar' });
    for (const receipt of [undefined, 'receipt.json'])
      await reportOf(site, 'import', { from: './bundle.tar', to: './site', receipt });
  }
  await reportOf(site, 'remove', { from: './site//acme.org/shop:2.0.0', receipt: 'receipt.json' });
  for (const file of ['receipt.json', `.ocm-pipeline/receipts/${site.files('.ocm-pipeline/receipts')[0]}`]) {
    expect(JSON.parse(site.read(file)).versions).toMatchObject([
      { name: 'acme.org/library' },
      { version: '1.0.0', blobs: [sha256(data)] },
    ]);
  }
});
