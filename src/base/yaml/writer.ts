import { Numeral, compareText, definedEntries, type JsonObject } from '../json.js';
import { resolvePlainScalar } from './scalars.js';

// Deliberately narrow: whatever YAML 1.1 or 1.2 might read as something else gets quotes.
const SAFE_PLAIN = /^[A-Za-z0-9_/][\w/.+@=,-]*(?:[: ][\w/.+@=,-]+)*$/;
const DATE_OR_SEXAGESIMAL = /^\d{4}-\d\d?-\d\d?(?:$|[Tt ])|^[\d_]+(?::[\d_.]+)+$|^[\d_.]+[eE][-+]?\d+$/;
const LONGEST_PLAIN_KEY = 1000;

/**
 * Block YAML that readers of 1.1 and 1.2 take for the same data, with numerals as they were spelled.
 * Digests depend on these bytes, so they are ours rather than a library's, which may change its style.
 */
export function stringifyYaml(value: unknown, { sortKeys = false } = {}): string {
  const lines = (item: unknown): string[] => {
    if (Array.isArray(item)) {
      if (item.length === 0) return ['[]'];
      return item.flatMap((entry) => lines(entry).map((line, index) => (index === 0 ? '- ' : '  ') + line));
    }
    if (typeof item !== 'object' || item === null || item instanceof Numeral) return [scalar(item)];
    const entries = definedEntries(item as JsonObject);
    if (entries.length === 0) return ['{}'];
    if (sortKeys) entries.sort(([a], [b]) => compareText(a, b));
    return entries.flatMap(([key, entry]) => member(key, entry, lines(entry)));
  };
  return `${lines(value).join('\n')}\n`;
}

function member(key: string, value: unknown, body: string[]): string[] {
  const name = scalar(key);
  const head = name.length > LONGEST_PLAIN_KEY ? [`? ${name}`] : [];
  const label = head.length > 0 ? ':' : `${name}:`;
  const isBlock = typeof value === 'object' && value !== null && !(value instanceof Numeral);
  if (!isBlock || body[0] === '[]' || body[0] === '{}') return [...head, `${label} ${body.join('')}`];
  return [...head, label].concat(Array.isArray(value) ? body : body.map((line) => `  ${line}`));
}

function scalar(value: unknown): string {
  if (value instanceof Numeral) return value.text;
  if (typeof value !== 'string') return JSON.stringify(value ?? null);
  const isPlain =
    SAFE_PLAIN.test(value) &&
    !DATE_OR_SEXAGESIMAL.test(value) &&
    resolvePlainScalar(value, 'ocm') === value &&
    resolvePlainScalar(value, 'core') === value;
  if (isPlain) return value;
  // JSON leaves these as they are, but YAML forbids them or takes them for line breaks.
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
