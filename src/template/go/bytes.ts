// A Go string is bytes, and need not be UTF-8: `b64dec` and `trunc` can make one that is not. Such a stray byte is
// held as a lone surrogate, U+DC80 to U+DCFF, so that it survives until the text is printed.
import { isUtf8 } from 'node:buffer';

const STRAY_BASE = 0xdc00;
const STRAY = /([\udc80-\udcff])/u;
const NOT_ASCII = /[\u0080-\uffff]/;

export function bytesOf(text: string): Buffer {
  if (!STRAY.test(text)) return Buffer.from(text);
  const pieces = text.split(STRAY);
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 ? Buffer.of(piece.charCodeAt(0) - STRAY_BASE) : Buffer.from(piece))),
  );
}

export function textOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const lead = bytes.readUInt8(at);
    const character = bytes.subarray(at, at + (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const isValid = isUtf8(character);
    text += isValid ? character.toString() : String.fromCharCode(STRAY_BASE + lead);
    at += isValid ? character.length : 1;
  }
  return text;
}

/** The byte that a character stands for, if it is a stray one. */
export function strayByte(character: string): number | undefined {
  return STRAY.test(character) ? character.charCodeAt(0) - STRAY_BASE : undefined;
}

/** Stray bytes become U+FFFD. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, '\ufffd');
}

/** Lets `change` work on a text that has one character for each byte. */
export function bytewise(text: string, change: (bytes: string) => string): string {
  return textOf(Buffer.from(change(bytesOf(text).toString('latin1')), 'latin1'));
}

/** Go's order of strings. */
export function compareBytes(a: string, b: string): number {
  if (NOT_ASCII.test(a) && NOT_ASCII.test(b)) return Buffer.compare(bytesOf(a), bytesOf(b));
  return a < b ? -1 : a > b ? 1 : 0;
}

export function hex(code: number | bigint, digits: number): string {
  return code.toString(16).padStart(digits, '0');
}
