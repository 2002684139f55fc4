import { Numeral, formatPath, mapScalars, type JsonPath } from '../base/json.js';
import type { Task } from '../base/task.js';
import type { Located } from '../base/yaml/reader.js';

/** Where any value may stand, so that nothing says whether a number or text was meant. */
function isFreeValue(path: JsonPath): boolean {
  const after = (parent: string, gap: number): unknown => path.includes(parent) && path[path.indexOf(parent) + gap];
  return after('labels', 2) === 'value' || ['json', 'formattedJson'].includes(String(after('input', 1)));
}

/** `1.10`, `010` and an integer above 2^53 are other numbers to the OCM CLIs, and in a signature, than they look. */
export function warnOfNumerals(task: Pick<Task, 'warn'>, document: Located): void {
  mapScalars(document.value, (scalar, path) => {
    const isLarge = scalar instanceof Numeral && /^-?[1-9]\d*$/.test(scalar.text);
    // The JSON of an input keeps every digit.
    if (scalar instanceof Numeral && isFreeValue(path) && (!isLarge || path.includes('labels'))) {
      const reading = isLarge
        ? 'too large for a signature to cover every digit'
        : `which OCM reads as the number ${scalar.value}`;
      task.warn(
        `${formatPath(path)} is ${scalar.text}, ${reading}. Write "${scalar.text}" for text.`,
        document.locate(path),
      );
    }
    return scalar;
  });
}
