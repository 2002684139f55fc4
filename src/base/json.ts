/** A number whose spelling a JavaScript number would lose, such as `1.10`, `010` or an integer above 2^53. */
export class Numeral {
  readonly text: string;
  readonly value: number;

  constructor(text: string, value: number) {
    this.text = text;
    this.value = value;
  }

  toString(): string {
    return this.text;
  }

  toJSON(): number {
    return this.value;
  }
}

export type Json = null | boolean | number | string | Numeral | Json[] | JsonObject;

/** A member that is `undefined` counts as absent. */
export interface JsonObject {
  [key: string]: Json | undefined;
}

export type JsonPath = readonly (string | number)[];

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Numeral);
}

/** A member of an object itself, never of its prototype. */
export function ownValue<T>(object: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

export function definedEntries<T>(object: Readonly<Record<string, T | undefined>>): [string, T][] {
  return Object.entries(object).filter((entry): entry is [string, T] => entry[1] !== undefined);
}

/** Rebuilds a value with every scalar replaced. */
export function mapScalars(
  value: Json,
  replace: (scalar: Exclude<Json, Json[] | JsonObject> | Numeral, path: JsonPath) => Json,
  path: JsonPath = [],
): Json {
  if (Array.isArray(value)) return value.map((item, index) => mapScalars(item, replace, [...path, index]));
  if (!isObject(value)) return replace(value, path);
  return Object.fromEntries(
    definedEntries(value).map(([key, item]) => [key, mapScalars(item, replace, [...path, key])]),
  );
}

/** The same value with every text in it rewritten. Its shape, and so its type, stays. */
export function mapStrings<T>(value: T, rewrite: (text: string) => string): T {
  if (typeof value === 'string') return rewrite(value) as T;
  if (Array.isArray(value)) return value.map((item: unknown) => mapStrings(item, rewrite)) as T;
  if (!isObject(value)) return value;
  return Object.fromEntries(definedEntries(value).map(([key, item]) => [key, mapStrings(item, rewrite)])) as T;
}

/** Orders by UTF-16 code unit, the same in every locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;

/** Like `JSON.stringify`, but a numeral keeps its spelling where JSON allows it. */
export function stringifyJson(value: unknown, { indent = 0, sortKeys = false } = {}): string {
  const step = ' '.repeat(indent);
  const write = (item: unknown, margin: string): string => {
    if (item instanceof Numeral) return JSON_NUMBER.test(item.text) ? item.text : JSON.stringify(item.value);
    if (typeof item !== 'object' || item === null) return JSON.stringify(item ?? null);
    const inner = margin + step;
    const enclose = (open: string, parts: string[], close: string): string =>
      indent === 0 || parts.length === 0
        ? open + parts.join(',') + close
        : `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${margin}${close}`;
    if (Array.isArray(item)) {
      const items = item.map((entry) => write(entry, inner));
      return enclose('[', items, ']');
    }
    const entries = definedEntries(item as JsonObject);
    if (sortKeys) entries.sort(([a], [b]) => compareText(a, b));
    const members = entries.map(([key, entry]) => `${JSON.stringify(key)}:${indent ? ' ' : ''}${write(entry, inner)}`);
    return enclose('{', members, '}');
  };
  return write(value, '');
}

/** One text for equal values, whatever the order of their keys. */
export function stableJson(value: unknown): string {
  return stringifyJson(value, { sortKeys: true });
}

export function sameJson(a: unknown, b: unknown): boolean {
  return stableJson(a) === stableJson(b);
}

/** The parsed value, or `undefined` for text that is not JSON. */
export function tryParseJson(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}

/** `steps.build.with[0]` */
export function formatPath(path: JsonPath): string {
  return path.map((key, index) => (typeof key === 'number' ? `[${key}]` : index === 0 ? key : `.${key}`)).join('');
}
