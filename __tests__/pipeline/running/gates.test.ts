// What stands between a version and its target must not be switched off by accident.
import { expect, test } from '@jest/globals';
import { component, textResource } from '../../support/components.js';
import { Project, until } from '../../support/project.js';

const app = (text) => component('app', { resources: [textResource('note', text)] });

test('a version that a transfer left in its target does not move on in place of the verified one', async () => {
  const project = new Project({
    'good.yaml': app('good'),
    'other.yaml': app('other'),
    'ocm-pipeline.yaml': {
      steps: {
        check: { uses: 'verify', with: { from: './source.ctf', 'public-key': 'acme.pub' } },
        stage: {
          uses: 'transfer',
          with: { from: '${{ steps.check.outputs.ref }}', to: './stage.ctf', 'on-conflict': 'skip' },
        },
        release: { uses: 'transfer', with: { from: '${{ steps.stage.outputs.ref }}', to: './release.ctf' } },
      },
    },
  }).withKeys();
  await project.ok('pack good.yaml --to source.ctf');
  await project.ok('sign source.ctf --key acme.key');
  await project.ok('pack other.yaml --to stage.ctf');
  expect((await project.run()).statuses).toEqual({ check: 'done', stage: 'done', release: 'failed' });
  expect(project.exists('release.ctf')).toBe(false);

  project.remove('stage.ctf');
  expect((await project.run()).statuses).toEqual({ check: 'done', stage: 'done', release: 'done' });
});

test.each(['public-key', 'expect-digest'])('an unset value does not turn "%s" off', async (option) => {
  const project = new Project({
    'app.yaml': app('x'),
    'ocm-pipeline.yaml': {
      steps: {
        nothing: { run: 'true' },
        ship: {
          uses: 'export',
          with: { from: './source.ctf', to: './bundle.tar', [option]: '${{ steps.nothing.outputs.unset }}' },
        },
      },
    },
  });
  await project.ok('pack app.yaml --to source.ctf');
  const { code, error } = await project.run();
  expect([code === 0, project.exists('bundle.tar')]).toEqual([false, false]);
  expect(error.message).toMatch(new RegExp(`${option}.*empty`));
});

test('naming one instance of a gate does not let its dependant pass the others', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': {
      steps: {
        gate: { matrix: { n: ['ok', 'bad'] }, run: 'test "$N" = ok', env: { N: '${{ matrix.n }}' } },
        ship: { needs: 'gate', run: 'touch shipped' },
      },
    },
  });
  const [passing] = Object.keys((await project.run()).steps);
  const { code } = await project.run(['run', '--only', passing, '--only', 'ship']);
  expect([code, project.exists('shipped')]).toEqual([1, false]);
});

test('a var that is true or false takes no other word, since any text would count as true', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': { vars: { ship: false }, steps: { ship: { if: 'vars.ship', run: 'touch shipped' } } },
  });
  const { code, stderr } = await project.cli('run --var ship=no');
  expect([code, project.exists('shipped')]).toEqual([2, false]);
  expect(stderr).toContain('the var "ship" is true or false');
});

test('"false" switches off a var whose default is a condition, and stays text for any other expression', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': {
      vars: { ship: '${{ !env.DRY }}', word: "${{ env.WORD || 'none' }}", broken: '${{ fromJSON(env.UNSET) }}' },
      steps: {
        ship: { if: 'vars.ship', run: 'true' },
        text: { if: "vars.word == 'false' && vars.broken == 'true'", run: 'true' },
      },
    },
  });
  const { statuses } = await project.ok('run --var ship=false --var word=false --var broken=true');
  expect(statuses).toEqual({ ship: 'skipped', text: 'done' });
});

test('a script whose input changed while it ran is not remembered', async () => {
  const project = new Project({
    'in.txt': 'old',
    'ocm-pipeline.yaml': {
      steps: {
        copy: { run: 'cat in.txt > out.txt; printf new > in.txt', cache: { inputs: ['in.txt'], outputs: ['out.txt'] } },
      },
    },
  });
  await project.ok('run');
  project.write({ 'in.txt': 'old' });
  expect((await project.ok('run')).statuses).toEqual({ copy: 'done' });
});

test('the state of a run that is under way is not pruned', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': { steps: { wait: { run: 'touch started; until [ -e go ]; do sleep 0.05; done' } } },
  });
  const running = project.start('run');
  await until(() => project.exists('started'));
  const { stderr } = await project.cli('cache prune');
  project.write({ go: '' });
  expect(stderr).toContain('a run is using');
  expect((await running.done).code).toBe(0);
});

test('a "~" that no shell expanded is refused, and makes no folder of that name', async () => {
  const project = new Project({ 'app.yaml': app('x') });
  const { error } = await project.run(['keygen', '~/a.key']);
  expect([error.message, project.exists('~')]).toEqual([expect.stringContaining('only a shell expands'), false]);
});
