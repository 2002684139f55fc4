import { beforeAll, expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { below, descriptorOf, v2Ctf } from '../../support/archives.js';
import { component, constructorOf, referenceTo, textResource } from '../../support/components.js';
import { image, sha256 } from '../../support/images.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

const VERSIONS = ['1.2.0', 'v1.9', '1.10.0+build.5', '2.0.0-rc.1'];

let project, registry, shop;
beforeAll(async () => {
  registry = await TestRegistry.start();
  shop = `${registry.url}//acme.org/shop`;
  const componentReferences = [referenceTo('library'), referenceTo('base')];
  project = new Project(
    constructorOf(
      ...VERSIONS.map((version) => component('shop', { version, componentReferences })),
      component('library', { componentReferences: [referenceTo('base')] }),
      component('base', { resources: [textResource('licence', 'text', { extraIdentity: { lang: 'en' } })] }),
    ),
  );
  await project.ok('pack --to ./ctf');
  await project.ok(`transfer ./ctf ${registry.url}`);
  // Neither an alias nor another kind of artifact is a version.
  const { tags } = registry.repository('component-descriptors/acme.org/shop');
  for (const alias of ['latest', '8']) tags.set(alias, tags.get('1.2.0'));
  registry.seed('component-descriptors/acme.org/shop:9.0.0', image());
});

const idsOf = (descriptors) => descriptors.map(({ component }) => `${component.name.slice(9)}:${component.version}`);

test.each([
  [[], VERSIONS],
  [['--latest'], ['2.0.0-rc.1']],
  [
    ['--constraints', '>=1.3, <3'],
    ['v1.9', '1.10.0+build.5'],
  ],
  [['--constraints', '1.x', '--latest'], ['1.10.0+build.5']],
  [
    ['--constraints', '~1.2', '--constraints', '>=2.0.0-0'],
    ['1.2.0', '2.0.0-rc.1'],
  ],
])('%j picks %j', async (flags, versions) => {
  expect(idsOf(await project.descriptors(shop, ...flags))).toEqual(versions.map((version) => `shop:${version}`));
});

test('an archive alone is all it holds, and "latest" counts for each component', async () => {
  expect(idsOf(await project.descriptors('./ctf', '--latest'))).toEqual([
    'base:1.0.0',
    'library:1.0.0',
    'shop:2.0.0-rc.1',
  ]);
});

test('the table has a row for each version, with the start of its digest', async () => {
  const { outputs, steps } = await project.ok(`get ${shop}:1.2.0 --recursive`);
  expect(steps.get.stdout.split('\n')).toEqual([
    'COMPONENT         VERSION  PROVIDER  DIGEST        SIGNATURES',
    `acme.org/shop     1.2.0    acme.org  ${outputs.digest.slice(0, 12)}  -`,
    expect.stringMatching(/^acme.org\/library {2}1.0.0 /),
    expect.stringMatching(/^acme.org\/base {5}1.0.0 /),
    '',
  ]);
});

test('the tree shows a shared version once', async () => {
  expect((await project.cli(`get ${shop}:1.2.0 -r -o tree`)).stdout).toBe(
    [
      'acme.org/shop:1.2.0',
      '├─ reference "library" acme.org/library:1.0.0',
      '│  └─ reference "base" acme.org/base:1.0.0',
      '│     └─ resource "licence" (lang=en) 1.0.0 plainText (localBlob)',
      '└─ reference "base" acme.org/base:1.0.0 (see above)\n',
    ].join('\n'),
  );
});

test('yaml and json hold the same descriptors, and nothing else is printed', async () => {
  const print = async (form) => (await project.cli(`get ${shop}:1.2.0 -r -o ${form}`)).stdout;
  const json = JSON.parse(await print('json'));
  expect(idsOf(json)).toEqual(['shop:1.2.0', 'library:1.0.0', 'base:1.0.0']);
  expect(parseAllDocuments(await print('yaml')).map((document) => document.toJS())).toEqual(json);
});

test("a descriptor's text cannot steer the terminal", async () => {
  const hostile = new Project(below('ctf', v2Ctf(descriptorOf({ provider: 'a\u001b[2Jb' }))));
  expect((await hostile.cli('get ./ctf')).stdout).toContain('a\uFFFD[2Jb');
});

test('a trailing digest pins the manifest or the normal form', async () => {
  const ofForm = `sha256:${(await project.ok(`get ${shop}:1.2.0`)).outputs.digest}`;
  const ofManifest = sha256(registry.manifest('component-descriptors/acme.org/shop', '1.2.0').bytes);
  expect(idsOf(await project.descriptors(`${shop}:1.2.0@${ofForm}`))).toEqual(['shop:1.2.0']);
  expect(idsOf(await project.descriptors(`${shop}@${ofManifest}`))).toEqual(['shop:1.2.0']);
  expect((await project.run(`get ${shop}:v1.9@${ofManifest}`)).error.code).toBe('DIGEST_MISMATCH');
  expect((await project.run(`get ${shop}@${sha256('other')}`)).error.code).toBe('NOT_FOUND');
});

test.each([
  ['./ctf//acme.org/shop:3.0.0', /It has: 1.2.0, v1.9/],
  ['./ctf//acme.org/shpo:1.2.0', /Did you mean "acme.org\/shop"/],
  ['./ctf//acme.org/shpo', /Did you mean "acme.org\/shop"/],
  ['./ctf//acme.org/shop --constraints >5', /matching ">5"\. It has: 1.2.0, v1.9/],
  ['./ctf --constraints newest', /not a version constraint/],
  ['./nowhere', /there is no archive at nowhere/],
])('%s fails with the cure', async (args, message) => {
  expect((await project.run(`get ${args}`)).error.message).toMatch(message);
});

test('a registry alone is not enough', async () => {
  expect((await project.run(`get ${registry.url}`)).error.message).toMatch(/cannot be listed. Name a component/);
});
