// `keys` and `values` come in the order of the keys. In Go their order is random.
import { show } from '../format.js';
import {
  describe,
  fail,
  isTrue,
  sortedEntries,
  typed,
  typeOf,
  type Callable,
  type Dict,
  type Value,
} from '../values.js';
import { any, building, deep, dict, fixed, text, variadic, withMustForms, type Functions } from './define.js';

/** Only the keys are read in depth, so that passing the whole data along in a new map stays cheap. */
const keyText = fixed([deep(any)], show);

const makeDict: Callable = {
  least: 0,
  most: Infinity,
  call(args, budget) {
    const result: Dict = new Map();
    for (let at = 0; at < args.length; at += 2) {
      const [key = null, value = ''] = args.slice(at, at + 2);
      result.set(typeof key === 'string' ? key : show(keyText.call([key], budget)), value);
    }
    return result;
  },
};

/** Changes `target`. Unless it `overwrites`, it only fills in what is missing or empty. */
function merge(target: Dict, source: Dict, overwrites: boolean): Dict {
  for (const [key, value] of source) {
    const present = target.get(key) ?? null;
    if (present instanceof Map && value instanceof Map) merge(present, value, overwrites);
    else if (overwrites || (value !== null && !isTrue(present))) target.set(key, value);
  }
  return target;
}

function merger(overwrites: boolean): Callable {
  return variadic([dict], deep(dict), (target, sources) =>
    sources.reduce((merged, source) => merge(merged, source, overwrites), target),
  );
}

function copy(value: Value): Value {
  if (Array.isArray(value)) return typed(typeOf(value), value.map(copy));
  if (!(value instanceof Map)) return value;
  return typed(typeOf(value), new Map(Array.from(value, ([key, item]) => [key, copy(item)])));
}

/** The arguments are keys, then a fallback, then the map. */
function dig(args: Value[]): Value {
  const [fallback = null, root = null] = args.splice(-2);
  let value: Value | undefined = root;
  for (const key of args) {
    if (typeof key !== 'string') fail(`a key is a string, not ${describe(key)}.`);
    if (!(value instanceof Map)) fail(`"${key}" is looked for in ${describe(value)}, not in a map.`);
    value = value.get(key);
    if (value === undefined) return fallback;
  }
  return value;
}

export const dicts: Functions = {
  dict: building(makeDict),
  get: fixed([dict, text], (map, key) => (map.has(key) ? (map.get(key) ?? null) : '')),
  set: fixed([dict, text, any], (map, key, value) => map.set(key, value)),
  unset: fixed([dict, text], (map, key) => (map.delete(key), map)),
  hasKey: fixed([dict, text], (map, key) => map.has(key)),
  dig: variadic([any, any, any], any, (a, b, c, more) => dig([a, b, c, ...more])),
  pluck: variadic([text], dict, (key, maps) => maps.filter((map) => map.has(key)).map((map) => map.get(key) ?? null)),
  keys: building(
    variadic([], dict, (maps) =>
      typed(
        '[]string',
        maps.flatMap(sortedEntries).map(([key]) => key),
      ),
    ),
  ),
  values: building(fixed([dict], (map) => sortedEntries(map).map(([, value]) => value))),
  pick: building(variadic([dict], text, (map, keys) => new Map([...map].filter(([key]) => keys.includes(key))))),
  omit: building(variadic([dict], text, (map, keys) => new Map([...map].filter(([key]) => !keys.includes(key))))),
  ...withMustForms({
    merge: merger(false),
    mergeOverwrite: merger(true),
    deepCopy: fixed([deep(any)], (value) => copy(value ?? fail('nil cannot be copied.'))),
  }),
};
