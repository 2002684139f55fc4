import { describe, expect, test } from '@jest/globals';
import { stringify } from 'yaml';
import { component, constructorOf, referenceTo, textResource } from '../support/components.js';
import { SHOP, packed, refused, shopWith, versionIn, withAccess, withInput } from '../support/packing.js';
import { Project } from '../support/project.js';
import { hex } from '../support/web.js';

const FILE = 'component-constructor.yaml';
const HEAD = 'name: acme.org/shop\nversion: 1.0.0\nprovider: acme.org\n';
const places = ({ problems }) => problems.map(({ location }) => `${location.file}:${location.line}:${location.column}`);

describe('shapes', () => {
  const library = component('library', { resources: [textResource('notes', 'hello')] });
  const shop = component('shop', { componentReferences: [referenceTo('library')] });

  test('a list, several documents and JSON give the same versions, in any order', async () => {
    const texts = [
      stringify({ components: [library, shop] }),
      `---\n${stringify({ component: shop })}---\n# nothing\n---\n${stringify(library)}`,
      JSON.stringify({ $schema: 'https://example.com/schema', components: [shop, library] }, undefined, '\t'),
    ];
    const results = await Promise.all(texts.map((text) => packed(new Project({ [FILE]: text }))));
    expect(new Set(results.map(({ outputs }) => outputs.digest)).size).toBe(1);
    expect(results[0].outputs.name).toBe('acme.org/shop');
    expect(results[0].descriptor.component.componentReferences[0].digest.value).toHaveLength(64);
  });

  test('every field of a component arrives in its descriptor', async () => {
    const labels = [{ name: 'tier', value: { zones: ['eu', null] }, version: 'v1', merge: { algorithm: 'default' } }];
    const sourceRefs = [{ identitySelector: { name: 'code' }, labels }];
    const github = { type: 'gitHub', repoUrl: 'github.com/acme/shop', commit: hex('', 'sha1') };
    const { descriptor } = await packed(
      new Project(
        constructorOf(
          component('shop', {
            provider: { name: 'acme.org', labels },
            creationTime: '2026-01-31 13:00:00+0100',
            labels,
            resources: [
              textResource('cli', 'x', { version: '2.0', extraIdentity: { os: 'linux' }, labels, sourceRefs }),
            ],
            sources: [
              { name: 'code', type: 'git', access: github },
              { name: 'notes', input: { type: 'utf8', text: 'y' } },
            ],
          }),
        ),
      ),
    );
    const { provider, resources, sources, ...rest } = descriptor.component;
    expect(JSON.parse(provider)).toEqual({ name: 'acme.org', labels });
    expect(rest).toMatchObject({ creationTime: '2026-01-31T12:00:00Z', labels, componentReferences: [] });
    expect(resources).toEqual([
      {
        name: 'cli',
        version: '2.0',
        type: 'plainText',
        relation: 'local',
        extraIdentity: { os: 'linux' },
        labels,
        srcRefs: sourceRefs,
        access: { type: 'localBlob', localReference: `sha256:${hex('x')}`, mediaType: 'application/octet-stream' },
        digest: { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'genericBlobDigest/v1', value: hex('x') },
      },
    ]);
    expect(sources[0]).toEqual({ name: 'code', version: '1.0.0', type: 'git', access: github });
    expect(sources[1]).toMatchObject({ type: 'directoryTree', access: { localReference: `sha256:${hex('y')}` } });
  });

  test('a component without a version takes the value VERSION, and follows it', async () => {
    const project = new Project({
      ...constructorOf(
        component('shop', { version: undefined, references: [referenceTo('library')] }),
        component('library'),
      ),
      'settings.yaml': 'VERSION: 1.10\n',
    });
    expect((await refused(project, [], { env: { VERSION: '9.9.9' } })).message).toContain(
      '"version" is missing. Add it, or give the value VERSION.',
    );
    expect((await refused(project, ['--values', 'VERSION=main'])).message).toContain('"version" cannot be "main"');
    const versionWith = async (...flags) => (await packed(project, flags)).outputs.version;
    expect(await versionWith('--settings', 'settings.yaml')).toBe('1.10');
    expect(await versionWith('--values', 'VERSION=2.0.0')).toBe('2.0.0');
    expect(await versionWith('--values', 'VERSION=2.0.1')).toBe('2.0.1');
    expect((await project.descriptors('out.ctf//acme.org/library')).map((each) => each.component.version)).toEqual([
      '1.0.0',
    ]);
  });

  test('what the legacy CLI lets an element leave blank is as if left out', async () => {
    const blanks = [{ version: null }, { version: '' }, { version: '<componentversion>' }, { access: null }];
    const elements = blanks.map((fields, index) => textResource(`text${index}`, 'x', fields));
    const shop = component('shop', { labels: [{ name: 'mark' }], resources: elements, sources: elements });
    const { resources, sources, labels } = (await packed(new Project(constructorOf(shop)))).descriptor.component;
    expect([...resources, ...sources].map(({ version }) => version)).toEqual(Array(8).fill('1.0.0'));
    expect(labels).toEqual([{ name: 'mark', value: null }]);

    const foreign = shopWith([withAccess('tool', { type: 'none' }, { version: null })]);
    expect((await refused(foreign)).message).toContain('"resources[0].version" is empty.');
  });

  test('an access that cannot be followed is a warning in a source, and a mistake in a resource', async () => {
    const access = { type: 'git', repoUrl: 'https://git.example.com/shop' };
    const withSource = (fields) =>
      new Project(constructorOf(component('shop', { sources: [withAccess('code', fields)] })));
    const project = withSource(access);
    const { descriptor, stderr } = await packed(project);
    expect(descriptor.component.sources[0].access).toEqual(access);
    expect(stderr).toContain('"repository" is missing. Add it. The source is stored, but cannot be fetched.');
    await project.ok('transfer out.ctf copy.ctf --copy-resources');

    expect((await refused(shopWith([withAccess('code', access)]))).message).toContain('"repository" is missing.');
    const withLogin = withSource({ ...access, repoUrl: 'https://me:word@git.example.com/shop' });
    expect((await refused(withLogin)).message).toContain('holds a login');
  });

  test('elements that differ only in version get it into their identity', async () => {
    const { descriptor } = await packed(
      shopWith(['1.0', '2.0'].map((version) => textResource('cli', version, { version }))),
    );
    expect(descriptor.component.resources.map((each) => each.extraIdentity)).toEqual([
      { version: '1.0' },
      { version: '2.0' },
    ]);
  });
});

describe('the legacy lists of elements', () => {
  const lists = {
    'ocm/resources.yaml': `resources:\n- {name: one, type: blob, input: {type: file, path: near.txt}}\n---\nname: two\ntype: blob\ninput: {type: utf8, text: "\${WORD}"}\n`,
    'ocm/near.txt': 'beside the list',
    'sources.yaml': { source: { name: 'code', type: 'git', access: { type: 'none' } } },
    'references.yaml': [referenceTo('library')],
    'library.yaml': component('library'),
  };
  const flags = '--resources ocm/resources.yaml --sources sources.yaml --values WORD=hello'.split(' ');

  test('describe a component without a constructor, each with paths from its own folder', async () => {
    const project = new Project(lists);
    await project.ok('pack library.yaml --to ./out.ctf');
    const named = '--references references.yaml --component acme.org/shop:1.10 --provider acme.org'.split(' ');
    const { descriptor, bytes } = await packed(project, [...flags, ...named]);
    expect([bytes('one'), bytes('two')].map(String)).toEqual(['beside the list', 'hello']);
    expect(descriptor.component).toMatchObject({
      version: '1.10',
      sources: [{ name: 'code' }],
      componentReferences: [{ componentName: 'acme.org/library' }],
    });
  });

  test('add to a constructor, and a mistake is shown in the list', async () => {
    const project = shopWith([textResource('two', 'again')], lists);
    expect(places(await refused(project, flags))).toEqual(['ocm/resources.yaml:4:7']);
  });

  test('get a warning when they are empty, as after a failed export', async () => {
    const { stderr } = await packed(shopWith([], { 'more.yaml': '' }), ['--resources', 'more.yaml']);
    expect(stderr).toContain('more.yaml lists no resources.');
  });

  test('are not mistaken for a constructor', async () => {
    const { message } = await refused(new Project({ [FILE]: { resources: [] } }));
    expect(message).toContain('Give it as "resources", with "component" and "provider"');
  });
});

describe('references', () => {
  test('are found through lookup, and a stated digest must be the right one', async () => {
    const shop = (fields) => constructorOf(component('shop', { references: [referenceTo('library', fields)] }));
    const project = new Project({ ...shop(), 'library.yaml': component('library') });
    const missing = await refused(project);
    expect(missing).toMatchObject({ code: 'NOT_FOUND', message: expect.stringMatching(/:\d+:\d+: .*"lookup"/) });

    const { outputs } = await project.ok('pack library.yaml --to ./library.ctf');
    const digest = { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'jsonNormalisation/v3', value: outputs.digest };
    project.write(shop({ digest: { ...digest, value: hex('other') } }));
    expect((await refused(project, ['--lookup', './library.ctf'])).code).toBe('DIGEST_MISMATCH');
    const { descriptor } = await packed(project.write(shop()), ['--lookup', './library.ctf']);
    expect(descriptor.component.componentReferences[0].digest).toEqual(digest);
  });

  test('may not form a circle', async () => {
    const pointing = (from, to) => component(from, { references: [referenceTo(to)] });
    const { message } = await refused(new Project(constructorOf(pointing('aa', 'bb'), pointing('bb', 'aa'))));
    expect(message).toContain('acme.org/aa:1.0.0 -> acme.org/bb:1.0.0 -> acme.org/aa:1.0.0');
  });
});

describe('nothing is silently misread', () => {
  test('where text is expected, a number keeps its spelling', async () => {
    const { descriptor, resources, bytes, stderr } = await packed(
      new Project({
        [FILE]: `name: acme.org/shop\nversion: 1.10\nprovider: acme.org\nresources:
- {name: 010, type: blob, version: 2.0, extraIdentity: {abi: 1e3, day: 2026-01-31}, input: {type: utf8, text: 0x10}}
- name: chart
  type: helmChart
  skipDigestGeneration: true
  access: {type: helm, helmRepository: "http://127.0.0.1:1", helmChart: shop, version: 1.10}\n`,
      }),
    );
    expect(descriptor.component.version).toBe('1.10');
    expect(resources['010']).toMatchObject({ version: '2.0', extraIdentity: { abi: '1e3', day: '2026-01-31' } });
    expect(String(bytes('010'))).toBe('0x10');
    expect(resources.chart.access.version).toBe('1.10');
    expect(stderr).not.toContain('OCM reads');
  });

  test('a label value that OCM reads otherwise than it looks is pointed out', async () => {
    const values = ['1.10', '1e3', '010', 'no', '9007199254740993', '2026-01-31', '"1.10"', '42'];
    const labels = values.map((value, index) => `- name: label${index}\n  value: ${value}\n`).join('');
    const { stderr, text } = await packed(new Project({ [FILE]: `${HEAD}labels:\n${labels}` }));
    expect(
      Array.from(
        stderr.matchAll(/yaml:(\d+):10: \S+ is (.*?)\. Write/g),
        ([, line, words]) => `${line} ${words}`,
      ).sort(),
    ).toEqual([
      '10 010, which OCM reads as the number 8',
      '12 no, which is a boolean here and to the v2 CLI, but text to the legacy CLI and with "for: legacy"',
      '14 9007199254740993, too large for a signature to cover every digit',
      '6 1.10, which OCM reads as the number 1.1',
      '8 1e3, which OCM reads as the number 1000',
    ]);
    expect(text).toContain('value: 9007199254740993\n');
    expect(text).toContain('value: "2026-01-31"\n');
  });

  test('a field that an access does not have is pointed out', async () => {
    const access = { type: 'git', repository: 'http://127.0.0.1:1/shop', comit: hex('', 'sha1') };
    const { stderr } = await packed(shopWith([withAccess('code', access, { skipDigestGeneration: true })]));
    expect(stderr).toContain('has no field "comit"; it is stored, but has no effect. Did you mean "commit"?');
  });
});

describe('mistakes', () => {
  test('in the text come all together, in order and with their places', async () => {
    const error = await refused(
      new Project({
        [FILE]: `components:
- name: acme.org/shop
  version: 20.0.1.21510
  provider: acme.org
  creationTime: 2026-02-30T00:00:00Z
  resources:
  - {name: aa, type: blob, input: {type: fiel, path: a}}
  - {name: bb, type: blob, input: {type: dir, path: ., compres: true}}
  - {name: cc, type: blob, access: {type: npm, package: shop, version: 1}}
  - {name: dd, type: blob, extraIdentity: {country: no}, input: {type: binary, data: "?"}}
  - {name: ee, type: blob}
  - {name: ff, type: blob, access: {type: localBlob}}
  - {name: gg, type: blob, input: {type: 1}}
- name: Shop
  version: 1.0.0
  provider: acme.org\n`,
      }),
    );
    expect(error.code).toBe('INVALID_INPUT');
    expect(error.problems.map(({ location, message }) => `${location.line} ${message}`)).toEqual(
      [
        /^3 .*Try "20.0.1\+21510"/,
        /^5 .*must be a time/,
        /^7 .*Did you mean "file"/,
        /^8 .*Did you mean "compress"/,
        /^9 "registry" is missing/,
        /^10 .*Put it in quotes/,
        /^10 .*not base64/,
        /^11 .*either "input"/,
        /^12 .*use "input"/,
        /^13 .*input.type" must be text/,
        /^14 .*a component name is/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  test('in what it names come together too, and an existing archive stays as it was', async () => {
    const project = shopWith([textResource('notes', 'first')], { 'docs/a': '' });
    await packed(project);
    const before = project.files('out.ctf').map((name) => [name, project.read(`out.ctf/${name}`)]);
    project.write({
      [FILE]: `${HEAD}resources:
- {name: notes, type: blob, input: {type: utf8, text: second}}
- {name: aa, type: blob, input: {type: file, path: absent}}
- {name: bb, type: blob, input: {type: file, path: docs}}
- {name: cc, type: blob, input: {type: helm, path: docs}}
references:
- {name: library, componentName: acme.org/library, version: 1.0.0}\n`,
    });
    const { error } = await project.run('pack --to ./out.ctf');
    expect(places(error)).toEqual([`${FILE}:6:52`, `${FILE}:7:52`, `${FILE}:8:33`, `${FILE}:10:3`]);
    expect(error.message).toMatch(/does not exist.*is not a file.*has no Chart.yaml.*acme.org\/library/s);
    expect(project.files('out.ctf').map((name) => [name, project.read(`out.ctf/${name}`)])).toEqual(before);
  });

  test('a Windows path that double quotes have turned into a NUL is named', async () => {
    const resources = 'resources:\n- {name: aa, type: blob, input: {type: file, path: "bin\\0.1.exe"}}\n';
    const error = await refused(new Project({ [FILE]: HEAD + resources }));
    expect([error.code, ...places(error)]).toEqual(['INVALID_INPUT', `${FILE}:5:52`]);
    expect(error.message).toContain('a path cannot hold "\\0"');
  });

  test('content that is not what its stated digest says stops every version', async () => {
    const digest = { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'genericBlobDigest/v1', value: hex('other') };
    const bad = component('shop', { resources: [textResource('notes', 'hello', { digest })] });
    const error = await refused(new Project(constructorOf(component('library'), bad)));
    expect(error).toMatchObject({ code: 'DIGEST_MISMATCH', message: expect.stringContaining('resource "notes"') });
  });
});

describe('digests', () => {
  test('are left out for none, for an unknown access and on request', async () => {
    const custom = { type: 'acme.org/vault/v1', slot: 7, nested: { list: [1, 'two'] } };
    const project = shopWith([
      withAccess('nothing', { type: 'None' }),
      withAccess('custom', custom),
      withInput('skipped', { type: 'utf8', text: 'x' }, { options: { skipDigestGeneration: true } }),
    ]);
    const { resources, stderr } = await packed(project);
    expect(Object.values(resources).map(({ digest }) => digest)).toEqual([undefined, undefined, undefined]);
    expect(resources.nothing).toMatchObject({ relation: 'external', access: { type: 'none' } });
    expect(stderr.match(/cannot be signed/g)).toHaveLength(1);
    await project.ok(`transfer ${SHOP} ./copy.ctf --copy-resources`);
    expect(versionIn(project, 'copy.ctf').resources.custom.access).toEqual(custom);
  });

  test('use the configured hasher, and verify', async () => {
    const shop = component('shop', {
      resources: [textResource('notes', 'hello')],
      references: [referenceTo('library')],
    });
    const config = { type: 'hasher.config.ocm.software', hashAlgorithm: 'SHA-512' };
    const project = new Project({ ...constructorOf(shop, component('library')), 'config.yaml': config }).withKeys();
    const { resources, descriptor } = await packed(project, ['--config', 'config.yaml']);
    expect(resources.notes.digest).toMatchObject({ hashAlgorithm: 'SHA-512', value: hex('hello', 'sha512') });
    expect(descriptor.component.componentReferences[0].digest.hashAlgorithm).toBe('SHA-512');
    await project.ok(`sign ${SHOP} --key acme.key --config config.yaml`);
    await project.ok(`verify ${SHOP} --public-key acme.pub`);
  });
});
