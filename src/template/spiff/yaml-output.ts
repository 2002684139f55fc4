import { Numeral, compareText, definedEntries, isObject, type Json } from '../../base/json.js';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import { checkWeight } from './values.js';

// The layout that spiff itself writes, since the digest of a `spiff` input depends on it: sorted keys, dashes level
// with their key, only ASCII, and text folded at the first space past column 80.

const WIDTH = 80;
const LONGEST_SIMPLE_KEY = 128;
const DATE =
  /^\d{4}-\d\d?-\d\d?(?:(?:[Tt]|[ \t]+)\d\d?:\d\d:\d\d(?:\.\d*)?(?:[ \t]*(?:Z|[-+]\d\d?(?::(?:\d\d)?)?))?)?$/;
const TYPED_WORD = /^(?:y|yes|n|no|on|off|true|false|[-+]?\.(?:inf|nan)|[-+]inf(?:inity)?)$/i;
const NOT_PLAIN = /^(?:---|\.\.\.|[#,[\]{}&*!|>'"%@` ]|[-?](?: |$))|:(?: |$)| #| $/;
const ESCAPES = new Map(
  Array.from('\0\x07\b\t\n\v\f\r\x1b"\\\x85\xa0\u2028\u2029', (character, index) => [
    character,
    '0abtnvfre"\\N_LP'[index],
  ]),
);

/** Where a part of the value was written. */
export interface Mark {
  readonly parent: Mark | undefined;
  readonly key: string | number;
  readonly start: number;
  valueStart: number;
}

export function writeYaml(value: Json, marks?: Mark[]): string {
  return new Writer(marks).document(value);
}

class Writer {
  readonly #marks: Mark[] | undefined;
  #text = '';
  #lineStart = 0;

  constructor(marks: Mark[] | undefined) {
    this.#marks = marks;
  }

  document(value: Json): string {
    if (isBlock(value)) this.#block(value, 0, undefined);
    else this.#scalar(value, 2);
    this.#newLine(0);
    return this.#text;
  }

  #newLine(indent: number): void {
    if (this.#text.length > this.#lineStart) this.#text += '\n';
    this.#lineStart = this.#text.length;
    this.#text += ' '.repeat(indent);
    checkWeight(this.#lineStart);
  }

  /** Starts where the line stands. */
  #block(value: Json, indent: number, parent: Mark | undefined): void {
    const members: [string | number, Json][] = isObject(value)
      ? definedEntries(value).sort(([a], [b]) => compareText(a, b))
      : [...(Array.isArray(value) ? value.entries() : [])];
    for (const [position, [key, member]] of members.entries()) {
      if (position > 0) this.#newLine(indent);
      const mark = { parent, key, start: this.#text.length, valueStart: 0 };
      this.#marks?.push(mark);
      const isCompact = typeof key === 'number' ? ((this.#text += '-'), true) : this.#key(key, indent);
      const inner = !isCompact && Array.isArray(member) ? indent : indent + 2;
      if (isCompact || !isBlock(member)) this.#text += ' ';
      else this.#newLine(inner);
      mark.valueStart = this.#text.length;
      if (isBlock(member)) this.#block(member, inner, mark);
      else this.#scalar(member, indent + 2);
    }
  }

  /** True if the key got a line of its own, so that a block may start right after the colon. */
  #key(key: string, indent: number): boolean {
    const isLong = Buffer.byteLength(key) > LONGEST_SIMPLE_KEY || /[\n\r\x85\u2028\u2029]/.test(key);
    if (isLong) this.#text += '? ';
    this.#string(key, isLong ? indent + 2 : undefined);
    if (isLong) this.#newLine(indent);
    this.#text += ':';
    return isLong;
  }

  #scalar(value: Json, indent: number): void {
    if (typeof value === 'string') this.#string(value, indent);
    else this.#text += value instanceof Numeral ? value.text : JSON.stringify(value);
  }

  /** Without an indent, it stays on one line. */
  #string(text: string, indent: number | undefined): void {
    const needsEscapes = /[^\n -~]| \n/.test(text) || (text.includes('\n') && text.endsWith(' '));
    if (needsEscapes || looksTyped(text)) this.#folded(text.replace(/[^ !#-[\]-~]/gu, escape), '"', indent);
    else if (text.includes('\n')) this.#literal(text, indent ?? 0);
    else if (NOT_PLAIN.test(text)) this.#folded(text.replaceAll("'", "''"), "'", indent);
    else this.#folded(text, '', indent);
  }

  #folded(text: string, quote: string, indent: number | undefined): void {
    this.#text += quote;
    let copied = 0;
    const isPastWidth = (at: number): boolean => this.#text.length - this.#lineStart + at - copied > WIDTH;
    if (indent !== undefined && isPastWidth(text.length)) {
      for (const { index, 0: spaces } of text.matchAll(/ +/g)) {
        if (index === 0 || index === text.length - 1 || !isPastWidth(index)) continue;
        if (spaces.length > 1 && quote !== '"') continue;
        this.#text += text.slice(copied, index);
        this.#newLine(indent);
        // Spaces at the start of a line would be lost.
        if (spaces.length > 1) this.#text += '\\';
        copied = index + 1;
      }
    }
    this.#text += text.slice(copied) + quote;
  }

  #literal(text: string, indent: number): void {
    this.#text += `|${/^[ \n]/.test(text) ? '2' : ''}${text.endsWith('\n') ? '+' : '-'}`;
    for (const line of text.split('\n')) {
      this.#text += '\n';
      this.#lineStart = this.#text.length;
      if (line !== '') this.#text += ' '.repeat(indent) + line;
      checkWeight(this.#lineStart);
    }
  }
}

function isBlock(value: Json): boolean {
  return Array.isArray(value) ? value.length > 0 : isObject(value) && definedEntries(value).length > 0;
}

function looksTyped(text: string): boolean {
  return resolvePlainScalar(text, 'ocm') !== text || TYPED_WORD.test(text) || DATE.test(text);
}

function escape(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  const [letter, digits] = code <= 0xff ? ['x', 2] : code <= 0xffff ? ['u', 4] : ['U', 8];
  return `\\${ESCAPES.get(character) ?? letter + code.toString(16).toUpperCase().padStart(digits, '0')}`;
}
