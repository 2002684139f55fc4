import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { withPackDefaults } from '../../src/github/pack-defaults.js';
import { Job } from '../support/job.js';
import { testWith, tool } from '../support/outside.js';
import { Project } from '../support/project.js';
import { gitIn } from '../support/release.js';
import { testOnUnix } from '../support/systems.js';

const GITHUB = { GITHUB_SERVER_URL: 'https://github.com', GITHUB_REPOSITORY: 'Acme/Shop', GITHUB_SHA: 'abcdef0123' };
const ON_TAG = { GITHUB_REF_TYPE: 'tag', GITHUB_REF_NAME: 'v3.0.0' };

function defaultsIn(project, options = {}, env = {}, warn = () => undefined) {
  const at = { cwd: project.dir, env: { ...project.env, ...GITHUB, ...env }, signal: new AbortController().signal };
  return withPackDefaults(options, { ...at, log: () => undefined, warn });
}

test('a repository laid out for ocm-action packs with no inputs', async () => {
  const project = new Project({
    VERSION: '2.1.0\n',
    'ocm/settings.yaml': 'PROVIDER: acme.org\n',
    'ocm/component-constructor.yaml':
      'components:\n- name: ${NAME}\n  version: ${VERSION}\n  provider: {name: "${PROVIDER}"}\n',
  });
  const { outputs } = await new Job(project, { env: GITHUB }).step('pack', '');
  expect(outputs).toMatchObject({ name: 'github.com/acme/shop', version: '2.1.0-abcdef0' });
  expect(JSON.stringify(await project.descriptors(outputs.ref))).toContain('acme.org');
});

test('generated files come before written ones, and given ones before both', async () => {
  const files = ['gen/ocm', 'ocm'].flatMap((folder) => [
    `${folder}/component-constructor.yaml`,
    `${folder}/settings.yaml`,
  ]);
  const project = new Project(Object.fromEntries(files.map((file) => [file, ''])));
  expect(await defaultsIn(project)).toMatchObject({ file: files[0], settings: files[1] });
  expect(await defaultsIn(project, { file: 'a', settings: ['b'] })).toMatchObject({ file: 'a', settings: ['b'] });
});

test.each([
  ['the file VERSION', {}, {}, '1.0.0-abcdef0'],
  ['a named file', { version: 'NEXT' }, {}, '2.0.0-abcdef0'],
  ['the tag', {}, ON_TAG, 'v3.0.0'],
  ['the input', { version: '4.0.0' }, ON_TAG, '4.0.0'],
  ['"values"', { version: '4.0.0', values: { VERSION: '5.0.0' } }, ON_TAG, '5.0.0'],
])('VERSION comes from %s', async (_, options, env, version) => {
  const project = new Project({ VERSION: '\uFEFF1.0.0\r\n', NEXT: '2.0.0' });
  expect((await defaultsIn(project, options, env)).values.VERSION).toBe(version);
});

testWith([tool('git')])(
  "the tag that started the run wins among a commit's tags, and else the fullest version",
  async () => {
    const project = new Project();
    await gitIn(project.dir, 'init', '-q');
    await gitIn(project.dir, 'commit', '-qm', 'start', '--allow-empty');
    for (const tag of ['latest', 'v1', 'v1.2', 'v1.2.0', 'v1.2.0-rc.1']) await gitIn(project.dir, 'tag', tag);
    const versionFor = async (tag, env) =>
      (await defaultsIn(project, {}, tag && { ...ON_TAG, GITHUB_REF_NAME: tag, ...env })).values.VERSION;
    expect(await versionFor('v1.2.0-rc.1')).toBe('v1.2.0-rc.1');
    expect(await versionFor('v1')).toBe('v1');
    expect(await versionFor()).toBe('v1.2.0');
    // A tag that was not fetched counts only for its own commit.
    expect(await versionFor('v9.0.0')).toBe('v1.2.0');
    expect(await versionFor('v9.0.0', { GITHUB_SHA: await gitIn(project.dir, 'rev-parse', 'HEAD') })).toBe('v9.0.0');
  },
);

test('an empty VERSION file is named', async () => {
  await expect(defaultsIn(new Project({ VERSION: '\n' }))).rejects.toThrow('the file VERSION gives an empty version');
});

testOnUnix('hack/component_version comes before the tag, and its failure is no version', async () => {
  const project = new Project({ 'hack/component_version': '#!/bin/sh\necho 6.0.0\n' });
  const warnings = [];
  expect((await defaultsIn(project, {}, ON_TAG, (text) => warnings.push(text))).values.VERSION).toBe('v3.0.0');
  expect(warnings).toEqual([expect.stringContaining('is not executable')]);
  fs.chmodSync(project.path('hack/component_version'), 0o755);
  expect((await defaultsIn(project, {}, ON_TAG)).values.VERSION).toBe('6.0.0');
  project.write({ 'hack/component_version': '#!/bin/sh\necho no luck >&2; exit 4\n' });
  await expect(defaultsIn(project)).rejects.toThrow('hack/component_version exited with code 4. no luck');
  project.write({ 'hack/component_version': '#!/bin/sh\r\necho 6.0.0\r\n' });
  await expect(defaultsIn(project)).rejects.toThrow('ends with LF, not CRLF');
});

test('with a provider, the lists of resources and references stand in for a constructor', async () => {
  const project = new Project({
    'ocm/resources.yaml': 'name: notes\ntype: plainText\ninput: {type: utf8, text: "${NAME} ${VERSION}"}\n',
  });
  const { outputs } = await new Job(project, { env: { ...GITHUB, ...ON_TAG } }).step('pack', 'provider=acme.org');
  await project.ok(['download', outputs.ref, '--resource', 'notes', '--to', 'notes']);
  expect(project.read('notes')).toBe('github.com/acme/shop v3.0.0');
  await expect(defaultsIn(project, { provider: 'acme.org' })).rejects.toThrow('Give "name" and "version"');
});
