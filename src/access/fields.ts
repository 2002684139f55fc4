// The fields of an access or an input, read as the OCM CLIs read them.
import * as z from 'zod';
import { DIGEST_PATTERN } from '../base/streams/digest.js';
import { definedEntries, isObject, type Json } from '../base/json.js';
import { text } from '../base/schema.js';
import type { Located } from '../base/yaml/reader.js';

export const filledText = (): z.ZodType<string> => text(z.string().min(1));

export const digestText = (): z.ZodType<string> => text(z.string().regex(DIGEST_PATTERN, 'must look like "sha256:…".'));

export function base64Text(complaint: string): z.ZodType<string> {
  const isBase64 = (data: string): boolean => data.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(data);
  return text(z.string().refine((data) => isBase64(data.replace(/\s/g, '')), complaint));
}

export function isWebAddress(address: string): boolean {
  return /^https?:\/\//i.test(address) && URL.canParse(address);
}

export const webAddress = (): z.ZodType<string> =>
  text(z.string().refine(isWebAddress, 'must be a URL that starts with https:// or http://.'));

export function isFileAddress(address: string): boolean {
  return /^file:/i.test(address);
}

export const webOrFileAddress = (): z.ZodType<string> =>
  text(
    z
      .string()
      .refine(
        (address) => isWebAddress(address) || isFileAddress(address),
        'must be a URL that starts with https://, http:// or file://.',
      ),
  );

/** The name that a schema has for a key. Go ignores the case of keys, so `URL`, `url` and `followSymLinks` all occur. */
export function knownSpelling(schema: z.ZodObject, key: string): string | undefined {
  return Object.keys(schema.shape).find((name) => name.toLowerCase() === key.toLowerCase());
}

/** The same map with its keys as the schema spells them, and without the `null`s that Go writes for what is absent. */
export function inSchemaSpelling(schema: z.ZodObject, written: Located): Located {
  const { value } = written;
  if (!isObject(value)) return written;
  const originals = new Map<string | number, string>();
  const entries = definedEntries(value).flatMap(([key, item]): [string, Json][] => {
    const known = knownSpelling(schema, key);
    if (known === undefined) return [[key, item]];
    if (item === null && !z.safeParse(schema.shape[known] as z.ZodType, null).success) return [];
    const name = Object.hasOwn(value, known) ? key : known;
    originals.set(name, key);
    return [[name, item]];
  });
  return {
    value: Object.fromEntries(entries),
    locate: (path, part) =>
      written.locate(
        path.map((key, depth) => (depth === 0 ? (originals.get(key) ?? key) : key)),
        part,
      ),
  };
}
