import { InputError } from '../../base/errors.js';
import type { Task } from '../../base/task.js';
import { partOf } from '../../base/yaml/reader.js';
import { warnOfBooleanWords } from '../../template/render-file.js';
import type { Assignment } from '../assignments.js';
import type { ConfigData } from '../config-data.js';
import { checkValues } from './check-values.js';
import { evaluateRules } from './expressions.js';
import { readValues, type ValuesOptions } from './values.js';

export async function configurationAssignments(
  task: Task,
  rules: ConfigData,
  options: ValuesOptions,
): Promise<Assignment[]> {
  const { configuration } = rules;
  if (!configuration) throw new InputError(`${rules.name} has no "configuration". Add it, or name other rules.`);
  warnOfBooleanWords(task, rules.written, (key) => key === 'additionalProperties');
  const values = await readValues(task, options, configuration);
  await checkValues(rules, values);
  const written = partOf(rules.written, ['configuration']);
  const results = evaluateRules(task, configuration, written, values.value);
  return (configuration.rules ?? []).map(({ file, path }, index) => ({
    file,
    path,
    value: results[index] ?? null,
    mayAdd: true,
    fileAt: written.locate(['rules', index, 'file']),
    pathAt: written.locate(['rules', index, 'path']),
  }));
}
