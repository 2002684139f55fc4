import * as z from 'zod';
import { InputError, type Problem } from './errors.js';
import { Numeral, formatPath, isObject, type Json, type JsonPath } from './json.js';
import { suggest } from './text/suggest.js';
import type { Located } from './yaml/reader.js';

/** Text, where an unquoted number keeps its spelling: `1.10` is "1.10". */
export function text(checked: z.ZodString = z.string()): z.ZodType<string> {
  return z.preprocess(
    (value) => (typeof value === 'number' || value instanceof Numeral ? String(value) : value),
    checked,
  );
}

/** Any value that a YAML or JSON reader gave. */
export const anyJson = z.custom<Json>((value) => value !== undefined);

export function unknownKey(noun: string, key: string, shape: z.ZodRawShape): string {
  return `unknown ${noun} ${JSON.stringify(key)}.${suggest(key, Object.keys(shape))}`;
}

/** An object that refuses unknown keys, and suggests the known one that was probably meant. */
export function closedObject<Shape extends z.ZodRawShape>(
  shape: Shape,
  noun = 'key',
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map((key) => unknownKey(noun, key, shape)).join('\n') : undefined,
  });
}

export type PathProblem = Problem & { readonly path: JsonPath };
export type Checked<T> = { readonly value: T; readonly problems?: undefined } | { readonly problems: PathProblem[] };

/** Checks a value and words every mistake for the person who wrote it. */
export function check<T>(schema: z.ZodType<T>, input: Located): Checked<T> {
  // Most schemas are used a few times a run, which does not pay for compiling them.
  const result = schema.safeParse(input.value, { reportInput: true, error: wording, jitless: true });
  if (result.success) return { value: result.data };
  return { problems: result.error.issues.flatMap((issue) => problemsOf(issue, [], input)) };
}

/** The checked value, or else an error that lists every mistake. */
export function validate<T>(schema: z.ZodType<T>, input: Located): T {
  const checked = check(schema, input);
  if (checked.problems) throw new InputError(checked.problems);
  return checked.value;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  object: 'a map',
  record: 'a map',
  array: 'a list',
  boolean: 'true or false',
  number: 'a number',
  int: 'a whole number',
};

function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing. Add it.';
  switch (issue.code) {
    case 'invalid_type': {
      if (issue.input === null) return 'is empty. Give it a value, or remove it.';
      const cure = issue.expected === 'string' && typeof issue.input === 'boolean' ? ' Put it in quotes.' : '';
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}, but is ${describeValue(issue.input)}.${cure}`;
    }
    case 'invalid_value': {
      const typed = typeof issue.input === 'string' ? issue.input : '';
      return `cannot be ${describeValue(issue.input)}.${suggest(typed, issue.values.map(String))}`;
    }
    case 'too_small':
      return issue.origin === 'number' ? `must be at least ${issue.minimum}.` : 'must not be empty.';
    case 'too_big':
      return `must be at most ${issue.maximum}${issue.origin === 'string' ? ' characters long' : ''}.`;
    case 'invalid_union':
      return `cannot be ${describeValue(issue.input)}.`;
    default:
      return undefined;
  }
}

function describeValue(value: unknown): string {
  if (value === null) return 'empty';
  if (Array.isArray(value)) return 'a list';
  if (isObject(value)) return 'a map';
  if (value instanceof Numeral) return value.text;
  // Longer text may be a key or a token that landed in the wrong place.
  return typeof value === 'string' && value.length > 32 ? 'text' : JSON.stringify(value);
}

function problemsOf(issue: z.core.$ZodIssue, prefix: JsonPath, input: Located): PathProblem[] {
  const path = [...prefix, ...issue.path.filter((key) => typeof key !== 'symbol')];
  if (issue.code === 'unrecognized_keys') {
    const sentences = issue.message.split('\n');
    return issue.keys.map((key, index) => ({
      path: [...path, key],
      message: sentences.length === issue.keys.length ? (sentences[index] ?? '') : `unknown key "${key}".`,
      location: input.locate([...path, key], 'key'),
    }));
  }
  if (issue.code === 'invalid_key') {
    const message = `the key "${String(path.at(-1))}" ${issue.issues[0]?.message ?? 'is not allowed.'}`;
    return [{ path, message, location: input.locate(path, 'key') }];
  }
  if (issue.code === 'invalid_union') {
    // The one alternative of the right type is the one that was meant.
    const [meant, ...others] = issue.errors.filter(
      (issues) => !issues.some((inner) => inner.code === 'invalid_type' && inner.path.length === 0),
    );
    if (meant && others.length === 0) return meant.flatMap((inner) => problemsOf(inner, path, input));
  }
  const subject = path.length > 0 ? `"${formatPath(path)}"` : 'this';
  return [{ path, message: `${subject} ${issue.message}`, location: input.locate(path) }];
}
