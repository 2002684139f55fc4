// A workflow can give an action nothing but text. These are the ways to write a list or a map in it.
import { InputError } from '../base/errors.js';
import { Numeral, isObject, mapScalars, tryParseJson, type Json, type JsonObject } from '../base/json.js';
import { ConfidentialText } from '../base/text/source-text.js';
import { parseYaml } from '../base/yaml/reader.js';

const PAIR = /^\s*([\w./-]+)\s*=(.*)$/s;

function linesOf(text: string): string[] {
  return text.replace(/^\uFEFF/, '').split(/\r\n?|\n/);
}

/** One item a line, or a JSON array such as the output `refs`. A comma is text, as in ">=1.2, <2". */
export function parseList(text: string): string[] {
  const json = tryParseJson(text.trim());
  if (Array.isArray(json) && json.every((item) => typeof item === 'string')) return json;
  return linesOf(text)
    .map((line) => line.trim().replace(/^-\s+/, ''))
    .filter(Boolean);
}

/** `name=value` lines, or a YAML or JSON map. The text may hold secrets, so no message repeats it. */
export function parseMap(input: string, text: string): JsonObject {
  const lines = linesOf(text);
  const filled = [...lines.entries()].filter(([, line]) => !/^\s*(?:#|$)/.test(line));
  if (!PAIR.test(filled[0]?.[1] ?? '')) return parseYamlMap(input, lines.join('\n'));
  const pairs = new Map<string, string>();
  for (const [index, line] of filled) {
    const [, name, value = ''] = PAIR.exec(line) ?? [];
    const place = `line ${index + 1} of the input "${input}"`;
    const cure = 'For a value of several lines, write a YAML map: name: ${{ toJSON(value) }}';
    if (name === undefined) throw new InputError(`${place} is not name=value. ${cure}`);
    if (pairs.has(name)) throw new InputError(`${place} sets a name a second time. Remove one of the two.`);
    pairs.set(name, value.trim());
  }
  return Object.fromEntries(pairs);
}

function parseYamlMap(input: string, text: string): JsonObject {
  let value: Json;
  try {
    ({ value } = parseYaml(new ConfidentialText(input, text), 'core'));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // An input is no file, so the place goes into the words and not into an annotation.
    throw new InputError(
      error.problems.map(({ message, location }) => ({
        message: `line ${location?.line ?? 1} of the input "${input}": ${message}`,
      })),
    );
  }
  const map = mapScalars(value ?? {}, (scalar) => (scalar instanceof Numeral ? scalar.text : scalar));
  if (isObject(map)) return map;
  throw new InputError(`the input "${input}" is not a map. Write name=value lines, or "name: value" as in YAML.`);
}
