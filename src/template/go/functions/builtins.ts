// The functions of text/template itself. Its `slice` is hidden by sprig's, as in the OCM CLI.
import { bytesOf, compareBytes, hex, wellFormed } from '../bytes.js';
import { show } from '../format.js';
import { isPrintable } from '../literals.js';
import { print, printf } from '../printf.js';
import { comparableNumbers, deepEqual, describe, fail, integerOf, isTrue } from '../values.js';
import { kindOf, SizedInteger, Struct, typeOf, type Callable, type Value } from '../values.js';
import { any, deep, fixed, text, variadic, type Functions } from './define.js';
import { percentEncode } from './urls.js';

const HTML_ESCAPES: Readonly<Record<string, string>> = {
  '"': '&#34;',
  "'": '&#39;',
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '\0': '\ufffd',
};

function incomparable(a: Value, b: Value): never {
  const isScalar = (value: Value): boolean => !['slice', 'map', 'invalid'].includes(kindOf(value));
  const cure =
    isScalar(a) && isScalar(b) && kindOf(a) !== kindOf(b) ? ' Convert one with toString, int or float64.' : '';
  fail(`${describe(a)} cannot be compared with ${describe(b)}.${cure}`);
}

function equal(a: Value, b: Value): boolean {
  if (a === null || b === null || (typeof a === typeof b && typeof a !== 'object')) return a === b;
  if (a instanceof Struct && b instanceof Struct) return a.kind === 'ptr' ? a === b : deepEqual(a, b);
  const [x, y] = comparableNumbers(a, b) ?? incomparable(a, b);
  return x == y;
}

function less(a: Value, b: Value): boolean {
  if (typeof a === 'string' && typeof b === 'string') return compareBytes(a, b) < 0;
  const [x, y] = comparableNumbers(a, b) ?? incomparable(a, b);
  return x < y;
}

function item(collection: Value, key: Value): Value {
  if (collection instanceof Map) {
    if (typeof key !== 'string') fail(`the key of a map is a string, not ${describe(key)}.`);
    return collection.get(key) ?? (typeOf(collection) === 'map[string]string' ? '' : null);
  }
  const items = typeof collection === 'string' ? bytesOf(collection) : collection;
  if (!Array.isArray(items) && !Buffer.isBuffer(items)) fail(`${describe(collection)} has no items.`);
  const position = integerOf(key) ?? fail(`a position is an integer, not ${describe(key)}.`);
  if (position < 0 || position >= items.length) fail(`there is no item ${position}: the length is ${items.length}.`);
  return Array.isArray(items)
    ? (items[Number(position)] ?? null)
    : new SizedInteger('uint8', BigInt(items.readUInt8(Number(position))));
}

function lengthOf(value: Value): number {
  if (typeof value === 'string') return bytesOf(value).length;
  if (Array.isArray(value)) return value.length;
  return value instanceof Map ? value.size : fail(`${describe(value)} has no length.`);
}

function escaper(escape: (text: string) => string): Callable {
  return variadic([], deep(any), (values) => escape(print(values.map((value) => value ?? '<no value>'))));
}

function escapeForScript(character: string): string {
  if ('\\\'"'.includes(character)) return `\\${character}`;
  const code = character.codePointAt(0) ?? 0;
  return code === 0x7f || (code > 0x7f && isPrintable(character)) ? character : `\\u${hex(code, 4).toUpperCase()}`;
}

/** The evaluator does the work of `and` and `or`, since it must stop at the argument that decides. */
const shortCircuit = variadic([any], any, (first, _others) => first);

export const builtins: Functions = {
  and: shortCircuit,
  or: shortCircuit,
  not: fixed([any], (value) => !isTrue(value)),
  eq: variadic([any, any], any, (a, b, more) => [b, ...more].some((other) => equal(a, other))),
  ne: fixed([any, any], (a, b) => !equal(a, b)),
  lt: fixed([any, any], less),
  le: fixed([any, any], (a, b) => less(a, b) || equal(a, b)),
  gt: fixed([any, any], (a, b) => !less(a, b) && !equal(a, b)),
  ge: fixed([any, any], (a, b) => !less(a, b)),
  len: fixed([any], (value) => BigInt(lengthOf(value))),
  index: variadic([any], any, (collection, keys) => keys.reduce(item, collection ?? fail('nil has no items.'))),
  call: variadic([any], any, (value, _args) =>
    fail(`${describe(value)} is not a function, and values cannot hold one.`),
  ),
  print: variadic([], deep(any), print),
  println: variadic([], deep(any), (values) => `${values.map(show).join(' ')}\n`),
  printf: variadic([text], deep(any), printf),
  html: escaper((raw) => raw.replace(/["'&<>\0]/g, (character) => HTML_ESCAPES[character] ?? character)),
  js: escaper((raw) => wellFormed(raw).replace(/[\\'"<>&=]|[^ -~]/gu, escapeForScript)),
  urlquery: escaper((raw) => percentEncode(raw, ' ').replaceAll(' ', '+')),
};
