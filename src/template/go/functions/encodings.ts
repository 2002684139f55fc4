// Sprig's decoders do not fail: their result is the complaint.
import { bytesOf, textOf } from '../bytes.js';
import type { Callable } from '../values.js';
import { fixed, text, type Functions } from './define.js';

const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

/** Repacks a run of `from`-bit numbers as `to`-bit numbers, and fills up the last with zeros. */
function regroup(units: Uint8Array, from: number, to: number): Buffer {
  const result = Buffer.alloc(Math.ceil((units.length * from) / to));
  let [pending, bits, count] = [0, 0, 0];
  for (const unit of units) {
    pending = ((pending << from) | unit) & 0xffff;
    for (bits += from; bits >= to; bits -= to) result[count++] = (pending >> (bits - to)) & (2 ** to - 1);
  }
  if (bits > 0) result[count] = (pending << (to - bits)) & (2 ** to - 1);
  return result;
}

function toBase32(bytes: Buffer): string {
  const letters = Buffer.from(regroup(bytes, 8, 5).map((unit) => BASE32.charCodeAt(unit))).toString();
  return letters.padEnd(Math.ceil(letters.length / 8) * 8, '=');
}

function fromBase32(letters: string): Buffer {
  const units = Buffer.from(letters).map((code) => BASE32.indexOf(String.fromCharCode(code)));
  return regroup(units, 5, 8).subarray(0, Math.floor((letters.length * 5) / 8));
}

/** `paddings` has, for each count of letters in the last group, the `=` signs that must follow. */
function decoder(
  name: string,
  foreign: RegExp,
  paddings: readonly (number | undefined)[],
  decode: (letters: string) => Buffer,
): Callable {
  return fixed([text], (written) => {
    const encoded = written.replace(/[\r\n]/g, '');
    const end = foreign.exec(encoded)?.index ?? encoded.length;
    const inLastGroup = end % paddings.length;
    const [padding, rest] = [paddings[inLastGroup], encoded.slice(end)];
    if (padding !== undefined && rest === '='.repeat(padding)) return textOf(decode(encoded.slice(0, end)));
    const validPadding = Math.min(padding ?? 0, /^=*/.exec(rest)?.[0].length ?? 0);
    return `illegal ${name} data at input byte ${rest === '' ? end - inLastGroup : end + validPadding}`;
  });
}

export const encodings: Functions = {
  b64enc: fixed([text], (plain) => bytesOf(plain).toString('base64')),
  b64dec: decoder('base64', /[^A-Za-z\d+/]/, [0, undefined, 2, 1], (letters) => Buffer.from(letters, 'base64')),
  b32enc: fixed([text], (plain) => toBase32(bytesOf(plain))),
  b32dec: decoder('base32', /[^A-Z2-7]/, [0, undefined, 6, undefined, 4, 3, undefined, 1], fromBase32),
};
