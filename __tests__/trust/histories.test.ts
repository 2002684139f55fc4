// Random histories of the product's steps and of other people's doings. CONTRIBUTING.md says how to play others.
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Model } from '../support/history/model.js';
import { MISHAPS, STEPS, TOUR, histories } from '../support/history/moves.js';
import { World, startRegistries } from '../support/history/world.js';

const numRuns = Number(process.env.HISTORIES ?? 12);
const seed = Number(process.env.HISTORY_SEED ?? 1);

test(
  'after any history, all that was delivered verifies, serves its own images, and is as it would be without state',
  async () => {
    const registries = await startRegistries();
    const succeeded = {};
    const play = async (history) => {
      const model = new Model(new World(registries));
      for (const move of history) {
        if (await (STEPS[move.name] ?? MISHAPS[move.name])(model, move))
          succeeded[move.name] = (succeeded[move.name] ?? 0) + 1;
        await model.check();
      }
      model.world.end();
    };
    await fc.assert(fc.asyncProperty(histories, play), {
      numRuns,
      seed,
      examples: [[TOUR]],
      path: process.env.HISTORY_PATH,
      includeErrorInReport: true,
      endOnFailure: !process.env.SHRINK,
    });
    if (process.env.HISTORIES) process.stderr.write(`steps that succeeded: ${JSON.stringify(succeeded)}\n`);
    // Otherwise a product that refuses everything would pass.
    expect(Object.keys(succeeded).sort()).toEqual(Object.keys(STEPS).sort());
  },
  numRuns * 20_000,
);
