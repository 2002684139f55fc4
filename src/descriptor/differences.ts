import { isObject, ownValue, sameJson, stableJson, type Json, type JsonObject } from '../base/json.js';
import { shorten } from '../base/secrets.js';
import type { Descriptor } from './model.js';
import { v3Form } from './normalise.js';

const SINGULAR: Readonly<Record<string, string>> = {
  resources: 'resource',
  sources: 'source',
  componentReferences: 'reference',
  labels: 'label',
  signatures: 'signature',
};
const LONGEST_VALUE = 80;

/** An entry of a list, such as a resource. */
export interface Item {
  readonly noun: string;
  /** What tells it from the others. */
  readonly key: string;
  readonly value: JsonObject;
}

export interface Difference {
  /** Only an item is added or removed, and only a list reordered. */
  readonly change: 'added' | 'removed' | 'changed' | 'reordered';
  /** Fields and items, from the outside in. */
  readonly path: readonly (string | Item)[];
  readonly before?: Json;
  readonly after?: Json;
}

/** How two forms of a descriptor differ. The entries of its lists are paired by their identity. */
export function differencesOf(a: JsonObject, b: JsonObject): Difference[] {
  const found: Difference[] = [];

  const compareLists = (
    owner: Difference['path'],
    noun: string,
    left: Json | undefined,
    right: Json | undefined,
  ): void => {
    const [lefts, rights] = [keyed(left), keyed(right)];
    const known = found.length;
    for (const [key, value] of new Map([...lefts, ...rights])) {
      const [before, after] = [lefts.get(key), rights.get(key)];
      const path = [...owner, { noun, key, value }];
      if (before && after) compareFields(path, before, after);
      else found.push({ change: before ? 'removed' : 'added', path, before, after });
    }
    if (found.length === known && !sameJson([...lefts.keys()], [...rights.keys()]))
      found.push({ change: 'reordered', path: [...owner, `${noun}s`] });
  };

  const compareFields = (owner: Difference['path'], left: JsonObject, right: JsonObject): void => {
    for (const field of new Set([...Object.keys(left), ...Object.keys(right)])) {
      const [before, after] = [ownValue(left, field), ownValue(right, field)];
      const noun = ownValue(SINGULAR, field);
      if (sameJson(before, after)) continue;
      if (noun) compareLists(owner, noun, before, after);
      else if (field !== 'value' && isObject(before) && isObject(after))
        compareFields([...owner, field], before, after);
      else found.push({ change: 'changed', path: [...owner, field], before, after });
    }
  };

  // Through JSON, so that numbers compare as they are signed: by value, not by spelling.
  const plain = (form: JsonObject): JsonObject => JSON.parse(JSON.stringify(form)) as JsonObject;
  compareFields([], plain(a), plain(b));
  return found;
}

/** How the signed content of two descriptors differs, a line each. `sides` names the two in those lines. */
export function signedDifferences(a: Descriptor, b: Descriptor, sides: readonly [string, string]): string[] {
  const show = (value: Json | undefined): string =>
    value === undefined ? 'absent' : shorten(stableJson(value), LONGEST_VALUE);
  const nameOf = (step: string | Item): string => (typeof step === 'string' ? step : `${step.noun} ${step.key}`);
  return differencesOf(v3Form(a).component, v3Form(b).component).map(({ change, path, before, after }) => {
    const owner = path
      .slice(0, -1)
      .map((step) => `${nameOf(step)}${typeof step === 'string' ? '' : ':'} `)
      .join('');
    const last = nameOf(path.at(-1) ?? '');
    if (change === 'reordered') return `${owner}the ${last} are in another order`;
    if (change !== 'changed') return `${owner}${last} is only in ${sides[change === 'removed' ? 0 : 1]}`;
    return `${owner}${last} is ${show(before)} in ${sides[0]}, ${show(after)} in ${sides[1]}`;
  });
}

function keyed(list: Json | undefined): Map<string, JsonObject> {
  const entries = new Map<string, JsonObject>();
  for (const item of Array.isArray(list) ? list.filter(isObject) : []) {
    let key = stableJson(item.name) + (item.extraIdentity ? ` ${stableJson(item.extraIdentity)}` : '');
    while (entries.has(key)) key += ' again';
    entries.set(key, item);
  }
  return entries;
}
