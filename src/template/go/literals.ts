// Go's spelling of strings and numbers, read and written.
import type { Numeral } from '../../base/json.js';
import { bytesOf, hex, strayByte, textOf } from './bytes.js';

const ESCAPED = '\x07\b\f\n\r\t\v\\';
const ESCAPE_LETTERS = 'abfnrtv\\';
const PIECE = /[^\\]+|\\(?:x([\da-fA-F]{2})|([0-3][0-7]{2})|(u[\da-fA-F]{4}|U[\da-fA-F]{8})|(.))/gsu;
const PRINTABLE = /[\p{L}\p{M}\p{N}\p{P}\p{S} ]/u;

const INTEGER = /^([-+]?)(0[xX](?:_?[\da-fA-F])+|0[bB](?:_?[01])+|0[oO]?(?:_?[0-7])+|0|[1-9](?:_?\d)*)$/;
const DECIMAL_FLOAT = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const HEX_FLOAT = /^([-+]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?p([-+]?\d+)$/i;

export function isCodePoint(code: number): boolean {
  return code >= 0 && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
}

export function isPrintable(character: string): boolean {
  return PRINTABLE.test(character);
}

/** The text of a literal in any of the three quotes; `undefined` if it has an escape that Go lacks. */
export function unquote(literal: string): string | undefined {
  const [mark, body] = [literal.charAt(0), literal.slice(1, -1)];
  if (mark === '`' || !body.includes('\\')) return body;
  const pieces: Buffer[] = [];
  for (const [piece, hexByte, octalByte, unicode, letter] of body.matchAll(PIECE)) {
    if (hexByte) pieces.push(Buffer.from(hexByte, 'hex'));
    else if (octalByte) pieces.push(Buffer.of(parseInt(octalByte, 8)));
    else if (unicode) {
      const code = parseInt(unicode.slice(1), 16);
      if (!isCodePoint(code)) return undefined;
      pieces.push(Buffer.from(String.fromCodePoint(code)));
    } else {
      const plain = letter === undefined ? piece : letter === mark ? mark : ESCAPED[ESCAPE_LETTERS.indexOf(letter)];
      if (plain === undefined) return undefined;
      pieces.push(bytesOf(plain));
    }
  }
  return textOf(Buffer.concat(pieces));
}

export function quote(text: string, mark = '"', isAsciiOnly = false): string {
  const body = text.replace(/["'\\]|[^ -~]/gu, (character) => {
    if (character === mark) return `\\${mark}`;
    if (ESCAPED.includes(character)) return `\\${ESCAPE_LETTERS.charAt(ESCAPED.indexOf(character))}`;
    const code = character.codePointAt(0) ?? 0;
    if (isPrintable(character) && (code < 0x80 || !isAsciiOnly)) return character;
    const byte = code < 0x80 ? code : strayByte(character);
    return byte !== undefined ? `\\x${hex(byte, 2)}` : code > 0xffff ? `\\U${hex(code, 8)}` : `\\u${hex(code, 4)}`;
  });
  return mark + body + mark;
}

/** An integer of any size in Go's syntax: `0x1f`, `0b11`, `017` or `1_000`. */
export function parseInteger(text: string): bigint | undefined {
  const [, sign, digits] = INTEGER.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = BigInt(digits.replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
  return sign === '-' ? -magnitude : magnitude;
}

/** A whole number from the data. Above 2^53 only its spelling is exact. */
export function exactInteger({ text, value }: Numeral): bigint {
  return (Number.isSafeInteger(value) ? undefined : parseInteger(text)) ?? BigInt(value);
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

export function parseFloat64(written: string): number | undefined {
  const text = written.replace(/(?<=\d)_(?=\d)/g, '');
  if (/^[-+]?inf(?:inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^nan$/i.test(text)) return NaN;
  const [, sign, whole, fraction = '', exponent] = HEX_FLOAT.exec(text) ?? [];
  const value =
    exponent === undefined
      ? Number(DECIMAL_FLOAT.test(text) ? text : NaN)
      : (sign === '-' ? -1 : 1) * Number(`0x${whole}${fraction}`) * 2 ** (Number(exponent) - 4 * fraction.length);
  return Number.isFinite(value) ? value : undefined;
}
