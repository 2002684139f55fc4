// A function is declared with one reader for each parameter. The reader checks the argument and gives it its type.
import type { Budget } from '../../budget.js';
import { describe, fail, floatOf, integerOf, weigh, type Callable, type Dict, type Value } from '../values.js';

export interface Parameter<T> {
  /** What is needed, for a message. */
  readonly needs: string;
  read(value: Value): T | undefined;
  /** The function reads the value to its last part, which is paid for beforehand. */
  readonly isDeep?: boolean;
}

export type Functions = Readonly<Record<string, Callable>>;

type Parameters<T extends unknown[]> = { readonly [Index in keyof T]: Parameter<T[Index]> };

export const any: Parameter<Value> = { needs: 'a value', read: (value) => value };
export const text: Parameter<string> = {
  needs: 'a string (toString makes one)',
  read: (value) => (typeof value === 'string' ? value : undefined),
};
export const bool: Parameter<boolean> = {
  needs: 'a boolean',
  read: (value) => (typeof value === 'boolean' ? value : undefined),
};
export const float: Parameter<number> = {
  needs: 'a number (float64 makes one)',
  read: (value) => floatOf(value) ?? (integerOf(value) === undefined ? undefined : Number(integerOf(value))),
};
export const int: Parameter<number> = {
  needs: 'an integer (int makes one)',
  read: (value) => (Number.isInteger(float.read(value)) ? float.read(value) : undefined),
};
export const list: Parameter<Value[]> = {
  needs: 'a list',
  read: (value) => (Array.isArray(value) ? value : undefined),
};
export const dict: Parameter<Dict> = {
  needs: 'a map',
  read: (value) => (value instanceof Map ? value : value === null ? new Map() : undefined),
};

export function deep<T>(parameter: Parameter<T>): Parameter<T> {
  return { ...parameter, isDeep: true };
}

export function fixed<T extends unknown[]>(parameters: Parameters<T>, body: (...args: T) => Value): Callable {
  return {
    least: parameters.length,
    most: parameters.length,
    call: (args, budget) => body(...(readAll(args, parameters, any, budget) as T)),
  };
}

/** The further arguments reach `body` as one list, after the others. */
export function variadic<T extends unknown[], Rest>(
  parameters: Parameters<T>,
  rest: Parameter<Rest>,
  body: (...args: NoInfer<[...T, Rest[]]>) => Value,
): Callable {
  return {
    least: parameters.length,
    most: Infinity,
    call(args, budget) {
      const values = readAll(args, parameters, rest, budget);
      const further = values.splice(parameters.length) as Rest[];
      return body(...(values as T), further);
    },
  };
}

/** For a function whose result is a new map, or a list of new things: they cost more than a list's slots do. */
export function building(callable: Callable): Callable {
  return {
    ...callable,
    call(args, budget) {
      const result = callable.call(args, budget);
      budget.spend(result instanceof Map ? 2 * result.size + 4 : Array.isArray(result) ? result.length : 0);
      return result;
    },
  };
}

/** Adds sprig's `mustX` beside each `x`. Both fail alike: in Go one returns the error and the other panics. */
export function withMustForms(functions: Functions): Functions {
  const mustForms = Object.entries(functions).map(
    ([name, callable]) => [`must${name.charAt(0).toUpperCase()}${name.slice(1)}`, callable] as const,
  );
  return { ...functions, ...Object.fromEntries(mustForms) };
}

function readAll(
  args: readonly Value[],
  parameters: readonly Parameter<unknown>[],
  rest: Parameter<unknown>,
  budget: Budget,
): unknown[] {
  const deepOnes: Value[] = [];
  const values = args.map((arg, index) => {
    const parameter = parameters[index] ?? rest;
    const value = parameter.read(arg);
    if (value === undefined) fail(`argument ${index + 1} must be ${parameter.needs}, but is ${describe(arg)}.`);
    if (parameter.isDeep) deepOnes.push(arg);
    return value;
  });
  if (deepOnes.length > 0) weigh(deepOnes, budget);
  return values;
}
