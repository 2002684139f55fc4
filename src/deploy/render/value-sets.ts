// The values that a chart is rendered with.
import { InputError } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { readChartValues } from '../configure/chart-values.js';
import { readValues } from '../configure/values.js';
import { mergeValues, type Chart } from './chart.js';
import type { Deployable } from './deployables.js';

export interface ValueSetOptions {
  readonly values?: JsonObject;
  readonly 'values-from'?: readonly string[];
  readonly 'value-sets'?: readonly string[];
}

export interface ValueSet {
  /** The file that it adds to the common values. */
  readonly name?: string;
  readonly values: JsonObject;
}

export function hasValues(options: ValueSetOptions): boolean {
  const { values = {}, 'values-from': files = [], 'value-sets': sets = [] } = options;
  return Object.keys(values).length + files.length + sets.length > 0;
}

export function requireChartFor(options: ValueSetOptions, deployables: readonly Deployable[], where: string): void {
  if (hasValues(options) && !deployables.some(({ kind }) => kind === 'chart'))
    throw new InputError(`values are for a chart, but ${where} holds none. Leave them out.`);
}

/** The common values alone, and then with each further set on top. */
export async function readValueSets(task: Task, options: ValueSetOptions, chart?: Chart): Promise<ValueSet[]> {
  const common = (await (chart ? readChartValues(task, options, chart) : readValues(task, options))).value;
  const sets: ValueSet[] = [{ values: common }];
  for (const file of options['value-sets'] ?? []) {
    const { value } = await readValues(task, { 'values-from': [file] });
    sets.push({ name: displayPath(task.path(file)), values: mergeValues(common, value) });
  }
  return sets;
}
