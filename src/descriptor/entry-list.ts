import { Numeral, definedEntries, isObject, type Json } from '../base/json.js';

/** The serialisation of `jsonNormalisation/v1`: every object becomes a sorted list of its named members. */
export function serialiseAsEntries(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(serialiseAsEntries).join(',')}]`;
  if (isObject(value)) {
    const entries = definedEntries(value)
      .filter(([key]) => key !== '')
      .sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    return `[${entries.map(([key, member]) => `{${quote(key)}:${serialiseAsEntries(member)}}`).join(',')}]`;
  }
  if (typeof value === 'string') return quote(value);
  const plain = value instanceof Numeral ? value.value : value;
  return Object.is(plain, -0) ? '-0' : JSON.stringify(plain);
}

/** Go escapes the characters that matter in HTML. */
function quote(text: string): string {
  return JSON.stringify(text).replace(
    /[<>&\u2028\u2029]/g,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
