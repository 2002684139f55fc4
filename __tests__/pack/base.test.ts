import { beforeAll, expect, test } from '@jest/globals';
import { step, succeeded } from '../support/bundles.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, sha256 } from '../support/images.js';
import { reportOf } from '../support/operations.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const cli = (arch) => textResource('cli', `for ${arch}`, { extraIdentity: { arch } });

let registry,
  origin,
  count = 0;
beforeAll(async () => {
  registry = await TestRegistry.start();
  const shop = component('shop', {
    provider: { name: 'acme.org', labels: [{ name: 'city', value: 'Bonn' }] },
    labels: [
      { name: 'team', value: 'red', signing: true },
      { name: 'stage', value: 'beta' },
    ],
    resources: [
      imageResource('api', registry.seed('api:1', image())),
      textResource('notes', 'old'),
      cli('amd64'),
      cli('arm64'),
    ],
    sources: [textResource('code', 'source text')],
    componentReferences: [referenceTo('library')],
  });
  origin = new Project(constructorOf(shop, component('library'))).withKeys();
  await succeeded(origin, 'pack', { to: './built' });
  await succeeded(origin, 'sign', { from: './built', key: 'acme.key' });
});

/** A project with these files, and a path of its own in the registry that holds the signed shop. */
async function setUp(files) {
  const [project, to] = [new Project(files).withKeys(), `${registry.url}/path${++count}`];
  const base = `${to}//acme.org/shop:1.0.0`;
  await succeeded(project, 'transfer', { from: origin.path('built'), to, 'copy-resources': true });
  const warnings = [];
  const onEvent = ({ type, message }) => type === 'warning' && warnings.push(message);
  const pack = (options) => step(project, 'pack', { base, to, ...options }, { onEvent });
  const diff = async (ref) =>
    (await reportOf(project, 'diff', { old: origin.path('built'), new: ref })).stdout.split('\n').slice(0, -3);
  return { project, to, base, warnings, pack, diff };
}

test('a patch release adds, replaces and drops, and fetches nothing that stays', async () => {
  const { project, warnings, pack, diff } = await setUp({
    'patch.yaml': {
      version: '1.0.1',
      labels: [{ name: 'team', value: 'blue', signing: true }],
      resources: [textResource('sbom', '{}'), textResource('notes', 'new')],
    },
  });
  registry.requests.length = 0;
  const { outputs } = await pack({ file: 'patch.yaml', drop: ['cli,arch=arm64', 'label:stage'] });
  const fetched = registry.requests.filter(({ method, kind }) => method === 'GET' && kind === 'blobs');
  expect(
    fetched.map(({ reference }) => registry.blobs.get(reference).includes('component-descriptor.yaml')),
  ).not.toContain(false);
  expect(await diff(outputs.ref)).toEqual([
    'acme.org/shop 1.0.0 → 1.0.1',
    '  ~ label team value: red → blue',
    '  - label stage: beta',
    `  ~ resource notes content: ${sha256('old').slice(0, 19)} → ${sha256('new').slice(0, 19)}`,
    '  - resource cli (arch=arm64): 1.0.0',
    '  + resource sbom: 1.0.1',
    '  - signature default',
  ]);
  expect(warnings).toEqual([expect.stringMatching(/signature "default" of acme.org\/shop:1.0.0 no longer applies/)]);
  await succeeded(project, 'sign', { from: outputs.ref, key: 'acme.key' });
  await succeeded(project, 'verify', { from: outputs.ref, 'public-key': 'acme.pub' });
});

test('of resources that only their versions tell apart, the one of the same version is replaced', async () => {
  const tool = (version, text) => textResource('tool', text, { version });
  const { project, pack } = await setUp({
    'one.yaml': { version: '1.0.1', resources: [tool('1.0.0', 'a')] },
    'two.yaml': { version: '1.0.2', resources: [tool('1.0.0', 'b'), tool('2.0.0', 'c')] },
    'three.yaml': { version: '1.0.3', resources: [tool('2.0.0', 'd')] },
  });
  let { ref } = (await pack({ file: 'one.yaml' })).outputs;
  for (const file of ['two.yaml', 'three.yaml']) ({ ref } = (await pack({ file, base: ref })).outputs);
  const rows = JSON.parse((await reportOf(project, 'get', { from: ref, list: 'resources', output: 'json' })).stdout);
  expect(rows.filter(({ name }) => name === 'tool').map((row) => [row.extraIdentity, row.digest])).toEqual([
    [{ version: '1.0.0' }, sha256('b')],
    [{ version: '2.0.0' }, sha256('d')],
  ]);
});

test('under another name and in another place, embedded content goes along', async () => {
  const { project, to, pack } = await setUp({ 'more.yaml': [textResource('sbom', '{}')] });
  const { outputs } = await pack({ component: 'acme.org/store:2.0.0', resources: 'more.yaml', to: './out' });
  await succeeded(project, 'check', { from: outputs.ref, lookup: to });
  const [{ component: packed }] = await project.descriptors('./out');
  expect([packed.name, packed.resources.map(({ name }) => name)]).toEqual([
    'acme.org/store',
    ['api', 'notes', 'cli', 'cli', 'sbom'],
  ]);
});

test('in place, a signature stays while it applies, and the same command can be repeated', async () => {
  const { project, base, warnings, pack, diff } = await setUp({
    'stage.yaml': { labels: [{ name: 'stage', value: 'stable' }] },
  });
  expect((await pack({ file: 'stage.yaml' })).error).toBeUndefined();
  expect([await diff(base), warnings]).toEqual([['acme.org/shop 1.0.0', '  ~ label stage value: beta → stable'], []]);
  await succeeded(project, 'verify', { from: base, 'public-key': 'acme.pub' });

  expect((await pack({ drop: 'source:code' })).error.code).toBe('CONFLICT');
  for (let time = 1; time <= 2; time++)
    expect((await pack({ drop: 'source:code', 'on-conflict': 'replace' })).error).toBeUndefined();
  expect((await diff(base)).slice(2)).toEqual(['  - source code: 1.0.0', '  - signature default']);
});

test.each([
  [{ drop: 'ntoes', component: 'acme.org/shop:2.0.0' }, /does not have. Did you mean "notes"/],
  [{ drop: 'image:api' }, /write resource:name/],
  [{ drop: 'api', base: undefined }, /Name that in "base"/],
  [{ 'on-conflict': 'skip', overwrite: true }, /contradicts/],
  [{ 'on-conflict': 'skip', to: undefined }, /always replaced/],
  [{ file: 'two.yaml' }, /several components/],
  [{ file: 'none.yaml' }, /none.yaml/],
])('%j is refused', async (options, message) => {
  const project = new Project({ 'two.yaml': { components: [component('aa'), component('bb')] } });
  const { error } = await step(project, 'pack', { base: origin.path('built'), to: './out', ...options }).catch(
    (thrown) => ({ error: thrown }),
  );
  expect([error.message, project.exists('out')]).toEqual([expect.stringMatching(message), false]);
});

test('"skip" leaves what is there and refers to that, and "fail" also guards an archive', async () => {
  const project = new Project().withKeys();
  const pack = (version, text, policy) => {
    const shop = component('shop', { version, componentReferences: [referenceTo('library')] });
    project.write(constructorOf(shop, component('library', { resources: [textResource('data', text)] })));
    return step(project, 'pack', { to: './out', 'on-conflict': policy });
  };
  await pack('1.0.0', 'first');
  const before = project.read('out/artifact-index.json');
  expect([(await pack('2.0.0', 'second', 'fail')).error.code, project.read('out/artifact-index.json')]).toEqual([
    'CONFLICT',
    before,
  ]);
  const { outputs } = await pack('2.0.0', 'second', 'skip');
  await succeeded(project, 'download', { from: outputs.ref, resource: 'data', recursive: true, to: 'data.txt' });
  expect(project.read('data.txt')).toBe('first');
});

test.each(['v2', 'ocm.software/v3alpha1'])(
  'what "get" prints of schema %s packs as the same version',
  async (configuredSchemaVersion) => {
    const { project, to, base, warnings, pack } = await setUp({});
    const printed = configuredSchemaVersion === 'v2' ? base : './v3//acme.org/shop:1.0.0';
    if (printed !== base) {
      project.write({
        'v3.yaml': component('shop', { meta: { configuredSchemaVersion }, resources: [textResource('notes', 'v3')] }),
      });
      await succeeded(project, 'pack', { file: 'v3.yaml', to: './v3' });
    }
    const { digest } = await succeeded(project, 'get', { from: printed, output: 'yaml', to: 'printed.yaml' });
    const { outputs, error } = await pack({
      file: 'printed.yaml',
      base: undefined,
      to: './again',
      lookup: printed === base ? to : './v3',
    });
    expect([error, outputs.digest]).toEqual([undefined, digest]);
    expect(warnings).toEqual(printed === base ? [expect.stringMatching(/signatures are not taken over/)] : []);
  },
);

test.each([
  ['--drop notes', true, true],
  ['--resources more.yaml', true, true],
  ['--drop notes --component acme.org/shop:1.0.0', false, false],
  ['--drop notes ./component-constructor.yaml', true, false],
  ['--force', true, false],
])('beside %s, a constructor that lies in the folder is applied: %s, and warned of: %s', async (flags, ...expected) => {
  const project = new Project({
    'component-constructor.yaml': { resources: [textResource('stray', 'text')] },
    'more.yaml': textResource('more', 'text'),
  });
  const { stderr } = await project.ok(`pack ${flags} --base ${origin.path('built')} --to ./out`);
  const { stdout } = await project.cli('get ./out//acme.org/shop:1.0.0 --list resources');
  expect([stdout.includes('stray'), stderr.includes('lies in this folder')]).toEqual(expected);
});
