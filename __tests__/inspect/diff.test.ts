import { randomBytes } from 'node:crypto';
import { beforeAll, expect, test } from '@jest/globals';
import { below, descriptorOf, localResource, v2Ctf } from '../support/archives.js';
import { step } from '../support/bundles.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, sha256 } from '../support/images.js';
import { Job } from '../support/job.js';
import { reportOf } from '../support/operations.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const [base, top] = [randomBytes(5000), randomBytes(700)];
const [oldApi, newApi, worker] = [image({ layers: [base] }), image({ layers: [base, top] }), image()];
const HOSTILE = '`x` <img src=x> [a](b) @team\n# Heading | **b** \u001b[2J';
const short = (digest) => digest.slice(0, 19);

let project, registry, shop;
const diff = (old, current, options, on = project) => reportOf(on, 'diff', { old, new: current, ...options });

beforeAll(async () => {
  registry = await TestRegistry.start();
  shop = `${registry.url}/ocm//acme.org/shop`;
  const release = (version, api, fields, ...more) =>
    component('shop', {
      version,
      resources: [imageResource('api', registry.seed(`api:${version}`, api)), textResource('licence', 'same'), ...more],
      sources: [textResource('code', 'source text')],
      ...fields,
    });
  const library = (version, text) =>
    component('library', {
      version,
      resources: [imageResource('worker', registry.seed('worker:1', worker)), textResource('data', text)],
    });
  project = new Project(
    constructorOf(
      release(
        '1.0.0',
        oldApi,
        { labels: [{ name: 'team', value: 'red' }], componentReferences: [referenceTo('library'), referenceTo('old')] },
        textResource('gone', 'bye'),
      ),
      release('1.1.0', newApi, {
        labels: [
          { name: 'team', value: 'blue' },
          { name: HOSTILE, value: HOSTILE },
        ],
        componentReferences: [referenceTo('library', { version: '2.0.0' }), referenceTo('fresh')],
      }),
      library('1.0.0', 'one'),
      library('2.0.0', 'three'),
      component('old'),
      component('fresh', { resources: [textResource('readme', 'read me')] }),
    ),
  ).withKeys();
  await reportOf(project, 'pack', { to: `${registry.url}/ocm` });
  await reportOf(project, 'sign', { from: `${shop}:1.1.0`, key: 'acme.key' });
});

test('every change is told, down through references, with the bytes of an update, and no layer is read', async () => {
  registry.requests.length = 0;
  const warnings = [];
  const onEvent = ({ type, message }) => type === 'warning' && warnings.push(message);
  const options = { old: `${shop}:1.0.0`, new: `${shop}:1.1.0`, recursive: true };
  const { stdout, outputs } = await reportOf(project, 'diff', options, { onEvent });
  expect(warnings).toEqual([]);
  const bytes = top.length + newApi.blobs[0].length + 'three'.length + 'read me'.length;
  expect(stdout.split('\n')).toEqual([
    'acme.org/shop 1.0.0 → 1.1.0',
    '  ~ label team value: red → blue',
    expect.stringMatching(/^ {2}\+ label "`x` <img.*\\n# Heading.*\\u001b\[2J": /),
    `  ~ image api content: ${short(oldApi.digest)} → ${short(newApi.digest)}`,
    '  - resource gone: 1.0.0',
    '  ~ reference library version: 1.0.0 → 2.0.0',
    '  - reference old: acme.org/old 1.0.0',
    '  + reference fresh: acme.org/fresh 1.0.0',
    '  + signature default',
    '',
    'acme.org/fresh 1.0.0 (added)',
    '  + resource readme: 1.0.0',
    '',
    'acme.org/library 1.0.0 → 2.0.0',
    `  ~ resource data content: ${short(sha256('one'))} → ${short(sha256('three'))}`,
    '',
    'acme.org/old 1.0.0 (removed)',
    '',
    expect.stringMatching(/^An update moves [\d.]+ \w+ of content.$/),
    '',
  ]);
  expect(outputs).toMatchObject({ changed: true, bytes, images: [`${registry.url}/api:1.1.0@${newApi.digest}`] });
  // One descriptor for each version.
  expect(registry.requests.filter(({ kind }) => kind === 'blobs')).toHaveLength(6);
});

test('in Markdown a text takes no effect, and the notes go into the job summary', async () => {
  const job = new Job(project);
  const { summary, outputs } = await job.run({ step: 'diff', with: `old: ${shop}\nnew: ${shop}`, cache: 'false' });
  expect(summary).toContain(outputs.notes.trim());
  expect(summary).not.toContain('B moved');
  expect(outputs.notes).toMatch(
    /^### `acme.org\/shop` `1.0.0` → `1.1.0`\n\n- Changed label `team` value: `red` → `blue`\n/,
  );
  const [, name] = /^- Added label <code>((?:[\p{L}\p{N} ]|&#\d+;)*)<\/code>: <code>\1<\/code>$/mu.exec(outputs.notes);
  const decoded = name.replace(/&#(\d+);/g, (_entity, code) => String.fromCodePoint(code));
  expect(decoded).toBe(HOSTILE.replace('\n', ' ').replace('\u001b', '\uFFFD'));
});

test.each([[{}], [{ 'embed-as': 'artifactSet' }]])('a copy made with %j is not changed', async (options) => {
  const to = `./copy-${Object.keys(options).length}.tar`;
  const everything = { recursive: true, 'copy-resources': true, 'copy-sources': true };
  await reportOf(project, 'transfer', { from: `${shop}:1.1.0`, to, ...everything, ...options });
  for (const recursive of [true, false]) {
    const { stdout, outputs } = await diff(`${shop}:1.1.0`, to, { recursive, 'fail-on-change': true });
    expect([stdout, outputs]).toMatchObject(['No changes.\n', { changed: false, bytes: 0, images: [] }]);
  }
});

test('fail-on-change does not pass what it could not compare', async () => {
  const unread = {
    name: 'note',
    type: 'blob',
    skipDigestGeneration: true,
    access: { type: 'wget', url: registry.url },
  };
  const shopWith = (note) => component('shop', { resources: [{ ...note, type: 'blob', relation: 'local' }] });
  const own = new Project({ 'old.yaml': shopWith(textResource('note', 'text')), 'new.yaml': shopWith(unread) });
  for (const name of ['old', 'new']) await step(own, 'pack', { file: `${name}.yaml`, to: `./${name}` });
  const { error } = await own.run('diff ./old//acme.org/shop:1.0.0 ./new//acme.org/shop:1.0.0 --fail-on-change');
  expect(error.message).toMatch(/resource "note" of acme.org\/shop:1.0.0 may have changed/);
});

test('fail-on-change fails, and still prints', async () => {
  const { code, stdout } = await project.cli(`diff ${shop}:1.0.0 ${shop}:1.1.0 -o json --fail-on-change`);
  expect(code).toBe(1);
  expect(JSON.parse(stdout).components[0].changes).toContainEqual({
    ...{ change: 'changed', kind: 'image', name: 'api', field: ['content'] },
    ...{ old: oldApi.digest, new: newApi.digest },
  });
});

test('all of a first release is new, but a version that is named must exist', async () => {
  const { outputs } = await diff(shop, `${shop}:1.0.0`, { recursive: true });
  expect(outputs.images).toEqual([
    `${registry.url}/api:1.0.0@${oldApi.digest}`,
    `${registry.url}/worker:1@${worker.digest}`,
  ]);
  expect((await step(project, 'diff', { old: `${shop}:0.9.0`, new: shop })).error.code).toBe('NOT_FOUND');
});

test('other content below the same version is found, with or without "recursive"', async () => {
  const build = async (to, text) => {
    const child = component('child', { resources: [textResource('data', text)] });
    project.write({
      'c.yaml': { components: [component('top', { componentReferences: [referenceTo('child')] }), child] },
    });
    await reportOf(project, 'pack', { file: 'c.yaml', to });
  };
  await build('./a.ctf', 'a');
  await build('./b.ctf', 'b');
  expect((await diff('./a.ctf', './b.ctf')).stdout).toMatch(/~ reference child content: sha256/);
  expect((await diff('./a.ctf', './b.ctf', { recursive: true })).stdout).toMatch(
    /^acme.org\/child 1.0.0\n {2}~ resource data content/,
  );
});

test.each([
  ['another commit', { type: 'gitHub', repoUrl: 'example.com/a/b', commit: '2' }, /~ source code content/],
  ['the same commit', { type: 'gitHub/v1', repoUrl: 'example.com/a/b', commit: '1' }, /^No changes/],
  ['an embedded copy', { type: 'localBlob', localReference: sha256('tar') }, /^Not compared.*source \\"code\\"/],
])('a source without a digest, against %s', async (_name, access, expected) => {
  const archive = (folder, held) =>
    below(folder, v2Ctf(descriptorOf({ sources: [{ name: 'code', version: '1.0.0', type: 'git', access: held }] })));
  const other = new Project({
    ...archive('a', { type: 'gitHub', repoUrl: 'example.com/a/b', commit: '1' }),
    ...archive('b', access),
  });
  expect((await diff('./a', './b', {}, other)).stdout).toMatch(expected);
});

test.each([
  ['an image', (digest) => ({ type: 'ociArtifact', imageReference: `${registry.url}/api@${digest}` })],
  ['an embedded blob', (digest) => ({ type: 'localBlob', localReference: digest })],
  ['a blob in a registry', (digest) => ({ type: 'ociBlob', ref: `${registry.url}/api`, digest })],
])('the stored digest of %s is not believed against its access', async (_name, accessTo) => {
  const archive = (text) =>
    below(text, v2Ctf(descriptorOf({ resources: [localResource('api', 'good', { access: accessTo(sha256(text)) })] })));
  const other = new Project({ ...archive('good'), ...archive('bad') });
  expect((await step(other, 'diff', { old: './good', new: './bad' })).error).toMatchObject({
    code: 'DIGEST_MISMATCH',
    message: expect.stringMatching(`resource "api" of .*expected ${sha256('good')}, found ${sha256('bad')}`),
  });
  expect((await diff('./good', './good', {}, other)).stdout).toBe('No changes.\n');
});
