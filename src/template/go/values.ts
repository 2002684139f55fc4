// Go's values, as far as a template can tell them apart.
import { InputError } from '../../base/errors.js';
import { definedEntries, Numeral, type Json } from '../../base/json.js';
import { limitExceeded, limits } from '../../base/limits.js';
import { checkTextSize, type Budget } from '../budget.js';
import { compareBytes } from './bytes.js';
import { exactInteger } from './literals.js';

/**
 * `bigint` is Go's `int` and `number` its `float64`. A `Numeral` is a number from the user's data: a `float64` by
 * name, as in the OCM CLI, but it prints as it was spelled, and serves as an integer if it is whole.
 */
export type Value = null | boolean | string | bigint | number | SizedInteger | Numeral | Value[] | Dict | Struct;
export type Dict = Map<string, Value>;

export class SizedInteger {
  readonly type: 'int64' | 'uint64' | 'uint8';
  readonly value: bigint;

  constructor(type: SizedInteger['type'], value: bigint) {
    this.type = type;
    this.value = value;
  }
}

export interface Callable {
  readonly least: number;
  readonly most: number;
  call(args: readonly Value[], budget: Budget): Value;
}

/** A value with methods, such as a version or a time. */
export abstract class Struct {
  abstract readonly type: string;
  readonly kind: string = 'struct';

  abstract methods(): Readonly<Record<string, Callable>>;
  abstract toString(): string;

  toJson(): Json {
    return this.toString();
  }
}

/** A constant such as `2i`. No function computes with one. */
export class Complex extends Struct {
  readonly type = 'complex128';
  override readonly kind = 'complex128';
  readonly #text: string;

  constructor(text: string) {
    super();
    this.#text = text;
  }

  methods(): Record<string, Callable> {
    return {};
  }

  toString(): string {
    return this.#text;
  }
}

export function fail(message: string): never {
  throw new InputError(message);
}

/** Wraps round on overflow, as Go does. */
export function int64(value: bigint): SizedInteger {
  return new SizedInteger('int64', BigInt.asIntN(64, value));
}

const collectionTypes = new WeakMap<Value[] | Dict, string>();
const nilLists = new WeakSet<Value[]>();

/** Names the type of a collection that does not hold `interface {}`. */
export function typed<T extends Value[] | Dict>(type: string, collection: T): T {
  collectionTypes.set(collection, type);
  return collection;
}

/** Go's nil slice is an empty list, except that its JSON is `null`. */
export function nilIfEmpty<T extends Value[]>(list: T): T {
  if (list.length === 0) nilLists.add(list);
  return list;
}

export function typeOf(value: Value): string {
  if (value === null) return '<nil>';
  if (value instanceof Struct) return value.type;
  if (Array.isArray(value)) return collectionTypes.get(value) ?? '[]interface {}';
  if (value instanceof Map) return collectionTypes.get(value) ?? 'map[string]interface {}';
  return kindOf(value);
}

export function kindOf(value: Value): string {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'bool';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'number' || value instanceof Numeral) return 'float64';
  if (value === null) return 'invalid';
  if (value instanceof SizedInteger) return value.type;
  if (value instanceof Struct) return value.kind;
  return Array.isArray(value) ? 'slice' : 'map';
}

/** For messages. It never shows the value, which may come from a secret. */
export function describe(value: Value): string {
  if (value === null) return 'nil';
  if (typeof value === 'string') return 'a string';
  if (typeof value === 'boolean') return 'a boolean';
  if (typeof value === 'number') return 'a float';
  if (value instanceof Numeral) return 'a number';
  if (value instanceof Struct) return `a ${value.type}`;
  return Array.isArray(value) ? 'a list' : value instanceof Map ? 'a map' : 'an integer';
}

/** The value of an integer of any size, or of a whole number from the data. */
export function integerOf(value: Value): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (value instanceof SizedInteger) return value.value;
  return value instanceof Numeral && Number.isInteger(value.value) ? exactInteger(value) : undefined;
}

export function floatOf(value: Value): number | undefined {
  return typeof value === 'number' ? value : value instanceof Numeral ? value.value : undefined;
}

/** Both numbers in a form that `<` takes, if they are of one kind. */
export function comparableNumbers(a: Value, b: Value): [bigint | number, bigint | number] | undefined {
  const [x, y] = [integerOf(a) ?? floatOf(a), integerOf(b) ?? floatOf(b)];
  if (x === undefined || y === undefined) return undefined;
  return typeof x === typeof y || a instanceof Numeral || b instanceof Numeral ? [x, y] : undefined;
}

export function isTrue(value: Value): boolean {
  if (typeof value !== 'object' || value === null) return Boolean(value) || Number.isNaN(value);
  if (Array.isArray(value)) return value.length > 0;
  if (value instanceof Map) return value.size > 0;
  if (value instanceof Struct) return !(value instanceof Complex) || value.toString() !== '(0+0i)';
  return Boolean(value.value);
}

export function deepEqual(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (a instanceof Numeral || b instanceof Numeral) {
    const numbers = comparableNumbers(a, b);
    return numbers !== undefined && numbers[0] == numbers[1];
  }
  if (typeof a !== 'object' || typeOf(a) !== typeOf(b)) return false;
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => deepEqual(item, b[index] ?? null));
  }
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, item]) => b.has(key) && deepEqual(item, b.get(key) ?? null));
  }
  if (a instanceof Struct && b instanceof Struct) return a.toString() === b.toString();
  return integerOf(a) === integerOf(b);
}

export function sortedEntries(dict: Dict): [string, Value][] {
  return [...dict].sort(([a], [b]) => compareBytes(a, b));
}

const STEPS_PER_COLLECTION = 4;

/**
 * Pays for reading values to their last part, before that is done: a map can hold itself, and a list that holds
 * another twice, forty times over, is small only until it is printed.
 */
export function weigh(values: readonly Value[], budget: Budget): void {
  let length = 0;
  const visit = (value: Value, depth: number): void => {
    if (typeof value === 'string') checkTextSize((length += value.length));
    if (!Array.isArray(value) && !(value instanceof Map)) return;
    if (depth > limits.nestingDepth) {
      throw limitExceeded(`this value nests more than ${limits.nestingDepth} levels deep, or holds itself.`);
    }
    budget.spend(STEPS_PER_COLLECTION);
    for (const [key, item] of value.entries()) {
      budget.spend(1);
      if (typeof key === 'string') visit(key, depth);
      visit(item, depth + 1);
    }
  };
  for (const value of values) visit(value, 0);
}

export function fromData(data: Json): Value {
  if (typeof data === 'number') return new Numeral(String(data), data);
  if (typeof data !== 'object' || data === null || data instanceof Numeral) return data;
  if (Array.isArray(data)) return data.map(fromData);
  return new Map(definedEntries(data).map(([key, item]) => [key, fromData(item)]));
}

export function toData(value: Value): Json {
  if (typeof value === 'number' && !Number.isFinite(value)) fail(`${value} cannot be written as JSON or YAML.`);
  if (typeof value === 'bigint') return new Numeral(String(value), Number(value));
  if (value instanceof SizedInteger) return toData(value.value);
  if (value instanceof Struct) return value.toJson();
  if (Array.isArray(value)) return nilLists.has(value) ? null : value.map(toData);
  if (value instanceof Map) return Object.fromEntries(Array.from(value, ([key, item]) => [key, toData(item)]));
  return value;
}
