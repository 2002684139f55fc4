// The user's values for Helm. A command line has only text, and to a template the text "false" is true.
import { InputError } from '../../base/errors.js';
import { definedEntries, isObject, mapScalars, type Json, type JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import type { Chart } from '../render/chart.js';
import { typesOfChart, type TypesAt } from './chart-types.js';
import { asOneOf, nested, overValuesFiles, valueAt, type UserValues, type ValuesOptions } from './values.js';

/** Kubernetes takes only text in these. */
const MAP_OF_TEXTS = /(?:annotations|labels|selector|env|envVars)$/i;
const KEY_OF_TEXT = /(?:tag|version|password|token|secret|key|name)$/i;
/** Helm gets a number as a float, and prints a longer one with an exponent. */
const SHORT_INTEGER = /^(?:0|-?[1-9]\d{0,5})$/;

/** Text in `values` takes the type that the chart has in its place. Files have types of their own, and keep them. */
export async function readChartValues(task: Task, options: ValuesOptions, chart: Chart): Promise<UserValues> {
  const typesAt = await typesOfChart(chart);
  const given = definedEntries(options.values ?? {}).map(([name, value]) => typedEntry(chart, typesAt, name, value));
  return overValuesFiles(task, options, given);
}

function typedEntry(chart: Chart, typesAt: TypesAt, name: string, value: Json): JsonObject {
  if (/\[\d+\]/.test(name))
    throw new InputError(
      `"${name}" in "values" names an item, but Helm replaces a list whole. Give the whole list, as JSON or in "values-from".`,
    );
  const at = keysOf(
    chart.defaults,
    name.split(/(?<!\\)\./).map((key) => key.replaceAll('\\.', '.')),
  );
  const typed = mapScalars(value, (scalar, below) => {
    if (typeof scalar !== 'string' || below.some((key) => typeof key === 'number')) return scalar;
    const place = [...at, ...below.map(String)];
    const types = typesAt(place);
    const soundsLikeText = KEY_OF_TEXT.test(place.at(-1) ?? '');
    // A chart may have `tag: 1.25`, but as a number 1.30 would reach the template as 1.3.
    if (soundsLikeText && /^[\d.]+$/.test(scalar) && !(types.length > 0 && SHORT_INTEGER.test(scalar))) return scalar;
    if (types.length > 0) return asChartType(scalar, types);
    // Inside a map, quotes were the user's choice.
    return isObject(value) || at.slice(0, -1).some((key) => MAP_OF_TEXTS.test(key)) ? scalar : byItsLook(scalar);
  });
  return nested(at, typed);
}

/** A dot is part of a key where the defaults have that key, as in `grafana.ini`. */
function keysOf(defaults: Json | undefined, parts: readonly string[]): string[] {
  if (parts.length === 0) return [];
  const known = parts.findLastIndex(
    (_part, index) => valueAt(defaults, [parts.slice(0, index + 1).join('.')]) !== undefined,
  );
  const length = Math.max(known, 0) + 1;
  const key = parts.slice(0, length).join('.');
  return [key, ...keysOf(valueAt(defaults, [key]), parts.slice(length))];
}

function asChartType(text: string, types: readonly string[]): Json {
  const takesText = types.includes('string');
  const word = resolvePlainScalar(text, 'ocm');
  if (types.includes('boolean') && typeof word === 'boolean' && (!takesText || text === String(word))) return word;
  if (types[0] === 'string') return text;
  if (text === 'null') return null;
  return asOneOf(
    text,
    types.filter((type) => type !== 'string'),
  );
}

/** Where the chart is silent, much as `helm --set` does. */
function byItsLook(text: string): Json {
  return SHORT_INTEGER.test(text) ? Number(text) : asOneOf(text, ['boolean']);
}
