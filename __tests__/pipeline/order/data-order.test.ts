// A step that reads what another writes waits for it. Readers stand first here, so that the file's order cannot help.
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import * as z from 'zod';
import { describeOptions } from '../../../src/pipeline/kind/options.js';
import { rolesOf } from '../../../src/pipeline/kind/roles.js';
import { loadBuiltInKinds } from '../../../src/steps/table.js';
import { component, constructorOf, referenceTo } from '../../support/components.js';
import {
  defineStep,
  planPipeline,
  readsPath,
  runPipeline,
  validatePipeline,
  writesPath,
} from '../../support/library.js';
import { Project } from '../../support/project.js';

const APP = '//acme.org/app:1.0.0';
const uses = (kind, options, more) => ({ uses: kind, with: options, ...more });
const pack = (to, more) => uses('pack', { to }, more);
const check = (from, more) => uses('check', { from }, more);
const copy = (from, to, more) => uses('transfer', { from, to }, more);
const script = (inputs, outputs) => ({ run: 'true', cache: { inputs, outputs } });
const output = (step, name = 'ref') => `\${{ steps.${step}.outputs.${name} }}`;

const OWN_KIND = defineStep({
  kind: 'own',
  summary: 'Convert.',
  options: z.object({ in: readsPath(z.string()).optional(), out: writesPath(z.string()).describe('The file.') }),
  outputs: {},
  run: () => ({}),
});

function pipeline(steps, rest = {}) {
  const project = new Project({ ...constructorOf(component('app')), 'ocm-pipeline.yaml': { ...rest, steps } });
  const warnings = [];
  const onEvent = (event) => event.type === 'warning' && warnings.push(event.message);
  const options = { cwd: project.dir, env: project.env, onEvent, kinds: [OWN_KIND] };
  const statusesOf = ({ steps: reports }) =>
    Object.fromEntries(Object.entries(reports).map(([id, { status, error }]) => [id, error?.message ?? status]));
  return {
    project,
    warnings,
    edges: async () => (await validatePipeline(options)).flatMap(({ id, needs }) => needs.map((to) => `${id}<${to}`)),
    run: async (more) => statusesOf(await runPipeline({ ...options, ...more })),
    plan: async () => (await planPipeline(options)).steps,
  };
}

test('every option that is named like a place says whether it is read or written', async () => {
  const isPlace =
    /^(?:from|to|old|new|among|base|file|lookup|since|receipt|key|settings)$|-(?:from|file|paths|key|cert)$/;
  const unmarked = (await loadBuiltInKinds()).flatMap((kind) =>
    describeOptions(kind)
      .filter(({ name }) => (isPlace.test(name) || kind.positionals.includes(name)) && !rolesOf(kind).has(name))
      .map(({ name }) => `${kind.kind} ${name}`),
  );
  expect(unmarked).toEqual([]);
});

test.each([
  ['an alias', check(`local${APP}`), pack('./a.ctf'), true],
  ['another spelling', check('ctf::x/../a.ctf/'), pack('{"type":"CTF","filePath":"a.ctf"}'), true],
  ['a link to what is not there yet', check('./link'), pack('./a.ctf'), true],
  ['a registry', check(`oci://Registry.test:443/ocm/${APP}`), pack('registry.test/ocm'), true],
  ['a version that is known later', check('./a.ctf//acme.org/app:${{ vars.open }}'), pack('./a.ctf'), true],
  ['a path in a written folder', check('./out/a.ctf'), uses('download', { from: './b.ctf', to: 'out' }), true],
  ['a folder with a written file', uses('snapshot', { path: 'out', to: 'r.test/a' }), pack('./out/a.ctf'), true],
  ['lookup', uses('check', { from: './b.ctf', lookup: 'local' }), pack('./a.ctf'), true],
  ['the default constructor', pack(), uses('render', { file: 't', to: 'component-constructor.yaml' }), true],
  [
    'a receipt',
    uses('export', { from: './a.ctf', to: './c.tar', since: 'r.json' }),
    uses('import', { from: './b.tar', to: './site', receipt: 'r.json' }),
    true,
  ],
  [
    'the parts of a bundle',
    uses('import', { from: './b.tar.sha256', to: './site' }),
    uses('export', { from: './a.ctf', to: './b.tar' }),
    true,
  ],
  [
    'a public key',
    uses('verify', { from: './a.ctf', 'public-key': 'k/a.pub' }),
    uses('keygen', { key: 'k/a.key' }),
    true,
  ],
  ['a signature', check('./a.ctf'), uses('sign', { from: `local${APP}`, key: 'a.key' }), true],
  ['an instance', check('./b.ctf'), pack('./${{ matrix.n }}.ctf', { matrix: { n: ['a', 'b'] } }), true],
  ["a script's output", check('./dist/a.ctf'), script([], ['dist/**']), true],
  ["a script's input", script(['*.ctf'], []), pack('./a.ctf'), true],
  [
    'a pattern that does not fit',
    script(['*.yaml', 'src/**', '!src/gen'], []),
    copy('./b.ctf', ['./a.ctf', './src/gen/a.ctf']),
    false,
  ],
  ["a user's own kind", uses('own', { in: 'a', out: 'b' }), uses('own', { out: './a' }), true],
  ['files of another ending', script(['**/*.ts'], []), script([], ['dist/**/*.js']), false],
  ['a name with the same start', check('./a.ctf.old'), pack('./a.ctf'), false],
  ['a repository below another', check(`registry.test/ocm/sub${APP}`), pack('registry.test/ocm'), false],
  ['a second writer', pack('./a.ctf'), pack('./a.ctf'), false],
  ['a writer that is ruled out', check('./a.ctf'), pack('./a.ctf', { if: false }), false],
])('%s', async (_what, reader, writer, waits) => {
  const { project, edges } = pipeline({ reader, writer }, { repositories: { local: './a.ctf' }, vars: { open: null } });
  fs.symlinkSync('a.ctf', project.path('link'));
  expect(await edges()).toEqual(waits ? ['reader<writer'] : []);
});

test("the file's own order holds, and steps that feed each other go as they are written", async () => {
  const before = pipeline({ writer: pack('./a.ctf', { needs: 'reader' }), reader: check('./a.ctf') });
  expect([await before.edges(), before.warnings]).toEqual([['writer<reader'], []]);
  const mirror = pipeline({ there: copy('./a.ctf', './b.ctf'), back: copy('./b.ctf', './a.ctf') });
  expect([await mirror.edges(), mirror.warnings]).toEqual([['back<there'], [expect.stringContaining('before back')]]);
  const loop = pipeline({
    load: uses('import', { from: './a.tar', to: './site' }),
    send: uses('export', { from: './a.ctf', to: './a.tar', since: './site' }),
  });
  expect([await loop.edges(), loop.warnings]).toEqual([['load<send'], []]);
});

test('a reference that is handed on waits for those who sign it', async () => {
  const { edges } = pipeline({
    ship: copy(output('look'), './out.ctf'),
    look: check(output('build')),
    other: check(output('second')),
    sign: uses('sign', { from: output('build'), key: 'a.key' }),
    build: pack(),
    second: pack(),
  });
  expect((await edges()).sort()).toEqual(
    ['look<build', 'look<sign', 'other<second', 'ship<look', 'sign<build', 'ship<sign'].sort(),
  );
});

test('places that show only during the run are waited for, one step at a time too', async () => {
  const parent = (name, child) => component(name, { componentReferences: [referenceTo(child)] });
  const { project, run } = pipeline({
    late: check('./late.ctf'),
    input: uses('pack', { file: 'input.yaml' }),
    family: uses('pack', { file: '${{ matrix.name }}.yaml', to: './family.ctf' }, { matrix: { name: ['top', 'mid'] } }),
    hops: copy('./${{ matrix.from }}.ctf', './${{ matrix.to }}.ctf', {
      matrix: {
        include: [
          { from: 'b', to: 'c' },
          { from: 'late', to: 'b' },
        ],
      },
    }),
    build: pack(output('name', 'to')),
    child: pack('./family.ctf', { needs: 'name' }),
    name: { run: 'echo to=./late.ctf >> "$OCM_OUTPUT"' },
    note: { needs: 'name', run: 'echo text > note.txt', cache: { outputs: ['*.txt'] } },
  });
  const resources = [{ name: 'note', type: 'blob', input: { type: 'file', path: 'note.txt' } }];
  project.write({
    'input.yaml': component('input', { resources }),
    'top.yaml': parent('top', 'mid'),
    'mid.yaml': parent('mid', 'app'),
  });
  expect(Object.entries(await run({ concurrency: 1 })).filter(([, status]) => status !== 'done')).toEqual([]);
});

test('a writer that fails holds its readers back; one that is skipped or not selected does not', async () => {
  const { project, run, plan, warnings } = pipeline({
    publish: copy('./a.ctf', './out.ctf'),
    own: check(output('first')),
    first: uses('pack', { file: 'first.yaml', to: './a.ctf' }),
    build: pack('./a.ctf', { needs: 'gate' }),
    gate: { run: 'true', if: "env.SKIP == ''" },
  });
  project.write({ 'first.yaml': component('first') });
  expect((await plan()).publish.reason).toBe('it depends on first, build, which would run');
  expect(await run({ env: { ...project.env, SKIP: '1' } })).toMatchObject({ build: 'skipped', publish: 'done' });
  project.remove('component-constructor.yaml');
  expect(await run()).toMatchObject({ publish: 'skipped', own: 'done' });
  expect(await run({ only: ['publish'] })).toMatchObject({ build: 'skipped', publish: 'cached' });
  expect(warnings).toEqual([expect.stringContaining('which writes there, is not selected')]);
});

test('a skipped gate stops what lies behind an always() step', async () => {
  const { run } = pipeline({
    gate: { if: false, run: 'true' },
    cleanup: { needs: 'gate', if: 'always()', run: 'true' },
    release: { needs: 'cleanup', run: 'true' },
    asking: { needs: 'cleanup', if: 'success()', run: 'true' },
    notify: { needs: 'cleanup', if: '!failure()', run: 'true' },
  });
  expect(await run()).toEqual({
    gate: 'skipped',
    cleanup: 'done',
    release: 'skipped',
    asking: 'skipped',
    notify: 'done',
  });
});

const UNSET = '${{ env.UNSET }}';
const GAPS = {
  vars: { base: `${UNSET}/dev/null/a`, blank: UNSET, optional: '' },
  repositories: { prod: `${UNSET}/dev/null/a` },
};

test.each([
  ...[
    `${UNSET}/dev/null/a`,
    `${UNSET}.example/a`,
    `${UNSET}a.ctf`,
    `ctf::${UNSET}/dev/null/a`,
    `localhost:1/${UNSET}`,
    `./out/${UNSET}.tar`,
  ].map((to) => pack(to)),
  ...['prod', '${{ vars.base }}/b', 'localhost:1/${{ vars.blank }}', '${{ vars.optional }}/dev/null/a'].map((to) =>
    pack(to),
  ),
  pack("${{ format('{0}/dev/null/a', env.UNSET) }}"),
  pack('${{ matrix.to }}', { matrix: { to: [`${UNSET}/dev/null/a`] } }),
  uses('keygen', { key: `${UNSET}/dev/null/a.key` }),
  check(`${UNSET}/dev/null/a${APP}`),
  script([], [`${UNSET}/dev/null/**`]),
])('a place with a gap is refused before anything runs: %j', async (step) => {
  await expect(pipeline({ step }, GAPS).run()).rejects.toThrow(/ocm-pipeline.yaml:\d+:\d+: \$\{\{ .* is empty, so/);
});

test('so is one that an output leaves, but not a part that is meant to be empty or is never used', async () => {
  const { run } = pipeline(
    {
      silent: { run: 'true' },
      start: pack(`${output('silent', 'dir')}/dev/null/a`),
      whole: pack(output('silent', 'dir')),
      meant: pack("./out/${{ vars.optional }}a${{ env.UNSET }}/${{ env.UNSET || '' }}"),
      guarded: pack('prod', { if: "env.UNSET != ''" }),
    },
    GAPS,
  );
  expect(await run()).toEqual({
    silent: 'done',
    start: expect.stringContaining('is empty, so "to"'),
    whole: expect.stringContaining('is not set, so "to"'),
    meant: 'done',
    guarded: 'skipped',
  });
});
