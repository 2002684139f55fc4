import { checkListSize } from '../../budget.js';
import { deepEqual, fail, isTrue, nilIfEmpty, typed, typeOf, type Value } from '../values.js';
import { any, building, deep, fixed, int, list, variadic, withMustForms, type Functions } from './define.js';
import { toInteger } from './numbers.js';

function includes(items: readonly Value[], wanted: Value): boolean {
  return typeof wanted === 'string' ? items.includes(wanted) : items.some((item) => deepEqual(item, wanted));
}

function unique(items: readonly Value[]): Value[] {
  const seenTexts = new Set<string>();
  const seenOthers: Value[] = [];
  return items.filter((item) => {
    const isNew = typeof item === 'string' ? !seenTexts.has(item) : !includes(seenOthers, item);
    if (typeof item === 'string') seenTexts.add(item);
    else if (isNew) seenOthers.push(item);
    return isNew;
  });
}

function slice(items: Value[], bounds: readonly Value[]): Value {
  if (items.length === 0) return null;
  const [start = 0, end = items.length] = bounds.map((bound) => Number(toInteger(bound)));
  if (start < 0 || start > end || end > items.length)
    fail(`${start} to ${end} lies outside a list of ${items.length}.`);
  return typed(typeOf(items), items.slice(start, end));
}

function chunk(size: number, items: readonly Value[]): Value {
  if (size < 1) fail('the size must be at least 1.');
  const length = Math.ceil(items.length / size);
  return typed(
    '[][]interface {}',
    Array.from({ length }, (_, index) => items.slice(index * size, (index + 1) * size)),
  );
}

const makeList = variadic([], any, (items) => items);
const append = fixed([list, any], (items, item) => items.concat([item]));
const listOrNil = { ...list, read: (value: Value) => list.read(value ?? []) };

export const lists: Functions = {
  list: makeList,
  tuple: makeList,
  concat: variadic([], list, (parts) => {
    checkListSize(parts.reduce((length, part) => length + part.length, 0));
    return nilIfEmpty(parts.flat());
  }),
  ...withMustForms({
    append,
    push: append,
    prepend: fixed([list, any], (items, item) => [item].concat(items)),
    first: fixed([list], (items) => items[0] ?? null),
    last: fixed([list], (items) => items.at(-1) ?? null),
    rest: fixed([list], (items) => (items.length > 0 ? items.slice(1) : nilIfEmpty([]))),
    initial: fixed([list], (items) => (items.length > 0 ? items.slice(0, -1) : nilIfEmpty([]))),
    reverse: fixed([list], (items) => items.toReversed()),
    compact: fixed([list], (items) => items.filter(isTrue)),
    uniq: fixed([deep(list)], unique),
    without: variadic([list], deep(any), (items, unwanted) => items.filter((item) => !includes(unwanted, item))),
    has: fixed([deep(any), listOrNil], (wanted, items) => includes(items, wanted)),
    slice: variadic([list], any, slice),
    chunk: building(fixed([int, deep(list)], chunk)),
  }),
};
