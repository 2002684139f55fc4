import path from 'node:path';
import { InputError, systemCode, type Location } from '../errors.js';
import { readWholeFile, statOf, toPosix } from '../files/files.js';
import { limitExceeded, limits } from '../limits.js';
import { formatBytes } from './units.js';

/** The position of the last of the ascending `starts` that does not lie behind the offset. */
export function lastAtOrBefore(starts: readonly number[], offset: number): number {
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((starts[middle] ?? 0) <= offset) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Text that a user wrote, able to say where an offset lies. */
export class SourceText {
  readonly file: string;
  readonly text: string;
  #lineStarts: number[] | undefined;

  constructor(file: string, text: string) {
    this.file = file;
    this.text = text;
  }

  locate(offset: number): Location {
    const starts = (this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1)]);
    const low = lastAtOrBefore(starts, offset);
    const start = starts[low] ?? 0;
    const excerpt = this.text.slice(start, starts[low + 1]).trimEnd();
    return { file: this.file, line: low + 1, column: offset - start + 1, excerpt };
  }
}

/** Text that holds credentials: its lines are never quoted in a message. */
export class ConfidentialText extends SourceText {
  override locate(offset: number): Location {
    return { ...super.locate(offset), excerpt: undefined };
  }
}

/** The shortest plain way to name a file to someone in the working directory. */
export function displayPath(file: string): string {
  const relative = path.relative(process.cwd(), file);
  return relative.startsWith('..') || path.isAbsolute(relative) ? file : toPosix(relative) || '.';
}

/** The one way in for files that users write: UTF-8, UTF-16 or UTF-32, with any line ending. */
export async function readSourceText(file: string, { confidential = false } = {}): Promise<SourceText> {
  const name = displayPath(file);
  try {
    const size = (await statOf(file))?.size ?? 0;
    if (size > limits.documentBytes) {
      throw limitExceeded(`${name} has ${formatBytes(size)}; the limit is ${formatBytes(limits.documentBytes)}.`);
    }
    const text = decodeText(await readWholeFile(file), name);
    return confidential ? new ConfidentialText(name, text) : new SourceText(name, text);
  } catch (error) {
    const code = systemCode(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') {
      throw new InputError(`${name} does not exist. Check the path.`, { code: 'NOT_FOUND', cause: error });
    }
    if (code === 'EISDIR') throw new InputError(`${name} is a folder, but a file is needed.`, { cause: error });
    throw error;
  }
}

export function decodeText(bytes: Uint8Array, file: string): string {
  const encoding = detectEncoding(bytes);
  const place = (text: string, offset: number): Location => new ConfidentialText(file, text).locate(offset);
  let text: string;
  try {
    text = encoding.startsWith('utf-32') ? decodeUtf32(bytes, encoding) : strictDecode(bytes, encoding);
  } catch (cause) {
    const lossy = new TextDecoder(encoding.startsWith('utf-32') ? 'utf-8' : encoding).decode(bytes);
    const message = `this is not ${encoding.toUpperCase()}; it looks like a legacy code page. Save the file as UTF-8.`;
    throw new InputError({ message, location: place(lossy, Math.max(0, lossy.indexOf('\uFFFD'))) }, { cause });
  }
  if (text.includes('\0')) {
    const message = 'this is binary data (a NUL byte), but text is needed.';
    throw new InputError({ message, location: place(text, text.indexOf('\0')) });
  }
  return text.replace(/^\uFEFF+/, '').replace(/\r+\n|\r/g, '\n');
}

/** By the byte-order mark, or else by where the zero bytes of a first ASCII character lie. */
function detectEncoding([a, b, c, d]: Uint8Array): string {
  if (a === 0 && b === 0) return 'utf-32be';
  if (c === 0 && d === 0 && (b === 0 || (a === 0xff && b === 0xfe))) return 'utf-32le';
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || a === 0) return 'utf-16be';
  return 'utf-8';
}

function strictDecode(bytes: Uint8Array, encoding: string): string {
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

function decodeUtf32(bytes: Uint8Array, encoding: string): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = '';
  for (let at = 0; at < bytes.length; at += 4)
    text += String.fromCodePoint(view.getUint32(at, encoding === 'utf-32le'));
  return text;
}
