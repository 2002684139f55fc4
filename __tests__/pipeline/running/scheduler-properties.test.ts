import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import * as z from 'zod';
import { defineStep, runPipeline } from '../../support/library.js';
import { Project } from '../../support/project.js';

const node = fc.record({
  needs: fc.array(fc.nat(), { maxLength: 3 }),
  fails: fc.nat(5).map((n) => n === 0),
  ticks: fc.nat(4),
});

test('in any graph a step runs once, after what it needs, unless something before it failed', async () => {
  const project = new Project();
  const property = fc.asyncProperty(
    fc.array(node, { minLength: 1, maxLength: 15, size: 'max' }),
    fc.integer({ min: 1, max: 4 }),
    async (nodes, concurrency) => {
      const needsOf = (index) => (index === 0 ? [] : nodes[index].needs.map((n) => n % index));
      const [started, ended] = [[], new Set()];
      const violations = [];
      const work = defineStep({
        kind: 'work',
        summary: 'Work.',
        options: z.object({ index: z.number() }),
        outputs: {},
        async run({ index }) {
          if (started.push(index) - ended.size > concurrency || !needsOf(index).every((needed) => ended.has(needed)))
            violations.push(index);
          for (let tick = 0; tick < nodes[index].ticks; tick++) await new Promise(setImmediate);
          ended.add(index);
          if (nodes[index].fails) throw new Error('failed');
          return {};
        },
      });
      const steps = nodes.map((_node, index) => [
        `s${index}`,
        { uses: 'work', with: { index }, needs: needsOf(index).map((needed) => `s${needed}`) },
      ]);
      project.write({ 'ocm-pipeline.yaml': { steps: Object.fromEntries(steps.reverse()) } });
      const report = await runPipeline({ cwd: project.dir, env: project.env, kinds: [work], concurrency });

      const expected = [];
      for (const [index, { fails }] of nodes.entries())
        expected.push(
          needsOf(index).some((needed) => expected[needed] !== 'done') ? 'skipped' : fails ? 'failed' : 'done',
        );
      expect(nodes.map((_node, index) => report.steps[`s${index}`].status)).toEqual(expected);
      expect([violations, started.length, report.status]).toEqual([
        [],
        expected.filter((status) => status !== 'skipped').length,
        expected.includes('failed') ? 'failed' : 'succeeded',
      ]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
