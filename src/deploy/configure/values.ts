// The user's values: files in order, then the inline ones.
import path from 'node:path';
import { InputError, type Location } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import {
  Numeral,
  definedEntries,
  isObject,
  ownValue,
  tryParseJson,
  type Json,
  type JsonObject,
  type JsonPath,
} from '../../base/json.js';
import { ConfidentialText, displayPath, readSourceText } from '../../base/text/source-text.js';
import { suggest } from '../../base/text/suggest.js';
import type { Task } from '../../base/task.js';
import { parseYaml, partOf, unlocated, type Located } from '../../base/yaml/reader.js';
import { warnOfBooleanWords } from '../../template/render-file.js';
import { exportCue } from '../cue.js';

export interface ValuesOptions {
  readonly values?: JsonObject;
  readonly 'values-from'?: readonly string[];
  readonly 'sub-path'?: string;
}

/** What the rules say about the values. */
interface Expectations {
  readonly defaults?: JsonObject | null;
  readonly schema?: JsonObject | null;
}

export interface UserValues {
  readonly value: JsonObject;
  /** Where the value at this path was written, if in a file. */
  locate(at: JsonPath, part?: 'key' | 'value'): Location | undefined;
}

export function readValues(task: Task, options: ValuesOptions, expected: Expectations = {}): Promise<UserValues> {
  const given = definedEntries(options.values ?? {}).map(([key, value]) => inline(key, value, expected));
  return overValuesFiles(task, options, given);
}

/** `given` stands for the option `values`, once its names are nested and its texts typed. */
export async function overValuesFiles(
  task: Task,
  options: ValuesOptions,
  given: readonly JsonObject[],
): Promise<UserValues> {
  const { 'values-from': files = [], 'sub-path': subPath } = options;
  if (subPath !== undefined && files.length === 0)
    throw new InputError('"sub-path" picks a part of the files in "values-from", but there are none.');
  const layers: Located[] = [];
  for (const written of files) layers.push(await readValuesFile(task, task.path(written), subPath));
  layers.push(unlocated(given.reduce(merge, {})));
  return {
    value: layers.map(({ value }) => (isObject(value) ? value : {})).reduce(merge, {}),
    locate: (at, part) => layers.findLast(({ value }) => valueAt(value, at) !== undefined)?.locate(at, part),
  };
}

/** Maps are merged key by key; a list, like any other value, replaces what was there. */
function merge(base: JsonObject, overrides: JsonObject): JsonObject {
  const merged = definedEntries(overrides).map(([key, value]): [string, Json] => {
    const earlier = ownValue(base, key);
    return [key, isObject(earlier) && isObject(value) ? merge(earlier, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

export function valueAt(whole: Json | undefined, at: JsonPath): Json | undefined {
  return at.reduce<Json | undefined>(
    (value, key) =>
      Array.isArray(value) ? value[Number(key)] : isObject(value) ? ownValue(value, String(key)) : undefined,
    whole,
  );
}

async function readValuesFile(task: Task, file: string, subPath: string | undefined): Promise<Located> {
  const name = displayPath(file);
  let part = file.endsWith('.cue') && (await statOf(file)) ? await readCue(task, file) : await readYaml(task, file);
  for (const key of subPath?.split('.') ?? []) {
    if (valueAt(part.value, [key]) === undefined) {
      const hint = suggest(key, isObject(part.value) ? Object.keys(part.value) : []);
      const message = `${name} has no "${key}" for the sub-path "${subPath}".${hint}`;
      throw new InputError({ message, location: part.locate([]) }, { code: 'NOT_FOUND' });
    }
    part = partOf(part, [key]);
  }
  if (part.value === null) task.warn(`${name} holds no values. Check that it was saved in full.`);
  if (part.value === null || isObject(part.value)) return part;
  throw new InputError({
    message: `the values in ${name} must be a map, such as "replicas: 2".`,
    location: part.locate([]),
  });
}

/** Values may be passwords, so no message quotes their lines. */
async function readYaml(task: Task, file: string): Promise<Located> {
  const document = parseYaml(await readSourceText(file, { confidential: true }), 'ocm');
  warnOfBooleanWords(task, document);
  return document;
}

async function readCue(task: Task, file: string): Promise<Located> {
  const args = [`./${path.basename(file)}`];
  return unlocated(await exportCue(task, { what: displayPath(file), args, cwd: path.dirname(file) }));
}

/** A command line has only flat text: `ui.replicas=3` means a number in a map, if that is what the rules expect. */
function inline(key: string, value: Json, { defaults, schema }: Expectations): JsonObject {
  const isKnownAsItIs = valueAt(defaults, [key]) !== undefined || valueAt(schema, ['properties', key]) !== undefined;
  const at = isKnownAsItIs ? [key] : key.split('.');
  const typed = (item: Json, place: readonly string[]): Json => {
    if (isObject(item))
      return Object.fromEntries(definedEntries(item).map(([name, inner]) => [name, typed(inner, [...place, name])]));
    const declared = valueAt(schema, [...place.flatMap((name) => ['properties', name]), 'type']);
    return typeof item === 'string' ? asOneOf(item, [declared ?? typeOf(valueAt(defaults, place))].flat()) : item;
  };
  return nested(at, typed(value, at));
}

export function nested([first = '', ...rest]: readonly string[], value: Json): JsonObject {
  return { [first]: rest.length > 0 ? nested(rest, value) : value };
}

export function typeOf(value: Json | undefined): string {
  if (value === undefined || value === null) return 'string';
  return Array.isArray(value) ? 'array' : value instanceof Numeral ? 'number' : typeof value;
}

export function asOneOf(text: string, types: readonly Json[]): Json {
  const parsed = types.includes('string') ? undefined : tryParseJson(text);
  const wanted = types.map((type) => (type === 'integer' ? 'number' : type));
  if (parsed === undefined || !wanted.includes(typeOf(parsed))) return text;
  // Read as YAML, its numbers keep their spelling.
  return parseYaml(new ConfidentialText('"values"', text.trim()), 'core').value;
}
