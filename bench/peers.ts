// Our speed beside the peers'. Arguments pick rows; none means all. BENCH_SHRINK=8 tries it on an eighth of the work.
import fs from 'node:fs';
import { MiB, RUNS, mebibytes, median, newFolder, ours, report, seconds } from './support/measure.js';
import { copyingPeers, exportingPeers } from './support/peers.js';
import { withRegistry } from './support/registry.js';
import { layer, seed, times } from './support/workload.js';

const shrunk = (amount) => Math.ceil(amount / Number(process.env.BENCH_SHRINK ?? 1));
/** Whoever takes this many times as long as the fastest peer runs only once. */
const OUT_OF_THE_RACE = 3;

/** Each contender gives one result for each of the `goals`. They take turns, so that a busy moment hits all alike. */
async function race(work, goals, contenders) {
  const runs = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  const firstTime = (name) => runs[name][0][0].seconds;
  const peers = Object.keys(runs).filter((name) => name !== 'ours');
  for (let round = 0; round < RUNS; round++) {
    for (const [name, run] of Object.entries(contenders)) {
      const isOut =
        round > 0 && name !== 'ours' && firstTime(name) > OUT_OF_THE_RACE * Math.min(...peers.map(firstTime));
      if (!isOut) runs[name].push(await run());
    }
  }
  for (const [index, [phase, goal]] of Object.entries(goals).entries()) {
    const figure = (name, field) => median(runs[name].map((results) => results[index][field]));
    for (const name of Object.keys(runs)) {
      const cost = `${seconds(figure(name, 'processorSeconds'))} of processor time, ${mebibytes(figure(name, 'peakBytes'))}`;
      report(`${work}, ${phase}`, `${name}: ${seconds(figure(name, 'seconds'))}, ${cost}; runs: ${runs[name].length}`);
    }
    const [fastest] = peers.toSorted((a, b) => figure(a, 'seconds') - figure(b, 'seconds'));
    if (!fastest) continue;
    const ratio = figure(fastest, 'seconds') / figure('ours', 'seconds');
    report(`${work}, ${phase}`, `${ratio.toFixed(2)} times the speed of ${fastest}`, {
      goal: `at least ${goal}`,
      isMet: ratio >= goal,
    });
  }
}

/** Each contender copies into an empty registry, and again for each further goal. */
const copying = (work, link, layerLists, goals) =>
  withRegistry(link, async (source) => {
    const workload = await seed(source, layerLists);
    const tools = {
      ours: (target, cwd) => ours(`transfer ${workload.ref} ${target.url}/prod --copy-resources`, { cwd }),
      ...copyingPeers(workload),
    };
    const series = (copy) => () =>
      withRegistry(link, async (target) => {
        const [cwd, results] = [newFolder(), []];
        while (results.length < Object.keys(goals).length) results.push(await copy(target, cwd));
        fs.rmSync(cwd, { recursive: true });
        return results;
      });
    await race(work, goals, Object.fromEntries(Object.entries(tools).map(([name, copy]) => [name, series(copy)])));
  });

const smallImages = (delayMs, goals) =>
  copying(
    `${shrunk(40)} small images at ${delayMs} ms`,
    { delayMs },
    times(shrunk(40), () => times(3, () => layer(64 * 1024))),
    goals,
  );

const ROWS = {
  near: () => smallImages(40, { cold: 1.1, unchanged: 1 }),
  far: () => smallImages(150, { cold: 1.25, unchanged: 1.5 }),
  large: () =>
    copying(
      `4 images of ${shrunk(128)} MiB`,
      {},
      times(4, () => () => [layer(shrunk(128) * MiB)]),
      { cold: 1 },
    ),
  long: () =>
    withRegistry({ delayMs: 40, bytesPerSecond: 16 * MiB }, async (source) => {
      const workload = await seed(source, [[layer(shrunk(256) * MiB)]]);
      const tools = { ours: (cwd) => ours(`export ${workload.ref} ./out.tar`, { cwd }), ...exportingPeers(workload) };
      const series = (write) => async () => {
        const cwd = newFolder();
        return [await write(cwd).finally(() => fs.rmSync(cwd, { recursive: true }))];
      };
      await race(
        `export of one ${shrunk(256)} MiB layer at 16 MiB/s a connection`,
        { cold: 4 },
        Object.fromEntries(Object.entries(tools).map(([name, write]) => [name, series(write)])),
      );
    }),
};

const picked = process.argv.slice(2);
for (const [name, row] of Object.entries(ROWS)) if (picked.length === 0 || picked.includes(name)) await row();
