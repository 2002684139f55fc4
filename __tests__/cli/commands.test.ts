import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { BUILT_IN_KINDS } from '../../src/steps/table.js';
import { component, constructorOf, referenceTo } from '../support/components.js';
import { Project, ROOT } from '../support/project.js';

test('--version prints the package version', async () => {
  expect((await new Project().cli('--version')).stdout).toBe(
    `${JSON.parse(fs.readFileSync(`${ROOT}/package.json`, 'utf8')).version}\n`,
  );
});

test('every --help ends in an example', async () => {
  const project = new Project();
  for (const command of ['run', 'plan', 'validate', 'graph', 'init', 'cache prune', ...BUILT_IN_KINDS.keys()]) {
    expect(await project.cli(`${command} --help`)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Example:\n  ocm-pipeline ${command}`),
    });
  }
});

test.each([
  ['trasnfer', 'Did you mean transfer?'],
  ['transfer a b --recursve', 'Did you mean --recursive?'],
  ['transfer ./a', '"to" is missing'],
  ['pack --values VERSION', 'name=value'],
  ['pack a.yaml --file b.yaml', 'both by position'],
  ['init --action you/fork', 'names no action'],
  ['run --shard 3/2', 'i from 1 to n'],
  ['run --concurrency many', 'whole number'],
  ['pack --version 1.2.0', '--values VERSION='],
  ['transfer -rV ./a ./b', 'write --copy-resources'],
  ['--version run', 'only without a command'],
  ['pack --to ./a --to ./b', '--to is given twice'],
  ['get ./a -r --no-recursive', 'given twice'],
  ['run --var a=1 --var a=2', '"a" is given twice'],
  ['get ./a --cred username=a --cred username=b', 'sets "username" again'],
  ['pack --to --overwrite', '--to needs a value'],
  ['run --state-dir=', '--state-dir needs a value'],
  ['run ', 'name is empty'],
  ['transfer ./a ./b --recursive no', 'is a switch'],
])('"%s" is a usage error, with --json too', async (line, message) => {
  const project = new Project({ 'ocm-pipeline.yaml': { steps: { a: { run: 'true' } } } });
  expect(await project.run(line)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
    report: { status: 'failed', error: { code: 'INVALID_INPUT' } },
  });
});

test('a step alone prints its outputs, keeps progress on standard error, and is cached the second time', async () => {
  const project = new Project(
    constructorOf(component('app', { version: '${V}', labels: [{ name: 'note', value: '${NOTE}' }] })),
  );
  const args = ['pack', '--values', 'V=1.10', '--values', 'NOTE=a=${{ b }}', '--to', 'out'];
  const first = await project.cli(args);
  expect(first.stdout).toContain(`ref: ${project.path('out')}//acme.org/app:1.10\n`);
  expect(first.stderr).toContain('done');
  expect((await project.ok(args)).statuses).toEqual({ pack: 'cached' });
  expect((await project.descriptors('out'))[0].component.labels[0].value).toBe('a=${{ b }}');
});

test('a flag can be turned on and off in every usual way', async () => {
  const project = new Project(
    constructorOf(component('app', { componentReferences: [referenceTo('lib')] }), component('lib')),
  );
  const { ref } = (await project.ok('pack')).outputs;
  const countWith = async (flags) => (await project.descriptors(ref, ...flags.split(' '))).length;
  expect(
    await Promise.all(
      [
        '-r',
        '--recursive=true',
        '--recursive true -r',
        '--recursive=false',
        '--no-recursive',
        '-r False --force false',
      ].map(countWith),
    ),
  ).toEqual([2, 2, 2, 1, 1, 1]);
});

test('graph shows levels and edges, as text and as Mermaid', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': {
      steps: { end: { needs: ['a', 'b'], run: 'true' }, a: { uses: 'pack' }, b: { run: 'true' } },
    },
  });
  expect((await project.cli('graph')).stdout).toBe('1. a (pack)\n   b (run)\n2. end (run)  <- a, b\n');
  expect((await project.cli('graph --format mermaid')).stdout).toBe(
    'flowchart LR\n  n0["end (run)"]\n  n1 --> n0\n  n2 --> n0\n  n1["a (pack)"]\n  n2["b (run)"]\n',
  );
});

test('cache prune keeps recent entries on request, and files that are not ours always', async () => {
  const project = new Project({ ...constructorOf(component('app')), 'state/blobs/mine.txt': 'mine' });
  await project.ok('pack --state-dir state');
  expect((await project.ok('cache prune --state-dir state --older-than 1h')).report.removed.entries).toBe(0);
  expect((await project.ok('cache prune --state-dir state')).report.removed.entries).toBe(2);
  expect(project.files('state')).toEqual(['blobs/mine.txt']);
});
