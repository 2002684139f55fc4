import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import * as z from 'zod';
import { actionFiles, compositeAction } from '../../scripts/generators/actions.js';
import { ROOT } from '../support/project.js';

test('the source tree calls only itself, through inputs and outputs that the runner declares, and no shell', async () => {
  const { 'action.yml': root, 'actions/run/action.yml': inner, ...composites } = await actionFiles();
  const runner = parse(inner);
  expect(path.posix.join('actions/run', runner.runs.main)).toBe(parse(root).runs.main);
  for (const text of Object.values(composites)) {
    const { runs, outputs } = parse(text);
    expect(runs.steps).toEqual([{ id: 'ocm', uses: '$/actions/run', with: expect.anything() }]);
    expect(Object.keys(runner.inputs)).toEqual(expect.arrayContaining(Object.keys(runs.steps[0].with)));
    expect(Object.keys(runner.outputs)).toEqual(expect.arrayContaining(Object.keys(outputs)));
  }
  const folder = path.join(ROOT, '.github/workflows');
  const called = fs
    .readdirSync(folder)
    .flatMap((name) => fs.readFileSync(path.join(folder, name), 'utf8').match(/(?<=uses: )\S+/g));
  expect(called.filter((name) => !/^(?:\$|actions)\//.test(name))).toEqual([]);
});

test('a new kind becomes an action, unless its names or its words would break one', () => {
  const kindWith = (options) => ({
    kind: 'scan',
    summary: 'Scan.',
    options: z.object(options),
    outputs: { found: 'What.' },
    credentials: ['token'],
  });
  const { inputs, outputs } = parse(
    compositeAction(kindWith({ depth: z.number().describe('How deep.'), token: z.string().optional() }), 'x'),
  );
  expect(inputs).toMatchObject({ depth: { description: 'How deep.', required: true }, token: { default: 'none' } });
  expect(outputs.found.value).toBe('${{ steps.ocm.outputs.found }}');
  expect(() => compositeAction(kindWith({ cache: z.string() }), 'x')).toThrow('every action uses: cache');
  expect(() => compositeAction(kindWith({ a: z.string().describe('Such as ${{ b }}') }), 'x')).toThrow(
    'would evaluate',
  );
});
