import { InputError } from '../../base/errors.js';
import { decodeText } from '../../base/text/source-text.js';

/** Text with its line endings as they are, which can be written back in the encoding that it came in. */
export interface ExactText {
  readonly text: string;
  encode(text: string): Buffer;
}

const MARKS = /^\uFEFF*/;

/** The encodings that Kubernetes' YAML reader knows: UTF-8, and UTF-16 with a byte-order mark. */
export function decodeExactly(bytes: Buffer, name: string): ExactText {
  // Words the error for a legacy code page and for binary data.
  decodeText(bytes, name);
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  const whole = new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  if (whole.includes('\0'))
    throw new InputError(`${name} has an encoding that Kubernetes cannot read. Save it as UTF-8.`);
  if (/\r(?!\n)/.test(whole)) throw new InputError(`${name} has lines that end in a bare CR. Save it with LF or CRLF.`);
  const prefix = MARKS.exec(whole)?.[0] ?? '';
  return {
    text: whole.slice(prefix.length),
    encode(text) {
      const encoded = Buffer.from(prefix + text, encoding === 'utf-8' ? 'utf8' : 'utf16le');
      return encoding === 'utf-16be' ? encoded.swap16() : encoded;
    },
  };
}
