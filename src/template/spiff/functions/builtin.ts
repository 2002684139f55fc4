import { countOf } from '../../../base/text/units.js';
import { Lambda } from '../code.js';
import { fail } from '../failure.js';
import type { Site } from '../site.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, describe, plain, textOf, type Outcome, type Value } from '../values.js';

export type Builtin = {
  /** The fewest and the most arguments. */
  readonly arity: readonly [number, number];
  /** Its work does not grow with its arguments. */
  readonly isCheap?: boolean;
  /** It brings in text from a file or a command, which may hold expressions. */
  readonly loads?: boolean;
} & ({ run(args: Arguments): Outcome } | { evaluate(args: Arguments): Eval<Outcome> });

export type Builtins = Readonly<Record<string, Builtin>>;

export function takes(fewest: number, most: number, run: (args: Arguments) => Outcome): Builtin {
  return { arity: [fewest, most], run };
}

export function checkArity(name: string, [fewest, most]: readonly [number, number], count: number): void {
  if (count >= fewest && count <= most) return;
  const wanted =
    most === Infinity
      ? `at least ${countOf(fewest, 'argument')}`
      : `${fewest === most ? '' : `${fewest} to `}${countOf(most, 'argument')}`;
  fail(`${name} takes ${wanted}, but got ${count}`);
}

/** The complete values that a function was called with. Each accessor checks the type. */
export class Arguments {
  readonly name: string;
  readonly values: readonly Value[];
  readonly site: Site;

  constructor(name: string, values: readonly Value[], site: Site) {
    this.name = name;
    this.values = values;
    this.site = site;
  }

  has(index: number): boolean {
    return index < this.values.length;
  }

  value(index: number): Value {
    return this.values[index] ?? null;
  }

  wrong(index: number, wanted: string): never {
    return fail(`argument ${index + 1} of ${this.name} must be ${wanted}, but is ${describe(this.value(index))}`);
  }

  string(index: number, fallback?: string): string {
    const value = this.has(index) ? this.value(index) : fallback;
    return typeof value === 'string' ? value : this.wrong(index, 'a string');
  }

  /** A string, number or boolean, as text. */
  text(index: number): string {
    return textOf(this.value(index)) ?? this.wrong(index, 'a string, a number or a boolean');
  }

  /** The arguments from `start` on as text, with lists spread and nil left out. */
  texts(start: number): string[] {
    return this.values.slice(start).flatMap((value, offset) => {
      const items = value instanceof ListValue ? value.values() : value === null ? [] : [value];
      return items.map((item) => textOf(item) ?? this.wrong(start + offset, 'a simple value or a list of them'));
    });
  }

  integer(index: number, fallback?: number): number {
    if (!this.has(index) && fallback !== undefined) return fallback;
    const value = plain(this.value(index));
    return typeof value === 'bigint' ? Number(value) : this.wrong(index, 'an integer');
  }

  list(index: number): ListValue {
    const value = this.value(index);
    return value instanceof ListValue ? value : this.wrong(index, 'a list');
  }

  map(index: number): MapValue {
    const value = this.value(index);
    return value instanceof MapValue ? value : this.wrong(index, 'a map');
  }

  lambda(index: number): Lambda {
    const value = this.value(index);
    return value instanceof Lambda ? value : this.wrong(index, 'a lambda');
  }

  call(lambda: Lambda, values: readonly Outcome[]): Eval<Outcome> {
    return lambda.call(
      values.map((value) => new Cell(value ?? null)),
      this.site,
    );
  }
}
