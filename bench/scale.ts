// Ten times the input should cost about ten times the time.
import fs from 'node:fs';
import path from 'node:path';
import { component } from '../__tests__/support/components.js';
import { mebibytes, newFolder, ours, report, seconds } from './support/measure.js';

function chainOfSteps(count) {
  const cwd = newFolder();
  const step = (index) => ({
    uses: 'render',
    with: { file: index === 0 ? 'note.txt' : `\${{ steps.s${index - 1}.outputs.path }}`, to: `out/${index}.txt` },
  });
  fs.writeFileSync(path.join(cwd, 'note.txt'), 'Hello');
  fs.writeFileSync(
    path.join(cwd, 'ocm-pipeline.yaml'),
    JSON.stringify({
      steps: Object.fromEntries(Array.from({ length: count }, (_unused, index) => [`s${index}`, step(index)])),
    }),
  );
  return ours('run', { cwd });
}

function folderOfFiles(count) {
  const cwd = newFolder();
  for (let index = 0; index < count; index++) {
    const folder = path.join(cwd, 'tree', String(index % 100));
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(path.join(folder, `${index}.txt`), `file ${index}\n`);
  }
  const resources = [{ name: 'tree', type: 'directoryTree', input: { type: 'dir', path: 'tree' } }];
  fs.writeFileSync(path.join(cwd, 'component-constructor.yaml'), JSON.stringify(component('app', { resources })));
  return ours('pack', { cwd });
}

for (const [work, run, count] of [
  ['a pipeline of 2,000 steps', chainOfSteps, 2000],
  ['a directory of 100,000 files', folderOfFiles, 100_000],
]) {
  const [small, large] = [await run(count / 10), await run(count)];
  const ratio = large.seconds / small.seconds;
  const figure = `${seconds(large.seconds)} against ${seconds(small.seconds)}, ${ratio.toFixed(1)} times; peak memory ${mebibytes(large.peakBytes)}`;
  report(`${work}, against a tenth`, figure, { goal: 'at most 12', isMet: ratio <= 12 });
}
