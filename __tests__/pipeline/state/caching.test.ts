import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { Fingerprint } from '../../../src/pipeline/state/fingerprint.js';
import { component, constructorOf, imageResource, textResource } from '../../support/components.js';
import { image, sha256 } from '../../support/images.js';
import { BUILD, Project, until } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

const fileResource = (name, path) => ({ name, type: 'blob', input: { type: 'file', path } });
const ref = (step) => `\${{ steps.${step}.outputs.ref }}`;
const ran = ({ statuses }) => Object.keys(statuses).filter((id) => statuses[id] === 'done');

function twoBranches() {
  const branch = (name) => ({
    [`pack-${name}`]: { uses: 'pack', with: { file: `${name}.yaml` } },
    [`sign-${name}`]: { uses: 'sign', with: { from: ref(`pack-${name}`), key: 'acme.key' } },
    [`move-${name}`]: {
      uses: 'transfer',
      with: { from: ref(`sign-${name}`), to: './out.ctf', 'on-conflict': 'replace' },
    },
  });
  return new Project({
    'a.yaml': component('aa', { resources: [fileResource('data', 'a.txt')] }),
    'b.yaml': component('bb', { resources: [fileResource('data', 'b.txt'), textResource('note', '${NOTE:-none}')] }),
    'a.txt': 'a',
    'b.txt': 'b',
    'ocm-pipeline.yaml': { steps: { ...branch('a'), ...branch('b') } },
  }).withKeys();
}

test.each([
  [['file <state>/files/images.yaml'], 'a file in the state folder changed'],
  [['chart .', 'step images'], 'the chart and the result of step "images" changed'],
  [['chart ./web', 'option to', 'what c.yaml yields'], 'chart ./web, option "to" and the filled-in c.yaml changed'],
  [['file a', 'file b', 'folder .', 'the target'], 'file a, file b, the folder and 1 more input changed'],
])('changes of %j are told as a sentence', (names, sentence) => {
  const earlier = Object.fromEntries(names.map((name) => [name, 'hash']));
  expect(new Fingerprint({} as never).describeChangesSince(earlier)).toBe(sentence);
});

test('one changed file or variable runs only its step and what depends on it; plan says so first', async () => {
  const project = twoBranches();
  await project.ok();
  project.write({ 'a.txt': 'a' });
  expect(ran(await project.ok('run', { env: { UNRELATED: 'x' } }))).toEqual([]);

  project.write({ 'a.txt': 'changed' });
  const before = project.files().map((name) => [name, project.read(name)]);
  const plan = await project.ok('plan');
  expect(plan.steps['pack-a']).toMatchObject({ status: 'pending', reason: 'file a.txt changed' });
  expect(plan.statuses).toMatchObject({
    'sign-a': 'pending',
    'move-a': 'pending',
    'pack-b': 'cached',
    'move-b': 'cached',
  });
  expect(project.files().map((name) => [name, project.read(name)])).toEqual(before);

  expect(ran(await project.ok())).toEqual(['pack-a', 'sign-a', 'move-a']);
  expect(ran(await project.ok('run', { env: { NOTE: 'new' } }))).toEqual(['pack-b', 'sign-b', 'move-b']);
  expect(ran(await project.ok('run --force', { env: { NOTE: 'new' } }))).toHaveLength(6);
});

test('a large file is hashed again when it changes, even with its size and time restored', async () => {
  const project = twoBranches().write({ 'a.txt': Buffer.alloc(5 << 20, 1) });
  fs.utimesSync(project.path('a.txt'), 1e9, 1e9);
  await until(() => Date.now() - fs.statSync(project.path('a.txt')).ctimeMs > 2100);
  await project.ok('run --only pack-a');
  expect(project.files('.ocm-pipeline/file-digests')).toHaveLength(1);
  project.write({ 'a.txt': Buffer.alloc(5 << 20, 2) });
  fs.utimesSync(project.path('a.txt'), 1e9, 1e9);
  expect(ran(await project.ok('run --only pack-a'))).toEqual(['pack-a']);
});

test('the state travels: a copy of the project elsewhere is cached, and gives its own paths', async () => {
  const project = twoBranches();
  await project.ok();
  const moved = new Project();
  fs.cpSync(project.dir, moved.dir, { recursive: true });
  const result = await moved.ok();
  expect(ran(result)).toEqual([]);
  expect(result.outputs.repository).toBe(moved.path('out.ctf'));
  expect(
    moved
      .files('.ocm-pipeline/steps')
      .filter((name) => moved.read(`.ocm-pipeline/steps/${name}`).includes(project.dir)),
  ).toEqual([]);
});

test('a lost, damaged, pruned or newer state costs time only', async () => {
  const project = twoBranches();
  const { outputs } = await project.ok();
  const records = () => project.files('.ocm-pipeline/steps').map((name) => `.ocm-pipeline/steps/${name}`);
  const harms = [
    () => project.remove('.ocm-pipeline'),
    () => records().forEach((file) => project.write({ [file]: project.read(file).slice(0, 40) })),
    () =>
      records().forEach((file) => project.write({ [file]: project.read(file).replace('"format": 1', '"format": 99') })),
    async () => expect((await project.ok('cache prune')).report.removed.entries).toBe(8),
  ];
  for (const harm of harms) {
    await harm();
    const result = await project.ok();
    expect(ran(result)).toHaveLength(6);
    expect(result.outputs).toMatchObject({ digest: outputs.digest, bytes: 0 });
  }
});

test('a run step is cached only with declared files, and while its outputs are as it left them', async () => {
  const project = new Project({
    'src/in.txt': 'one',
    'ocm-pipeline.yaml': {
      steps: {
        make: {
          run: 'mkdir -p gen; cp src/in.txt gen/out.txt; echo "n=1" >> "$OCM_OUTPUT"',
          cache: { inputs: ['src/**'], outputs: ['gen/*'] },
        },
        always: { run: 'true' },
        after: { needs: ['make', 'always'], run: 'true', cache: { inputs: ['ocm-pipeline.yaml'] } },
        off: { uses: 'render', with: { file: 'src/in.txt', to: 'copy.txt' }, cache: false },
      },
    },
  });
  await project.ok();
  const second = await project.ok();
  expect(ran(second)).toEqual(['always', 'off']);
  expect(second.steps.make.outputs).toEqual({ n: '1' });
  expect((await project.ok('plan')).statuses).toMatchObject({ always: 'pending', after: 'cached' });

  project.write({ 'gen/out.txt': 'tampered' });
  expect(ran(await project.ok())).toEqual(['make', 'always', 'off']);
  project.write({ 'src/new.txt': '' });
  expect(ran(await project.ok())).toEqual(['make', 'always', 'after', 'off']);
});

async function promotion() {
  const [source, target] = [await TestRegistry.start(), await TestRegistry.start()];
  const web = image();
  const project = new Project({
    ...constructorOf(
      component('app', { version: '${V}', resources: [imageResource('web', source.seed('team/web:1', web))] }),
    ),
    'ocm-pipeline.yaml': {
      vars: { version: '1.0.0' },
      repositories: { staging: `${target.url}/staging` },
      steps: {
        build: { uses: 'pack', with: { values: { V: '${{ vars.version }}' } } },
        sign: { uses: 'sign', with: { from: ref('build'), key: 'acme.key' } },
        stage: {
          uses: 'transfer',
          with: { from: ref('sign'), to: 'staging', 'copy-resources': true, 'on-conflict': 'replace' },
        },
        smoke: { needs: 'stage', run: 'test ! -e broken', cache: { inputs: ['ocm-pipeline.yaml'] } },
        verify: {
          needs: 'smoke',
          uses: 'verify',
          with: { from: 'staging//acme.org/app:${{ vars.version }}', 'public-key': 'acme.pub' },
        },
      },
    },
  }).withKeys();
  await project.ok();
  return { source, target, web, project };
}

test('a gate cannot be skipped by the cache', async () => {
  const { project } = await promotion();
  expect(ran(await project.ok())).toEqual(['verify']);
  project.write({ broken: '' });
  expect((await project.run('run --var version=1.1.0')).statuses).toMatchObject({
    stage: 'done',
    smoke: 'failed',
    verify: 'skipped',
  });
  project.remove('broken');
  expect(ran(await project.ok('run --var version=1.1.0'))).toEqual(['smoke', 'verify']);
});

test('what is deleted from the target is copied again, and an unchanged run writes nothing', async () => {
  const { target, web, project } = await promotion();
  target.requests.length = 0;
  await project.ok();
  expect(target.writes).toEqual([]);

  const images = () => target.repository('staging/team/web');
  const losses = [
    () => target.repositories.delete('staging/team/web'),
    () => images().blobs.delete(sha256(web.layers[0])),
    () => images().tags.delete('1'),
    () => target.repositories.delete('staging/component-descriptors/acme.org/app'),
    () => target.repository('staging/component-descriptors/acme.org/app').blobs.clear(),
  ];
  for (const lose of losses) {
    lose();
    expect((await project.ok()).statuses).toMatchObject({
      build: 'cached',
      sign: 'cached',
      stage: 'done',
      verify: 'done',
    });
    expect(target.holds('staging/team/web', web) && images().tags.get('1')).toBe(web.digest);
  }
});

test.each(['pack --to', 'transfer build.ctf'])("%s restores a version's config, and check misses it", async (start) => {
  const registry = await TestRegistry.start();
  const project = new Project(constructorOf(component('app')));
  await project.ok('pack --to build.ctf');
  await project.ok(`${start} ${registry.url}/ocm`);
  const { blobs } = registry.repository('ocm/component-descriptors/acme.org/app');
  const config = [...blobs].find((digest) => registry.blobs.get(digest).includes('componentDescriptorLayer'));
  blobs.delete(config);
  expect((await project.run(`check ${registry.url}/ocm//acme.org/app`)).error.message).toContain(
    `the config of acme.org/app:1.0.0: blob ${config} is missing`,
  );
  await project.ok(`${start} ${registry.url}/ocm`);
  expect(blobs.has(config)).toBe(true);
});

test('a remote tag is resolved again', async () => {
  const { source, target, project } = await promotion();
  const newer = image();
  source.seed('team/web:1', newer);
  const result = await project.ok();
  expect(result.steps.build.reason).toContain(`image ${source.url}/team/web:1`);
  expect(target.repository('staging/team/web').tags.get('1')).toBe(newer.digest);
});

test('what was verified is what moves on, within a run and across jobs', async () => {
  const swap = `node "$CLI" pack other.yaml --to ./build.ctf --state-dir other-state`;
  const project = new Project({
    ...constructorOf(component('app', { resources: [textResource('note', 'good')] })),
    'other.yaml': component('app', { resources: [textResource('note', 'evil')] }),
    'ocm-pipeline.yaml': {
      steps: {
        build: { uses: 'pack', with: { to: './build.ctf' } },
        swap: { run: `${swap}; echo "ref=$REF" >> "$OCM_OUTPUT"`, env: { REF: ref('build') } },
        direct: { needs: 'swap', uses: 'transfer', with: { from: ref('build'), to: './prod.ctf' } },
        handedOn: { uses: 'transfer', with: { from: ref('swap'), to: './prod.ctf' } },
      },
    },
  });
  const result = await project.run('run', { env: { CLI: `${BUILD}/cli.js` } });
  for (const step of ['direct', 'handedOn']) {
    expect(result.steps[step].error).toEqual({
      code: 'DIGEST_MISMATCH',
      message: expect.stringContaining('has changed since step "build"'),
    });
  }
  expect(
    (await project.run(`transfer build.ctf prod.ctf --expect-digest ${result.steps.build.outputs.digest}`)).error.code,
  ).toBe('DIGEST_MISMATCH');
  expect(project.exists('prod.ctf')).toBe(false);
  await project.ok(
    `transfer build.ctf prod.ctf --expect-digest ${(await project.ok('hash build.ctf')).outputs.digest}`,
  );
});

test('a cache pattern that fits no file is named, also beside others that do and in a cached run', async () => {
  const inputs = ['src', './src/', '**/*.c', 'src/*.h', 'Makefiel', '!*.bak', '{src,lib}/a.c'];
  const project = new Project({
    'src/a.c': 'a',
    Makefile: 'all:',
    'ocm-pipeline.yaml': { steps: { build: { run: 'touch out', cache: { inputs, outputs: ['out', 'dits/**'] } } } },
  });
  const run = async () => {
    const { statuses, stderr } = await project.ok();
    return [statuses.build, ...stderr.match(/(?<=no file matches the cache )\w+ ".*"/g)];
  };
  const unmatched = ['input "src/*.h"', 'input "Makefiel"'];
  expect(await run()).toEqual(['done', ...unmatched, 'output "dits/**"']);
  expect(await run()).toEqual(['cached', ...unmatched]);
});
