// From the text of an action's inputs to the options of a step.
import { InputError } from '../base/errors.js';
import { definedEntries, type Json, type JsonObject } from '../base/json.js';
import type { Kind } from '../pipeline/file/model.js';
import { describeOptions, type OptionInfo } from '../pipeline/kind/options.js';
import { trustOptions } from '../steps/shared/trust.js';
import { parseList, parseMap } from './input-text.js';

/** The default of a guarded input, so that leaving it out differs from giving it an empty value. */
export const NOT_GIVEN = 'none';

/**
 * An unset secret or job output arrives as empty text. For an option that asks for a check, taking that as "not given"
 * would turn the check off unnoticed.
 */
export function isGuarded(kind: Kind, { name, shape }: OptionInfo): boolean {
  const saysWhomToTrust = name in trustOptions && name !== 'signature' && shape === 'text';
  return saysWhomToTrust || name === 'expect-digest' || (kind.credentials?.includes(name) ?? false);
}

export function stepOptionsOf(kind: Kind, given: JsonObject): JsonObject {
  const infos = new Map(describeOptions(kind).map((info) => [info.name, info]));
  const entries = definedEntries(given).flatMap(([name, value]): [string, Json][] => {
    const info = infos.get(name);
    const isEmpty = value === null || (typeof value === 'string' && value.trim() === '');
    if (info && isGuarded(kind, info)) {
      if (value === NOT_GIVEN) return [];
      if (isEmpty) {
        throw new InputError(
          `"${name}" is empty. Check that the secret, variable or output that it comes from is set for this job.`,
        );
      }
    }
    if (isEmpty) return [];
    if (typeof value !== 'string') return [[name, value]];
    if (info?.shape === 'list') return [[name, parseList(value)]];
    // A block scalar in the workflow ends with a line break that nobody means.
    return [[name, info?.shape === 'map' ? parseMap(name, value) : value.replace(/\r?\n$/, '')]];
  });
  return Object.fromEntries(entries);
}
