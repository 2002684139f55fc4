// Without a renderer each values file is read alone, but a parent may choose another tag for its sub-chart's image.
import path from 'node:path';
import { isObject, type JsonPath } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { valueAt } from '../configure/values.js';
import type { FileSet } from '../files/file-set.js';
import { VALUES_FILE, mapsIn, readChart, withSubCharts } from '../render/chart.js';
import { ValuesText, type ValueChange } from '../yaml/set-values.js';
import { readSplitName } from './split-name.js';

/** Writes each image that a parent has changed in part out in full, so that no digest of the sub-chart's shows through. */
export async function spellOutInherited(task: Task, files: FileSet, folder: string): Promise<void> {
  const file = path.posix.join(folder, VALUES_FILE);
  if (!files.has(file)) return;
  const root = await readChart(task, files, folder);
  const changes = new Map<string, ValueChange>();
  for (const { chart, at } of withSubCharts(root).slice(1)) {
    for (const { map, path: below } of mapsIn(chart.defaults)) {
      const where: JsonPath = [...at, ...below];
      const merged = valueAt(root.defaults, where);
      const field = (key: string): string | undefined => {
        const value = valueAt(merged, [key]);
        return value === undefined || isObject(value) || Array.isArray(value) ? undefined : String(value ?? '');
      };
      const split = readSplitName(field, { owner: String(below.at(-1)), appVersion: chart.appVersion });
      if (!split || split.keys.every((key) => valueAt(merged, [key]) === map[key])) continue;
      for (const key of split.keys) {
        const value = key === 'tag' && field(key) === '' ? chart.appVersion : valueAt(merged, [key]);
        if (value !== undefined)
          changes.set(JSON.stringify([where, key]), { path: [...where, key], value: value ?? '' });
      }
    }
  }
  await files.write(file, new ValuesText((await files.read(file)).text, root.defaults).with([...changes.values()]));
}
