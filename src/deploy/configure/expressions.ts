// As in ocm-controller, the rules are evaluated in one spiff document with the defaults and the user's values.
import { definedEntries, isObject, ownValue, type Json, type JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { Located } from '../../base/yaml/reader.js';
import { evaluateSpiff } from '../../template/spiff/index.js';
import type { ConfigData } from '../config-data.js';
import { valueAt } from './values.js';

const RULES = 'ocmPipelineRules';
const GIVEN = 'ocmPipelineValues';

/** The value of each rule. Expressions reach no file, variable or command. */
export function evaluateRules(
  task: Task,
  { defaults, rules }: NonNullable<ConfigData['configuration']>,
  written: Located,
  values: JsonObject,
): Json[] {
  // The user's values come in as bindings, which are data: `(( … ))` in one would otherwise get past the schema.
  const given: Json[] = [];
  const overlay = (base: JsonObject, overrides: JsonObject): JsonObject => {
    const entries = definedEntries(overrides).map(([key, value]): [string, Json] => {
      const earlier = ownValue(base, key);
      if (isObject(earlier) && isObject(value)) return [key, overlay(earlier, value)];
      return [key, `(( ${GIVEN}.[${given.push(value) - 1}] ))`];
    });
    return { ...base, ...Object.fromEntries(entries) };
  };
  const document: Located = {
    value: { ...overlay(defaults ?? {}, values), [RULES]: (rules ?? []).map(({ value }) => [value]) },
    locate: (at, part) =>
      written.locate(at[0] === RULES ? ['rules', at[1] ?? 0, 'value', ...at.slice(3)] : ['defaults', ...at], part),
  };
  const { value } = evaluateSpiff(document, {
    bindings: { [GIVEN]: given },
    warn: (message, location) => task.warn(message, location),
  });
  return (rules ?? []).map((_rule, index) => valueAt(value, [RULES, index, 0]) ?? null);
}
