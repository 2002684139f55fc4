import { Template } from '../code.js';
import { costOfComparing, equals, isOrdered } from '../expressions/operators.js';
import { fail } from '../failure.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, describe, listOf, mapOf, parseInteger, plain, textOf } from '../values.js';
import type { Outcome, Value } from '../values.js';
import { takes, type Arguments, type Builtins } from './builtin.js';

export const collections: Builtins = {
  length: { arity: [1, 1], isCheap: true, run: length },
  element: { arity: [2, 2], isCheap: true, run: element },
  contains: { arity: [2, 2], isCheap: true, run: contains },
  index: { arity: [2, 2], isCheap: true, run: (args) => BigInt(position(args, 'first')) },
  lastindex: { arity: [2, 2], isCheap: true, run: (args) => BigInt(position(args, 'last')) },
  keys: takes(1, 1, (args) =>
    listOf(
      args
        .map(0)
        .sorted()
        .map(([key]) => key),
    ),
  ),
  reverse: takes(1, 1, (args) => fromCells(args.list(0).cells.toReversed())),
  compact: takes(1, 1, (args) => fromCells(args.list(0).cells.filter(({ value }) => !isEmpty(value)))),
  uniq: takes(1, 1, (args) => {
    const seen = new ValueSet(args);
    return fromCells(args.list(0).cells.filter(({ value }) => !seen.has(value) && seen.add(value)));
  }),
  intersect: takes(0, Infinity, intersect),
  sort: { arity: [1, 2], evaluate: sort },
  makemap: takes(0, Infinity, makeMap),
  list_to_map: takes(1, 2, listToMap),
  merge: {
    arity: [1, Infinity],
    evaluate(args) {
      const [first = fail('merge needs at least one map'), ...stubs] = mapsOf(args);
      return args.site.engine.cascade(first, stubs, args.site);
    },
  },
  deepmerge: takes(1, Infinity, (args) =>
    mapsOf(args).reduce<Outcome>((all, { value }) => mergeDeeply(all, value), mapOf([])),
  ),
};

function fromCells(cells: readonly Cell[]): ListValue {
  return new ListValue(cells).seal();
}

function sizeOf(value: Outcome): number | undefined {
  if (typeof value === 'string') return Buffer.byteLength(value);
  return value instanceof ListValue ? value.cells.length : value instanceof MapValue ? value.cells.size : undefined;
}

function isEmpty(value: Outcome): boolean {
  return value === null || sizeOf(value) === 0;
}

function length(args: Arguments): Value {
  const value = args.value(0);
  if (typeof value === 'string') args.site.session.spend(value.length >> 8);
  return BigInt(sizeOf(value) ?? args.wrong(0, 'a string, a list or a map'));
}

function element(args: Arguments): Outcome {
  const source = args.value(0);
  const key = args.text(1);
  if (source instanceof MapValue) return (source.cells.get(key) ?? fail(`map key '${key}' not found`)).value;
  const index = parseInteger(key) ?? args.wrong(1, 'an integer');
  const { cells } = args.list(0);
  return (cells[Number(index)] ?? fail(`index ${index} is outside the list, which has ${cells.length} entries`)).value;
}

function contains(args: Arguments): boolean {
  const [source, wanted] = args.values;
  return source instanceof MapValue
    ? typeof wanted === 'string' && source.cells.has(wanted)
    : position(args, 'first') >= 0;
}

/** In a string, it counts bytes. */
function position(args: Arguments, which: 'first' | 'last'): number {
  const [source, wanted] = args.values;
  if (typeof source === 'string') {
    args.site.session.spend(source.length >> 6);
    const at = which === 'first' ? source.indexOf(args.text(1)) : source.lastIndexOf(args.text(1));
    return at < 0 ? at : Buffer.byteLength(source.slice(0, at));
  }
  if (!(source instanceof ListValue)) args.wrong(0, 'a string or a list');
  args.site.session.spend((source.cells.length >> 4) + (typeof wanted === 'object' ? source.weight >> 8 : 0));
  const isWanted = ({ value }: Cell): boolean => wanted !== null && equals(value, wanted);
  return which === 'first' ? source.cells.findIndex(isWanted) : source.cells.findLastIndex(isWanted);
}

/** Membership by `==`, without comparing each value with all others. */
class ValueSet {
  readonly #buckets = new Map<string, Outcome[]>();
  readonly #args: Arguments;

  constructor(args: Arguments) {
    this.#args = args;
  }

  has(value: Outcome): boolean {
    return (this.#buckets.get(bucketOf(value)) ?? []).some((other) => {
      this.#args.site.session.spend(1 + costOfComparing(value, other));
      return equals(value, other);
    });
  }

  add(value: Outcome): true {
    const bucket = this.#buckets.get(bucketOf(value)) ?? [];
    this.#buckets.set(bucketOf(value), bucket);
    bucket.push(value);
    return true;
  }
}

/** The same for values that may be equal. */
function bucketOf(value: Outcome): string {
  if (value instanceof ListValue) return `[${value.values().map(bucketOf).join()}]`;
  if (value instanceof MapValue)
    return `{${value
      .sorted()
      .map(([key, cell]) => `${key}:${bucketOf(cell.value)}`)
      .join()}}`;
  const text = textOf(plain(value))?.toLowerCase() ?? '';
  if (/^(?:t|true|f|false)$/.test(text)) return text.startsWith('t') ? '1' : '0';
  return text === '' || Number.isNaN(Number(text)) ? text : String(Number(text));
}

function intersect(args: Arguments): Value {
  const [first, ...others] = args.values.flatMap((value, index) => (value === null ? [] : [args.list(index)]));
  let cells = first?.cells ?? [];
  for (const other of others) {
    const set = new ValueSet(args);
    for (const value of other.values()) set.add(value);
    cells = cells.filter(({ value }) => set.has(value));
  }
  return fromCells(cells);
}

function* sort(args: Arguments): Eval<Value> {
  const { cells } = args.list(0);
  if (!args.has(1)) {
    args.site.session.spend(cells.length);
    const order = (a: Cell, b: Cell): number =>
      isOrdered('<', a.value, b.value) ? -1 : Number(isOrdered('>', a.value, b.value));
    return fromCells(cells.toSorted(order));
  }
  const lambda = args.lambda(1);
  const isLess = function* (a: Cell, b: Cell): Eval<boolean> {
    const result = plain(yield* lambda.call([a, b], args.site));
    if (typeof result === 'bigint') return result < 0n;
    return typeof result === 'boolean'
      ? result
      : fail(`the lambda of sort must give a bool or an int, but gave ${describe(result)}`);
  };
  return fromCells(yield* mergeSort(cells, isLess));
}

/** The built-in sort cannot wait for a lambda. */
function* mergeSort(cells: readonly Cell[], isLess: (a: Cell, b: Cell) => Eval<boolean>): Eval<readonly Cell[]> {
  if (cells.length < 2) return cells;
  const left = yield* mergeSort(cells.slice(0, cells.length >> 1), isLess);
  const right = yield* mergeSort(cells.slice(cells.length >> 1), isLess);
  const merged: Cell[] = [];
  let taken = 0;
  for (const cell of left) {
    for (let next = right[taken]; next && (yield* isLess(next, cell)); next = right[++taken]) merged.push(next);
    merged.push(cell);
  }
  return merged.concat(right.slice(taken));
}

function makeMap(args: Arguments): Value {
  const { values } = args;
  if (values.length % 2 === 0)
    return mapOf(values.flatMap((value, at) => (at % 2 ? [[args.text(at - 1), value] as const] : [])));
  if (values.length > 1) fail('makemap takes one list, or pairs of a key and a value');
  return mapOf(
    args
      .list(0)
      .values()
      .map((entry, index) => {
        const [key, value] = entry instanceof MapValue ? [textOf(entry.get('key')), entry.get('value')] : [];
        if (key === undefined || value === undefined)
          fail(`entry ${index} of makemap's list needs a "key" and a "value"`);
        return [key, value];
      }),
  );
}

function listToMap(args: Arguments): Value {
  const list = args.list(0);
  const field = args.string(1, list.key ?? 'name');
  return mapOf(
    list.values().map((entry, index) => {
      const name = entry instanceof MapValue ? entry.get(field) : undefined;
      if (!(entry instanceof MapValue) || typeof name !== 'string') fail(`entry ${index} has no string in "${field}"`);
      return [name, new MapValue(new Map([...entry.cells].filter(([key]) => key !== field))).seal()];
    }),
  );
}

/** Maps or map templates, as arguments or in one list. */
function mapsOf(args: Arguments): Cell[] {
  const [only] = args.values;
  return (args.values.length === 1 && only instanceof ListValue ? only.values() : args.values).map((value) => {
    const cell = value instanceof Template ? value.node : new Cell(value);
    return cell.value instanceof MapValue
      ? cell
      : fail(`${args.name} takes maps or map templates, but got ${describe(value)}`);
  });
}

function mergeDeeply(under: Outcome, over: Outcome): Outcome {
  if (!(under instanceof MapValue && over instanceof MapValue)) return over;
  const cells = new Map(under.cells);
  for (const [key, { value, place, flags }] of over.cells)
    cells.set(key, new Cell(mergeDeeply(under.get(key), value), place, flags));
  return new MapValue(cells).seal();
}
