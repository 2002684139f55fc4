import { expect, test } from '@jest/globals';
import * as z from 'zod';
import { component, constructorOf } from './support/components.js';
import { InputError, defineStep, planPipeline, runPipeline, runStep, validatePipeline } from './support/library.js';
import { Project } from './support/project.js';

const optionsFor = (project, more = {}) => ({ cwd: project.dir, env: project.env, ...more });

test('runPipeline gives the report, and tells of each step as it goes', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': {
      name: 'demo',
      vars: { who: null },
      steps: { hi: { run: 'echo "hi $WHO"', env: { WHO: '${{ vars.who }}' } } },
    },
  });
  const events = [];
  const report = await runPipeline(
    optionsFor(project, { vars: { who: 'you' }, onEvent: (event) => events.push(event) }),
  );
  expect(report).toMatchObject({ status: 'succeeded', steps: { hi: { status: 'done' } } });
  expect(events).toEqual([
    { type: 'run-started', name: 'demo', steps: [{ id: 'hi', kind: 'run', needs: [] }] },
    { type: 'step-started', step: 'hi', reason: 'it always runs' },
    { type: 'step-log', step: 'hi', text: 'hi you' },
    { type: 'step-finished', step: 'hi', report: report.steps.hi },
  ]);
});

test('a mistake in the file is thrown with its places; a failed step is reported', async () => {
  const project = new Project({ 'ocm-pipeline.yaml': 'steps:\n  a:\n    uses: nope\n' });
  const error = await validatePipeline(optionsFor(project)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.problems[0].location).toMatchObject({ line: 3, column: 11 });
  expect(await runStep('get', { from: './nothing' }, optionsFor(project))).toMatchObject({
    status: 'failed',
    steps: { get: { error: { code: 'NOT_FOUND' } } },
  });
});

test('a kind of your own is validated, wired, cached and planned like a built-in one', async () => {
  const posted = new Set();
  const log = [];
  const announce = defineStep({
    kind: 'announce',
    summary: 'Post a release.',
    options: z.object({ text: z.string(), loud: z.boolean().default(false) }),
    outputs: { id: 'The post.' },
    async prepare({ text, loud }, context) {
      const board = await context.lease({
        key: 'board',
        open: () => (log.push('open'), posted),
        close: () => void log.push('close'),
      });
      const post = loud ? text.toUpperCase() : text;
      return {
        run: async () => (board.add(post), { id: post }),
        probe: async () => (board.has(post) ? post : undefined),
      };
    },
  });
  const project = new Project({
    ...constructorOf(component('app')),
    'ocm-pipeline.yaml': {
      steps: {
        build: { uses: 'pack' },
        tell: {
          uses: 'announce',
          matrix: { loud: [true, false] },
          with: { text: 'v${{ steps.build.outputs.version }}', loud: '${{ matrix.loud }}' },
        },
      },
    },
  });
  const options = optionsFor(project, { kinds: [announce] });
  expect((await runPipeline(options)).steps['tell[true]'].outputs).toEqual({ id: 'V1.0.0' });
  expect(log).toEqual(['open', 'close']);

  posted.delete('v1.0.0');
  expect((await planPipeline(options)).steps).toMatchObject({
    'tell[true]': { status: 'cached' },
    'tell[false]': { status: 'pending' },
  });
  await expect(runStep('announce', { txt: 'x' }, options)).rejects.toThrow('Did you mean "text"?');
});

test('a signal cancels the run and releases what was leased', async () => {
  const controller = new AbortController();
  let isOpen = false;
  const hang = defineStep({
    kind: 'hang',
    summary: 'Wait.',
    options: z.object({}),
    outputs: {},
    async run(_options, context) {
      await context.lease({ key: 'thing', open: () => (isOpen = true), close: () => void (isOpen = false) });
      setImmediate(() => controller.abort());
      return new Promise((_resolve, reject) => context.signal.addEventListener('abort', reject));
    },
  });
  expect(
    (await runStep('hang', {}, optionsFor(new Project(), { kinds: [hang], signal: controller.signal }))).status,
  ).toBe('cancelled');
  expect(isOpen).toBe(false);
});
