import { checkListSize, checkTextSize, templateLimits } from '../../budget.js';
import { bytesOf, bytewise, compareBytes } from '../bytes.js';
import { show } from '../format.js';
import { quote } from '../literals.js';
import { fail, typed, type Callable, type Dict, type Value } from '../values.js';
import { any, building, deep, fixed, int, text, variadic, type Functions } from './define.js';

const ELLIPSIS = '...';

function strip(subject: string, isUnwanted: (character: string) => boolean): string {
  const characters = Array.from(subject);
  const isKept = (character: string): boolean => !isUnwanted(character);
  return characters.slice(characters.findIndex(isKept), characters.findLastIndex(isKept) + 1).join('');
}

/** An empty separator splits into characters. */
function split(separator: string, subject: string): string[] {
  const most = templateLimits.listItems + 1;
  const parts = separator === '' ? subject.split(/(?:)/u, most) : subject.split(separator, most);
  checkListSize(parts.length);
  return parts;
}

/** Sprig's `split` gives a map with the keys `_0`, `_1` and so on. */
function numbered(parts: readonly string[]): Dict {
  return typed('map[string]string', new Map(parts.map((part, index) => [`_${index}`, part])));
}

function join(parts: readonly string[], separator: string): string {
  checkTextSize(parts.reduce((sum, part) => sum + part.length, (parts.length - 1) * separator.length));
  return parts.join(separator);
}

function repeat(count: number, subject: string): string {
  if (count < 0) fail('the count cannot be negative.');
  checkTextSize(count * subject.length);
  return subject.repeat(count);
}

function indent(spaces: number, subject: string): string {
  const margin = repeat(spaces, ' ');
  return margin + join(subject.split('\n'), `\n${margin}`);
}

/** Nil is left out, and a value that is no list is a list of one. */
function stringsOf(value: Value): string[] {
  return (Array.isArray(value) ? value : [value]).filter((item) => item !== null).map(show);
}

function eachSpaced(write: (text: string) => string): Callable {
  return variadic([], deep(any), (values) => stringsOf(values).map(write).join(' '));
}

/** At most `width` bytes that include the one at `from`, with an ellipsis at each end that was cut. */
function abbreviate(from: number, width: number, subject: string): string {
  if (width < 4 || (from > 0 && width < 7)) return subject;
  return bytewise(subject, (bytes) => {
    if (bytes.length <= width) return bytes;
    const room = width - ELLIPSIS.length;
    const start = Math.min(from, bytes.length - room);
    if (start <= 4) return bytes.slice(0, room) + ELLIPSIS;
    const rest = bytes.slice(start);
    return ELLIPSIS + (rest.length <= room ? rest : rest.slice(0, room - ELLIPSIS.length) + ELLIPSIS);
  });
}

/** Breaks at spaces. The width counts bytes. */
function wrap(width: number, lineBreak: string, subject: string, cutsWords: boolean): string {
  const room = Math.max(1, width);
  return bytewise(subject, (bytes) => {
    const lines: string[] = [];
    let rest = bytes;
    while (rest.length > room) {
      let end = rest.startsWith(' ') ? 0 : rest.lastIndexOf(' ', room);
      if (end < 0) end = cutsWords ? room : rest.indexOf(' ');
      if (end < 0) break;
      if (end > 0) lines.push(rest.slice(0, end));
      rest = rest.slice(rest.charAt(end) === ' ' ? end + 1 : end);
    }
    return join([...lines, rest], bytesOf(lineBreak || '\n').toString('latin1'));
  });
}

function substring(start: number, end: number, subject: string): string {
  return bytewise(subject, (bytes) => {
    const [from, to] = start < 0 ? [0, end] : [start, end < 0 ? bytes.length : Math.min(end, bytes.length)];
    if (from > to || to > bytes.length) fail(`${start} to ${end} lies outside a string of ${bytes.length} bytes.`);
    return bytes.slice(from, to);
  });
}

const trimAll = fixed([text, text], (unwanted, subject) => {
  const characters = new Set(unwanted);
  return strip(subject, (character) => characters.has(character));
});

export const strings: Functions = {
  hello: fixed([], () => 'Hello!'),
  toString: fixed([deep(any)], show),
  toStrings: building(fixed([deep(any)], (value) => typed('[]string', stringsOf(value)))),
  quote: eachSpaced((item) => quote(item)),
  squote: eachSpaced((item) => `'${item}'`),
  cat: eachSpaced((item) => item),
  join: fixed([text, deep(any)], (separator, value) => join(stringsOf(value), separator)),
  sortAlpha: building(
    fixed([deep(any)], (value) => typed('[]string', stringsOf(value ?? show(value)).sort(compareBytes))),
  ),
  splitList: building(fixed([text, text], (separator, subject) => typed('[]string', split(separator, subject)))),
  split: building(fixed([text, text], (separator, subject) => numbered(split(separator, subject)))),
  splitn: building(
    fixed([text, int, text], (separator, most, subject) => {
      const parts = most === 0 ? [] : split(separator, subject);
      if (most > 0 && parts.length > most) parts.push(parts.splice(most - 1).join(separator));
      return numbered(parts);
    }),
  ),
  trim: fixed([text], (subject) => strip(subject, (character) => /\p{White_Space}/u.test(character))),
  trimAll,
  trimall: trimAll,
  trimPrefix: fixed([text, text], (prefix, subject) => subject.slice(subject.startsWith(prefix) ? prefix.length : 0)),
  trimSuffix: fixed([text, text], (suffix, subject) =>
    subject.endsWith(suffix) ? subject.slice(0, subject.length - suffix.length) : subject,
  ),
  nospace: fixed([text], (subject) => subject.replace(/\p{White_Space}/gu, '')),
  contains: fixed([text, text], (part, subject) => subject.includes(part)),
  hasPrefix: fixed([text, text], (prefix, subject) => subject.startsWith(prefix)),
  hasSuffix: fixed([text, text], (suffix, subject) => subject.endsWith(suffix)),
  replace: fixed([text, text, text], (old, fresh, subject) =>
    join(old === '' ? ['', ...subject, ''] : subject.split(old), fresh),
  ),
  repeat: fixed([int, text], repeat),
  indent: fixed([int, text], indent),
  nindent: fixed([int, text], (spaces, subject) => `\n${indent(spaces, subject)}`),
  plural: fixed([text, text, int], (one, many, count) => (count === 1 ? one : many)),
  substr: fixed([int, int, text], substring),
  trunc: fixed([int, text], (count, subject) =>
    bytewise(subject, (bytes) => (count < 0 ? bytes.slice(count) : bytes.slice(0, count))),
  ),
  abbrev: fixed([int, text], (width, subject) => abbreviate(0, width, subject)),
  abbrevboth: fixed([int, int, text], abbreviate),
  wrap: fixed([int, text], (width, subject) => wrap(width, '\n', subject, false)),
  wrapWith: fixed([int, text, text], (width, lineBreak, subject) => wrap(width, lineBreak, subject, true)),
};
