// What a run costs that has nothing to do.
import fs from 'node:fs';
import path from 'node:path';
import { ROOT, newFolder, ours, report, sideBySide, timed } from './support/measure.js';

const cwd = newFolder();
fs.cpSync(path.join(ROOT, 'examples/quickstart'), cwd, { recursive: true });
await ours('run', { cwd });

const { node, version, cached, verified } = await sideBySide(
  {
    node: () => timed(process.execPath, ['-e', '0']),
    version: () => ours('--version'),
    cached: () => ours('run --only deliver', { cwd }),
    verified: () => ours('run', { cwd }),
  },
  21,
);
for (const [work, time, most] of [
  ['`--version`', version, 100],
  ["the quickstart's four cached steps", cached],
  ['the same and its `verify`, which always runs', verified],
]) {
  const extra = Math.round((time - node) * 1000);
  report(work, `${extra} ms more than the ${Math.round(node * 1000)} ms of bare \`node\``, {
    goal: most && `at most ${most} ms`,
    isMet: extra <= most,
  });
}
