import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import * as z from 'zod';
import { defineStep, runStep, writesPath } from '../../../src/index.js';
import { describeDeliveries } from '../../../src/pipeline/report/deliveries.js';
import { component, constructorOf, textResource } from '../../support/components.js';
import { Project } from '../../support/project.js';

const SHOP = 'acme.org/shop:1.0.0';
const BUILT = '${{ steps.build.outputs.ref }}';
const shop = (text) => constructorOf(component('shop', { resources: [textResource('notes', text)] }));
const withSteps = (steps) =>
  new Project({
    ...shop('first'),
    'ocm-pipeline.yaml': { steps: { build: { uses: 'pack' }, ...steps } },
  });
const copyTo = (to, more) => ({ uses: 'transfer', with: { from: BUILT, to, ...more } });
const ending = ({ stderr }) =>
  stderr
    .slice(stderr.search(/^(?:succeeded|failed): /m))
    .trimEnd()
    .split('\n  ')
    .slice(1);

test('a plan, a run, a repeat and a skipped conflict each end with what is true of them', async () => {
  const project = withSteps({
    ship: copyTo(['./a.ctf', './b.ctf'], { 'on-conflict': 'skip' }),
    list: { uses: 'get', with: { from: BUILT, to: 'list.txt' } },
  });
  const plan = (await project.cli('plan')).stdout;
  expect(plan).toMatch(/^\+ build +would run\n[^]*\n\nwould write to a.ctf, b.ctf, list.txt\n$/);

  const first = await project.ok();
  expect(ending(first)).toEqual([`delivered ${SHOP} to a.ctf, b.ctf`, 'wrote list.txt']);
  expect(first.stderr).toMatch(/^> ship +running\n(?:.*\n)*?\| ship +a.ctf: copied: \d blobs \([^)]*\)$/m);
  expect(first.steps.ship).toMatchObject({
    reason: 'it has not finished before',
    delivered: ['a.ctf', 'b.ctf'].map((name) => ({ place: project.path(name), items: [SHOP], changed: true })),
  });
  expect(ending(await project.ok())).toEqual([`up to date: ${SHOP} in a.ctf, b.ctf`, 'wrote list.txt']);

  project.remove('b.ctf');
  expect((await project.cli('plan')).stdout).toContain(
    `would deliver ${SHOP} to b.ctf\nup to date: ${SHOP} in a.ctf\n`,
  );
  const other = await project.write(shop('second')).ok();
  expect(other.stderr).toMatch(/^> build +running +.* changed$/m);
  expect(ending(other)).toEqual([`delivered ${SHOP} to b.ctf`, 'wrote list.txt']);

  project.remove('component-constructor.yaml');
  expect((await project.cli('plan')).stdout).toMatch(/would fail[^]*which would run\n$/);
});

test('a failed run names the targets that it has finished, and no secret', async () => {
  const project = withSteps({
    some: copyTo(['./good.ctf', './file/bad.ctf']),
    hidden: copyTo('${{ secrets.TARGET }}'),
    after: { needs: 'some', ...copyTo('./never.ctf') },
    list: { uses: 'get', with: { from: BUILT, to: '${{ secrets.LIST }}' } },
  }).write({ file: 'in the way' });
  const run = await project.run('run', { env: { TARGET: project.path('hush.ctf'), LIST: project.path('hush.txt') } });
  expect([run.code, ...ending(run)]).toEqual([1, `delivered ${SHOP} to ***, good.ctf`, 'wrote ***']);
  expect(JSON.stringify(Object.values(run.steps).map(({ delivered }) => delivered))).not.toContain('hush');
});

test('pack delivers nothing where the target keeps another version', async () => {
  const project = new Project(shop('first'));
  const pack = async () =>
    (await project.ok('pack --to ./a.ctf --on-conflict skip')).stderr.match(/^(?:delivered|up to date).*/gm);
  expect(await pack()).toEqual([`delivered ${SHOP} to a.ctf`]);
  project.write(shop('second'));
  expect([await pack(), await pack()]).toEqual([null, null]);
});

test('a kind that says nothing is known by the marks on its options, and by the files that are there', async () => {
  const project = new Project();
  const note = defineStep({
    kind: 'note',
    summary: 'Writes the first of its files.',
    options: z.object({ to: writesPath(z.array(z.string())) }),
    outputs: {},
    run: ({ to }, context) => (fs.writeFileSync(context.path(to[0]), ''), {}),
  });
  const { steps } = await runStep('note', { to: ['a', 'b'] }, { cwd: project.dir, env: project.env, kinds: [note] });
  expect(steps.note.delivered).toEqual([{ place: project.path('a'), items: [], changed: true }]);
});

test('the ending stays short for many versions and targets', () => {
  const names = (count, prefix) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);
  const linesOf = (pairs) =>
    describeDeliveries({
      steps: Object.fromEntries(
        pairs.map(([place, items], index) => [index, { status: 'done', delivered: [{ place, items, changed: true }] }]),
      ),
    });
  expect(linesOf(names(50, 'r').map((place) => [place, names(1000, 'v')]))).toEqual([
    'delivered v0, v1, v2 and 997 more to r0, r1, r2 and 47 more',
  ]);
  expect(
    linesOf([
      [path.resolve('key'), []],
      ['r', []],
    ]),
  ).toEqual(['wrote r, key']);
  expect(linesOf(names(1000, 'v').map((item) => ['r\n', [item]]))).toEqual(['delivered v0, v1, v2 and 997 more to r ']);
  expect(linesOf(names(50, 'r').map((place) => [place, [`for-${place}`]])).slice(6)).toEqual([
    'delivered for-r6 to r6',
    'and more in 43 places, which the JSON report lists',
  ]);
});
