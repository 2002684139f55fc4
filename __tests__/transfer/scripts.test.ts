import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { loadScript } from '../../src/transfer/spiff-script.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image } from '../support/images.js';
import { Project, ROOT } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { scriptSession } from '../support/spiff.js';

/** `app` refers to `lib`, and that to `base`. Each has the images `web` and `db`. */
async function product(files = {}) {
  const registry = await TestRegistry.start();
  const resources = ['web', 'db'].map((name) => imageResource(name, registry.seed(`${name}:1`, image())));
  const project = new Project({
    ...files,
    ...constructorOf(
      component('app', { resources, componentReferences: [referenceTo('lib')] }),
      component('lib', { resources, componentReferences: [referenceTo('base')] }),
      component('base', { resources }),
    ),
  });
  await project.ok('pack --to build.ctf');
  return project;
}

const APP = 'build.ctf//acme.org/app:1.0.0';

/** For each component in an archive, the resources that were copied into it. */
async function copiedInto(project, archive) {
  const entries = (await project.descriptors(archive)).map(({ component: { name, resources } }) => [
    name.replace('acme.org/', ''),
    resources.filter(({ access }) => access.type === 'localBlob').map((resource) => resource.name),
  ]);
  return Object.fromEntries(entries);
}

const byMode = (rules) => ({
  rules: Object.fromEntries(
    Object.entries({ default: true, ...rules }).map(([mode, process]) => [mode, { '<<<': '(( &template ))', process }]),
  ),
  process: '(( (*(rules[mode] || rules.default)).process ))',
});

describe('the transfer step', () => {
  test('follows an inline script, shows it in the plan, and runs again when what it reads changes', async () => {
    const script = byMode({
      componentversion: '(( values.element.name != "base" ))',
      resource: '(( values.element.name == read("wanted.txt") ))',
    });
    const options = { from: APP, to: './out.ctf', recursive: true, 'copy-resources': true, script };
    const project = await product({
      'wanted.txt': 'web',
      'ocm-pipeline.yaml': { steps: { move: { uses: 'transfer', with: options } } },
    });
    const { stdout } = await project.cli('plan');
    expect(stdout).toMatch(/"web" of acme.org\/lib:1.0.0: copied, says the script/);
    expect(stdout).toMatch(/"db" of acme.org\/app:1.0.0: left by reference, says the script/);
    expect(stdout).toContain('acme.org/base:1.0.0: left out by the script');
    const run = async () => (await project.ok('run')).statuses.move;
    expect([await run(), await run()]).toEqual(['done', 'cached']);
    expect(await copiedInto(project, 'out.ctf')).toEqual({ app: ['web'], lib: ['web'] });
    project.write({ 'wanted.txt': 'db' });
    expect(await run()).toBe('done');
    expect((await copiedInto(project, 'out.ctf')).app).toContain('db');
  });

  test('takes a file, then a configured name, then a shipped one, then text; and "default" unasked', async () => {
    const only = (name) => byMode({ resource: `(( values.element.name == "${name}" ))` });
    const scripts = {
      'images-only': { script: { '<<<': '(( &template ))', ...only('db') } },
      default: { path: 'web.yaml' },
    };
    const project = await product({
      'web.yaml': only('web'),
      config: { type: 'scripts.ocm.config.ocm.software', scripts },
    });
    let count = 0;
    const copiedWith = async (...flags) => {
      await project.ok(['transfer', APP, `${++count}.ctf`, '--copy-resources', ...flags]);
      return (await copiedInto(project, `${count}.ctf`)).app;
    };
    expect(await copiedWith('--script', 'images-only')).toEqual(['web', 'db']);
    expect(await copiedWith('--script', 'images-only', '--script-params', 'types=helmChart')).toEqual([]);
    expect(await copiedWith('--script', 'images-only', '--config', 'config')).toEqual(['db']);
    expect(await copiedWith('--config', 'config')).toEqual(['web']);
    expect(await copiedWith('--script', 'process: false', '--config', 'config')).toEqual([]);
    project.write({ 'images-only': only('web') });
    expect(await copiedWith('--script', 'images-only', '--config', 'config')).toEqual(['web']);
  });

  test('looks where repospec says, and hands over to a nested script', async () => {
    const project = await product({
      'script.yaml': {
        inner: { '<<<': '(( &template ))', process: '(( mode != "resource" -or values.element.name == "db" ))' },
        lib: {
          process: true,
          repospec: { type: 'CommonTransportFormat', filePath: 'build.ctf' },
          script: '(( inner ))',
        },
        process: '(( mode == "componentversion" -and values.element.name == "lib" ? lib :mode == "componentversion" ))',
      },
    });
    await project.ok(`transfer ${APP} alone.ctf`);
    await project.ok('transfer alone.ctf out.ctf --recursive --copy-resources --script script.yaml');
    expect(await copiedInto(project, 'out.ctf')).toEqual({ app: [], lib: ['db'], base: ['db'] });
  });

  test('lets a script overwrite only under "on-conflict: script", and veto an update', async () => {
    const project = new Project();
    const pack = (fields) => project.write(constructorOf(component('app', fields))).ok('pack --to build.ctf');
    const transfer = (process, ...flags) =>
      project.run(['transfer', APP, 'out.ctf', '--script', `process: (( ${process} ))`, ...flags]);
    const held = async () => (await project.descriptors('out.ctf'))[0].component;
    await pack({});
    await transfer('true');
    await pack({ labels: [{ name: 'note', value: 1 }] });
    expect([(await transfer('mode != "update"')).code, (await held()).labels]).toEqual([0, undefined]);
    await pack({ resources: [textResource('new', 'x')] });
    expect((await transfer('true')).error.code).toBe('CONFLICT');
    expect((await transfer('false', '--on-conflict', 'script')).error.code).toBe('CONFLICT');
    await transfer('mode == "overwrite"', '--on-conflict', 'script');
    expect((await held()).resources).toHaveLength(1);
  });

  test('explains what is wrong with a script, and writes nothing', async () => {
    const project = await product({
      'bad.yaml': '\nprocess: (( values.access.type == "x" ))',
      'none.yaml': 'other: 1',
    });
    const cases = [
      ['--on-conflict script', 'but there is no script'],
      ['--script image-only', 'Did you mean "images-only"?'],
      ['--script by-platform', 'name the platforms'],
      ['--script by-label --script-params lable=x', 'Did you mean "label"?'],
      [
        '--script bad.yaml',
        "bad.yaml:2:20: the script bad.yaml, in mode componentversion for acme.org/app:1.0.0: 'values.access' not found",
      ],
      ['--script none.yaml', '"process" must be true or false'],
      ['--script own-components --script-params prefixes=other.org', 'the script left out every version'],
    ];
    for (const [flags, message] of cases) {
      expect((await project.run(`transfer build.ctf out.ctf ${flags}`)).error.message).toContain(message);
    }
    expect(project.exists('out.ctf') ? project.files('out.ctf') : []).toEqual([]);
  });
});

const APP_DESCRIPTOR = { ...component('app'), labels: [{ name: 'tier', value: 'gold' }] };
const load = (script, params, options) => loadScript(scriptSession(), { script, params, ...options });
const resource = (fields) => ({ kind: 'resource', element: { ...imageResource('web', 'x'), version: '1', ...fields } });

describe('a script', () => {
  test.each([
    ['values.component.labels.tier == "gold"', true],
    ['values.component.provider.name == "acme.org"', true],
    ['length(values.element.labels.code.value) == 7', true],
    ['values.element.type values.access.type', true],
    ['"no"', true],
    ['"False"', false],
    ['""', false],
    ['0', false],
    ['0.5', true],
  ])('that answers %s says %s', async (expression, answer) => {
    const script = await load({ process: `(( ${expression} ))` });
    const labelled = resource({ labels: [{ name: 'code', value: '(( 0 ))' }] });
    expect(await script.copiesContent(APP_DESCRIPTOR, labelled)).toBe(answer);
  });

  test.each(['(( |x|-> x ))', '(( [true] ))', '(( ~ ))'])('that answers %s is refused', async (process) => {
    await expect((await load({ process })).allows('update', APP_DESCRIPTOR)).rejects.toThrow('must be true or false');
  });

  test('runs no command unless unsafe', async () => {
    const ask = async (unsafe) =>
      (await load({ process: '(( exec("bash", "-c", "echo 1") ))' }, undefined, { unsafe })).allows(
        'update',
        APP_DESCRIPTOR,
      );
    await expect(ask(false)).rejects.toThrow('running a command is not allowed');
    expect(await ask(true)).toBe(true);
  });
});

describe('the shipped scripts', () => {
  const labelled = (name, value) => ({ labels: [{ name, value }] });
  const at = (imageReference) => ({ access: { type: 'ociArtifact', imageReference } });
  const on = (os, architecture) => ({ extraIdentity: { os, architecture } });
  const CASES = [
    ['by-label', undefined, labelled('transportByValue', true), true],
    ['by-label', undefined, labelled('transportByValue', false), false],
    ['by-label', undefined, {}, false],
    ['by-label', { label: 'acme.org/site', value: 'eu' }, labelled('acme.org/site', 'eu'), true],
    ['by-label', { label: 'acme.org/site', value: 'eu' }, labelled('acme.org/site', 'us'), false],
    ['images-only', undefined, {}, true],
    ['images-only', undefined, { type: 'helmChart' }, false],
    ['images-only', { types: 'ociImage, helmChart' }, { type: 'helmChart' }, true],
    ...['nginx:1.27', 'library/nginx', 'index.docker.io/a/b', 'https://quay.io/a@sha256:0', 'ghcr.io/acme/x:1'].map(
      (reference) => ['skip-public-registries', undefined, at(reference), false],
    ),
    ...['registry.acme.org/ghcr.io/x', 'localhost:5000/x', 'ghcr.io.acme.org/x'].map((reference) => [
      'skip-public-registries',
      undefined,
      at(reference),
      true,
    ]),
    ['skip-public-registries', undefined, { access: { type: 'wget', url: 'https://ghcr.io/x' } }, true],
    ['skip-public-registries', undefined, { access: { type: 'helm', helmRepository: 'oci://ghcr.io' } }, false],
    ['skip-public-registries', { except: 'ghcr.io/acme' }, at('ghcr.io/acme/x:1'), true],
    ['skip-public-registries', { except: 'ghcr.io/acme/x' }, at('ghcr.io/acme/x:1@sha256:0'), true],
    ['skip-public-registries', { except: 'ghcr.io/acme' }, at('ghcr.io/acme-labs/x:1'), false],
    ['skip-public-registries', { registries: ['localhost:5000'] }, at('http://localhost:5000/x:1'), false],
    ['by-platform', { platforms: 'linux/amd64,darwin' }, on('linux', 'amd64'), true],
    ['by-platform', { platforms: 'linux/amd64,darwin' }, on('linux', 'arm64'), false],
    ['by-platform', { platforms: 'linux/amd64,darwin' }, on('darwin', 'arm64'), true],
    ['by-platform', { platforms: ['linux/amd64'] }, on('windows'), false],
    ['by-platform', { platforms: ['linux/amd64'] }, {}, true],
    ['own-components', { prefixes: 'acme.org' }, {}, true],
    ['own-components', { prefixes: 'acme.org/ap' }, {}, false],
  ];

  test.each(CASES)('%s with %j, on %j: %s', async (name, params, fields, answer) => {
    const script = await load(name, params);
    expect(await script.copiesContent(APP_DESCRIPTOR, resource(fields))).toBe(answer);
    const modes = ['update', 'overwrite', 'enforceTransport'];
    expect(await Promise.all(modes.map((mode) => script.allows(mode, APP_DESCRIPTOR)))).toEqual([true, false, false]);
    const { process } = await script.transfersVersion({ version: APP_DESCRIPTOR, target: {} });
    expect(process).toBe(name === 'own-components' ? answer : true);
  });

  test('own-components judges a reference by the component that it names', async () => {
    const script = await load('own-components', { prefixes: ['acme.org'] });
    const reference = { name: 'db', componentName: 'other.org/db', version: '1' };
    const question = { version: { name: 'other.org/db', version: '1' }, parent: APP_DESCRIPTOR, reference, target: {} };
    expect(await script.transfersVersion(question)).toEqual({ process: false });
  });

  test('all have cases here', () => {
    expect(fs.readdirSync(`${ROOT}/transfer-scripts`).sort()).toEqual(
      [...new Set(CASES.map(([name]) => `${name}.yaml`))].sort(),
    );
  });
});
