// Reading files that hold credentials. A mistake is located, but no value near it is repeated.
import type * as z from 'zod';
import { InputError, type Problem } from '../base/errors.js';
import { definedEntries, isObject, ownValue, type Json, type JsonPath } from '../base/json.js';
import { check } from '../base/schema.js';
import type { SourceText } from '../base/text/source-text.js';
import type { YamlDialect } from '../base/yaml/scalars.js';
import { parseSloppyYaml, type Located, type Slip, type YamlDocument } from '../base/yaml/reader.js';

/** The reader's messages that cannot hold a value. The parser's own may, as may the name of a tag or an anchor. */
const HARMLESS = /^(?:this line is indented|a key must|values nest|aliases expand)/;

type Syntax = YamlDialect | 'json';

function syntaxMistake(syntax: Syntax, line = ''): string {
  if (line.includes('\u00a0')) return 'this line holds a no-break space. Replace it with a plain one.';
  if (syntax === 'json') return 'invalid JSON. Check the quotes, commas and brackets here, and remove any comment.';
  return 'invalid YAML. Check the indentation, and quote a value that holds ": " or starts with a symbol such as ! * & @ %.';
}

/** A tag is not among them: in such a file it is a password that starts with "!", and would be read as empty. */
const FORGIVEN: Partial<Record<Slip, string>> = {
  'duplicate key': 'this key is set a second time, and this value counts.',
  'second document': 'a second document starts here, and is ignored.',
};

export function parseConfidential(source: SourceText, syntax: Syntax, warn?: (problem: Problem) => void): YamlDocument {
  try {
    return parseSloppyYaml(source, syntax === 'json' ? 'core' : syntax, (slip, location) => {
      const message = FORGIVEN[slip];
      if (message) warn?.({ message, location });
      return message !== undefined;
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const problems = error.problems.map(({ message, location }) => ({
      message: HARMLESS.test(message)
        ? message
        : syntaxMistake(syntax, source.text.split('\n')[(location?.line ?? 0) - 1]),
      location,
    }));
    throw new InputError(problems, { code: error.code });
  }
}

/** A mistake that comes of a value left blank. Both OCM CLIs mind those only once the entry is used. */
export class BlankValue extends InputError {}

/** As in Go, a blank value that the schema has no use for is as good as none. */
export function validateConfidential<T>(schema: z.ZodType<T>, input: Located): T {
  const first = check(schema, input);
  if (!first.problems) return first.value;
  const blanks = first.problems.filter(({ path }) => isBlankAt(input, path));
  const value = blanks.reduceRight((rest, { path }) => without(rest, path), input.value);
  const second = check(schema, { value, locate: (path, part) => input.locate(path, part) });
  if (!second.problems) return second.value;
  const others = first.problems.filter((problem) => !blanks.includes(problem));
  throw others.length > 0 ? new InputError(others.map(withoutValue)) : new BlankValue(blanks.map(withoutValue));
}

export function isBlank(value: Json | undefined): boolean {
  return value === null || value === '';
}

function isBlankAt({ value }: Located, path: JsonPath): boolean {
  const step = (at: Json | undefined, key: string | number): Json | undefined =>
    Array.isArray(at) ? at[Number(key)] : isObject(at) ? ownValue(at, String(key)) : undefined;
  return isBlank(path.reduce(step, value));
}

function without(value: Json, [key, ...rest]: JsonPath): Json {
  const kept = (child: Json, at: string | number): Json[] =>
    at !== key ? [child] : rest.length > 0 ? [without(child, rest)] : [];
  if (Array.isArray(value)) return value.flatMap(kept);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    definedEntries(value).flatMap(([name, child]) => kept(child, name).map((one) => [name, one])),
  );
}

function withoutValue({ message, location }: Problem): Problem {
  const discreet = message
    .replace(/, but is (?!a list|a map|empty|true|false).*$/s, '.')
    // In `{password:secret}`, which lacks a space, the secret is a part of the key.
    .replace(/^("[^"]*?:)(?!\d+[".])[^"]+"/, '$1…"');
  return { message: discreet, location };
}
