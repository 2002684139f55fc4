import { checkListSize } from '../../budget.js';
import { shortestDecimal } from '../floats.js';
import { show } from '../format.js';
import { fitsInt64, parseFloat64, parseInteger } from '../literals.js';
import { fail, floatOf, int64, integerOf, typed, type Value } from '../values.js';
import { any, building, deep, fixed, float, int, text, variadic, type Functions, type Parameter } from './define.js';

/** Sprig's arithmetic takes anything. What is no number counts as 0. */
export function toInteger(value: Value): bigint {
  if (typeof value === 'boolean') return BigInt(value);
  if (typeof value === 'string') {
    const parsed = parseInteger(value.replace(/^([-+]?\d*)\.\d*$/, '$1')) ?? 0n;
    return fitsInt64(parsed) ? parsed : 0n;
  }
  const number = floatOf(value) ?? 0;
  return BigInt.asIntN(64, integerOf(value) ?? BigInt(Number.isFinite(number) ? Math.trunc(number) : 0));
}

function toFloat(value: Value): number {
  if (typeof value === 'string') return parseFloat64(value) ?? 0;
  return typeof value === 'boolean' ? Number(value) : (float.read(value) ?? 0);
}

const asInteger: Parameter<bigint> = { needs: 'a value', read: toInteger };
const asFloat: Parameter<number> = { needs: 'a value', read: toFloat };

function nonZero(divisor: bigint): bigint {
  return divisor === 0n ? fail('division by zero.') : divisor;
}

/** `units` times ten to the `exponent`. The float functions reckon in decimals, so that 0.1 plus 0.2 is 0.3. */
type Decimal = readonly [units: bigint, exponent: number];

const QUOTIENT_PLACES = 16;

function toDecimal(value: number): Decimal {
  if (!Number.isFinite(value)) fail(`${value} is not a finite number.`);
  const { digits, point } = shortestDecimal(Math.abs(value));
  return [BigInt(digits) * (value < 0 ? -1n : 1n), point - digits.length];
}

function shifted(units: bigint, places: number): bigint {
  return places > 0 ? units * 10n ** BigInt(places) : units;
}

const sum = ([a, x]: Decimal, [b, y]: Decimal): Decimal => [shifted(a, x - y) + shifted(b, y - x), Math.min(x, y)];
const difference = (a: Decimal, [b, y]: Decimal): Decimal => sum(a, [-b, y]);
const product = ([a, x]: Decimal, [b, y]: Decimal): Decimal => [a * b, x + y];

function quotient([a, x]: Decimal, [b, y]: Decimal): Decimal {
  const places = x - y + QUOTIENT_PLACES;
  const doubled = shifted(2n * a, places) / shifted(nonZero(b), -places);
  return [(doubled + (doubled < 0n ? -1n : 1n)) / 2n, -QUOTIENT_PLACES];
}

function reckon(operation: (a: Decimal, b: Decimal) => Decimal, first: number, others: readonly number[]): number {
  return Number(others.map(toDecimal).reduce(operation, toDecimal(first)).join('e'));
}

function steps(start: number, stop: number, step: number): bigint[] {
  const length = step === 0 ? 0 : Math.max(0, Math.ceil((stop - start) / step));
  checkListSize(length);
  return typed(
    '[]int',
    Array.from({ length }, (_, index) => BigInt(start) + BigInt(index) * BigInt(step)),
  );
}

/** Like the shell's: `last`, `first last` or `first step last`. */
function seq(bounds: readonly number[]): string {
  const last = bounds.at(-1);
  if (last === undefined || bounds.length > 3) return '';
  const [first = 1, step] = bounds.slice(0, -1);
  const direction = last < first ? -1 : 1;
  return steps(first, last + direction, step ?? direction).join(' ');
}

function round(value: number, places: number, [threshold = 0.5]: readonly number[]): number {
  const scale = Number(`1e${places}`);
  const scaled = value * scale;
  return (scaled % 1 >= threshold ? Math.ceil(scaled) : Math.floor(scaled)) / scale;
}

function atoi(digits: string): bigint {
  const value = /^[-+]?\d+$/.test(digits) ? BigInt(digits) : 0n;
  return fitsInt64(value) ? value : value < 0n ? -(2n ** 63n) : 2n ** 63n - 1n;
}

const max = variadic([asInteger], asInteger, (first, others) => int64(others.reduce((a, b) => (b > a ? b : a), first)));

export const numbers: Functions = {
  atoi: fixed([text], atoi),
  int: fixed([asInteger], (value) => value),
  int64: fixed([asInteger], int64),
  float64: fixed([asFloat], (value) => value),
  toDecimal: fixed([deep(any)], (octal) =>
    int64(toInteger(/^[-+]?[0-7]+$/.exec(show(octal))?.[0].replace(/\d/, '0$&') ?? 0n)),
  ),
  add1: fixed([asInteger], (value) => int64(value + 1n)),
  add: variadic([], asInteger, (values) => int64(values.reduce((a, b) => a + b, 0n))),
  sub: fixed([asInteger, asInteger], (a, b) => int64(a - b)),
  mul: variadic([asInteger], asInteger, (first, others) => others.reduce((a, b) => int64(a.value * b), int64(first))),
  div: fixed([asInteger, asInteger], (a, b) => int64(a / nonZero(b))),
  mod: fixed([asInteger, asInteger], (a, b) => int64(a % nonZero(b))),
  max,
  biggest: max,
  min: variadic([asInteger], asInteger, (first, others) => int64(others.reduce((a, b) => (b < a ? b : a), first))),
  add1f: fixed([asFloat], (value) => reckon(sum, value, [1])),
  addf: variadic([], asFloat, (values) => reckon(sum, 0, values)),
  subf: variadic([asFloat], asFloat, (first, others) => reckon(difference, first, others)),
  mulf: variadic([asFloat], asFloat, (first, others) => reckon(product, first, others)),
  divf: variadic([asFloat], asFloat, (first, others) => reckon(quotient, first, others)),
  maxf: variadic([asFloat], asFloat, (first, others) => others.reduce((a, b) => Math.max(a, b), first)),
  minf: variadic([asFloat], asFloat, (first, others) => others.reduce((a, b) => Math.min(a, b), first)),
  ceil: fixed([asFloat], Math.ceil),
  floor: fixed([asFloat], Math.floor),
  round: variadic([asFloat, int], float, round),
  until: building(fixed([int], (count) => steps(0, count, count < 0 ? -1 : 1))),
  untilStep: building(fixed([int, int, int], steps)),
  seq: variadic([], int, seq),
};
