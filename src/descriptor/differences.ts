import { isObject, sameJson, stableJson, type Json, type JsonObject } from '../base/json.js';
import { shorten } from '../base/secrets.js';
import type { Descriptor } from './model.js';
import { v3Form } from './normalise.js';

const SINGULAR: Readonly<Record<string, string>> = {
  resources: 'resource',
  sources: 'source',
  componentReferences: 'reference',
  labels: 'label',
};
const LONGEST_VALUE = 80;

/** How the signed content of two descriptors differs, a line each. `sides` names the two in those lines. */
export function signedDifferences(a: Descriptor, b: Descriptor, sides: readonly [string, string]): string[] {
  const lines: string[] = [];
  const show = (value: Json | undefined): string =>
    value === undefined ? 'absent' : shorten(stableJson(value), LONGEST_VALUE);

  const compareLists = (owner: string, noun: string, left: Json | undefined, right: Json | undefined): void => {
    const [lefts, rights] = [keyed(left), keyed(right)];
    const before = lines.length;
    for (const key of new Set([...lefts.keys(), ...rights.keys()])) {
      const [one, other] = [lefts.get(key), rights.get(key)];
      const place = `${owner}${noun} ${key}`;
      if (one && other) compareFields(`${place}: `, one, other);
      else lines.push(`${place} is only in ${one ? sides[0] : sides[1]}`);
    }
    if (lines.length === before) lines.push(`${owner}the ${noun}s are in another order`);
  };

  const compareFields = (owner: string, left: JsonObject, right: JsonObject): void => {
    for (const field of new Set([...Object.keys(left), ...Object.keys(right)])) {
      const [one, other] = [left[field], right[field]];
      const noun = SINGULAR[field];
      if (sameJson(one, other)) continue;
      if (noun) compareLists(owner, noun, one, other);
      else if (field !== 'value' && isObject(one) && isObject(other)) compareFields(`${owner}${field} `, one, other);
      else lines.push(`${owner}${field} is ${show(one)} in ${sides[0]}, ${show(other)} in ${sides[1]}`);
    }
  };

  // Through JSON, so that numbers compare as they are signed: by value, not by spelling.
  const signed = (descriptor: Descriptor): JsonObject =>
    JSON.parse(JSON.stringify(v3Form(descriptor).component)) as JsonObject;
  compareFields('', signed(a), signed(b));
  return lines;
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
