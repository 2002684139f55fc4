import { isNumber } from '../expressions/operators.js';
import { fail } from '../failure.js';
import { isTrue, parseBoolean, parseInteger, plain, typeOf, type Value } from '../values.js';
import { takes, type Arguments, type Builtin, type Builtins } from './builtin.js';

const FLOAT = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;

const roundAway = (value: number): number => Math.sign(value) * Math.round(Math.abs(value));

export const conversions: Builtins = {
  type: { arity: [1, 1], isCheap: true, run: (args) => typeOf(args.value(0)) },
  string: takes(1, 2, (args) => {
    if (!args.has(1)) return args.text(0);
    const [value, base] = [plain(args.value(0)), args.integer(1)];
    if (base < 2 || base > 36) fail('the base of a number lies between 2 and 36');
    return typeof value === 'bigint' ? value.toString(base) : args.wrong(0, 'an integer');
  }),
  integer: takes(1, 1, (args) => {
    const value = args.value(0);
    if (typeof value !== 'string') return toInteger(numberIn(args), Math.trunc);
    return parseInteger(value) ?? fail(`${JSON.stringify(value)} is no integer value`);
  }),
  float: takes(1, 1, (args) => {
    const value = args.value(0);
    if (typeof value !== 'string') return Number(numberIn(args));
    return FLOAT.test(value) ? Number(value) : fail(`${JSON.stringify(value)} is no float value`);
  }),
  bool: takes(1, 1, (args) => {
    const value = args.value(0);
    if (value === null || value === '') return false;
    if (typeof value !== 'string') return Number(numberIn(args)) !== 0;
    return parseBoolean(value) ?? fail(`${JSON.stringify(value)} is no bool value`);
  }),
};

export const mathematics: Builtins = {
  floor: rounding(Math.floor),
  ceil: rounding(Math.ceil),
  round: rounding(roundAway),
  roundtoeven: rounding((value) => (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value))),
  abs: takes(1, 1, (args) => {
    const value = numberIn(args);
    return value < 0 ? -value : value;
  }),
  pow: takes(2, 2, (args) => Number(numberIn(args)) ** Number(numberIn(args, 1))),
  ...Object.fromEntries(
    (['sin', 'cos', 'sinh', 'cosh', 'asin', 'acos', 'asinh', 'acosh', 'sqrt', 'exp', 'log', 'log10'] as const).map(
      (name) => [
        name,
        takes(1, 1, (args) => {
          const result = Math[name](Number(numberIn(args)));
          return Number.isNaN(result) ? fail(`${name}: NaN`) : result;
        }),
      ],
    ),
  ),
};

function numberIn(args: Arguments, index = 0): bigint | number {
  const value = plain(args.value(index));
  return typeof value === 'boolean' ? BigInt(isTrue(value)) : isNumber(value) ? value : args.wrong(index, 'a number');
}

function rounding(round: (value: number) => number): Builtin {
  return takes(1, 1, (args) => toInteger(numberIn(args), round));
}

function toInteger(value: bigint | number, round: (value: number) => number): Value {
  if (typeof value === 'bigint') return value;
  return Math.abs(value) < 2 ** 63 ? BigInt(round(value)) : fail('this float does not fit in an integer');
}
