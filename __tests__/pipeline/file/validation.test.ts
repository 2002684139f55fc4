import { expect, test } from '@jest/globals';
import { Project } from '../../support/project.js';

const projectOf = (text) => new Project({ 'ocm-pipeline.yaml': text });
const placesAndMessages = ({ error }) =>
  error.problems.map(({ location, message }) => `${location?.line}:${location?.column} ${message}`);

test('every mistake is reported at once, each at its place, and nothing runs', async () => {
  const project = projectOf(`vars:
  version: 1.0.0
repositories:
  staging: registry.example.com/staging
stepz: {}
steps:
  first:
    run: touch ran
  build:
    uses: pak
  sign:
    uses: sign
    need: build
    with:
      from: \${{ steps.biuld.outputs.ref }}
      kye: a.key
  move:
    uses: transfer
    timeout: soon
    with:
      from: \${{ steps.sign.outputs.reff }}
      to: stagign
      on-conflict: replce
      recursive: \${{ vars.verison }}
  echo:
    needs: [frist]
    run: echo \${{ vars.version }}
`);
  const result = await project.run();
  expect(result.code).toBe(2);
  expect(result.report).toMatchObject({ status: 'failed', steps: {}, error: { code: 'INVALID_INPUT' } });
  expect(placesAndMessages(result)).toEqual([
    '5:1 unknown key "stepz". Did you mean "steps"?',
    '10:11 unknown step kind "pak". Did you mean "pack"?',
    '13:5 unknown key "need". Did you mean "needs"?',
    '15:7 "key" is missing. Add it.',
    '15:13 unknown step "biuld". Did you mean "build"?',
    '16:7 unknown option "kye". Did you mean "key"?',
    '19:14 "timeout" must be a duration such as 90s, 10m or 1h30m.',
    '21:13 step "sign" has no output "reff". Did you mean "ref"?',
    expect.stringMatching(/^22:11 unknown repository alias "stagign". Did you mean "staging"\?/),
    '23:20 "on-conflict" cannot be "replce". Did you mean "replace"?',
    '24:18 unknown var "verison". Did you mean "version"?',
    '26:13 unknown step "frist". Did you mean "first"?',
    expect.stringMatching(/^27:15 "run" takes no expressions/),
  ]);
  expect(result.stderr).toContain(
    'ocm-pipeline.yaml:10:11: unknown step kind "pak". Did you mean "pack"?\n        uses: pak\n              ^',
  );
  expect(project.files()).toEqual(['ocm-pipeline.yaml']);
});

test('a cycle is shown by its path, through needs and expressions alike', async () => {
  const result = await projectOf({
    steps: {
      a: { needs: 'c', run: 'true' },
      b: { run: 'true', env: { X: '${{ steps.a.outputs.x }}' } },
      c: { if: "steps.b.outcome == 'success'", run: 'true' },
    },
  }).run('validate');
  expect(result.code).toBe(2);
  expect(result.error.message).toContain('a -> c -> b -> a');
});

test.each([
  ['neither uses nor run', { name: 'x' }, 'does nothing'],
  ['both uses and run', { uses: 'keygen', with: { key: 'k' }, run: 'true' }, 'both "uses" and "run"'],
  ['a missing option', { uses: 'transfer', with: { from: './a' } }, '"to" is missing'],
  ['with on a run step', { run: 'true', with: { a: 1 } }, '"with" belongs to "uses"'],
  ['an unclosed expression', { run: 'true', env: { A: '${{ vars.a' } }, 'never closed'],
  ['a syntax error', { run: 'true', env: { A: '${{ 1 + }}' } }, 'Unexpected symbol'],
  ['an unknown context', { run: 'true', env: { A: '${{ github.sha }}' } }, 'unknown name "github"'],
  ['matrix without one', { run: 'true', env: { A: '${{ matrix.os }}' } }, 'without a matrix'],
  [
    'an unknown matrix key',
    { run: 'true', matrix: { os: ['a'] }, env: { A: '${{ matrix.oss }}' } },
    'Did you mean "os"',
  ],
  ['a repeated matrix value', { run: 'true', matrix: { os: ['a', 'a'] } }, 'step[a] twice'],
  [
    'a matrix of 2^20',
    { run: 'true', matrix: Object.fromEntries([...'abcdefghijklmnopqrst'].map((key) => [key, [1, 2]])) },
    'more than 1024 combinations',
  ],
  ['all secrets at once', { run: 'true', env: { A: '${{ toJSON(secrets) }}' } }, 'a fixed name'],
  ['a status function outside if', { run: 'true', env: { A: '${{ always() }}' } }, 'only in "if"'],
  ['text around a condition', { run: 'true', if: "${{ 'a' }} == 'b'" }, 'always true'],
  [
    'a wrong option in one matrix instance',
    { uses: 'get', matrix: { as: ['json', 'xml'] }, with: { from: './a', output: '${{ matrix.as }}' } },
    'cannot be "xml"',
  ],
  ['a login in an address', { uses: 'get', with: { from: 'https://me:pw@example.com//a.org/b' } }, 'holds a login'],
])('%s is refused', async (_title, step, message) => {
  const result = await projectOf({ steps: { step } }).run('validate');
  expect(result.code).toBe(2);
  expect(result.error.problems).toEqual([
    { message: expect.stringContaining(message), location: expect.objectContaining({ file: 'ocm-pipeline.yaml' }) },
  ]);
});

test('a var without a value is required to run, but not to validate; an undeclared one is refused', async () => {
  const project = projectOf(
    'vars:\n  version:\nsteps:\n  a:\n    run: echo "v=$V" >> "$OCM_OUTPUT"\n    env:\n      V: ${{ vars.version }}\n',
  );
  expect((await project.run('validate')).code).toBe(0);
  expect(placesAndMessages(await project.run())).toEqual([expect.stringMatching(/^2:3 the var "version" is required/)]);
  expect((await project.run('run --var version=1 --var versoin=2')).error.message).toContain('Did you mean "version"?');
  expect((await project.ok('run --var version=a=b')).outputs).toEqual({ v: 'a=b' });
});

test('a secret that a step needs outright must be set before anything runs', async () => {
  const project = projectOf({
    steps: {
      first: { run: 'touch ran' },
      sign: { needs: 'first', uses: 'sign', with: { from: './a', key: '${{ secrets.KEY }}' } },
    },
  });
  expect(await project.run()).toMatchObject({
    code: 2,
    error: { message: expect.stringContaining('the secret KEY is not set') },
  });
  expect(project.exists('ran')).toBe(false);
  expect((await project.run('validate')).code).toBe(0);
});

test('without a file, the error says how to get one', async () => {
  expect(await new Project().run()).toMatchObject({
    code: 2,
    error: { code: 'NOT_FOUND', message: expect.stringContaining('ocm-pipeline init') },
  });
});

test('an empty repository is one mistake, and none where the option may be left out', async () => {
  const project = projectOf(`steps:
  build: { uses: pack, with: { to: "" } }
  move: { uses: transfer, with: { from: ./a.ctf, to: [""], lookup: "" } }
  other: { uses: transfer, with: { from: ./a.ctf, to: "" } }
`);
  expect(placesAndMessages(await project.run('validate'))).toEqual([
    '2:36 "to" must not be empty.',
    '3:55 "to[0]" must not be empty.',
    '4:55 "to" must not be empty.',
  ]);
});
