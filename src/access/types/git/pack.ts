// Git's pack format: its entries, and the deltas among them.
import { readSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { limitExceeded } from '../../../base/limits.js';
import { formatBytes } from '../../../base/text/units.js';

const KINDS = [undefined, 'commit', 'tree', 'blob', 'tag'] as const;
const OFFSET_DELTA = 6;
const ID_DELTA = 7;
const LARGEST_OBJECT = 1024 ** 3;
const LONGEST_HEADER = 64;

export type ObjectKind = NonNullable<(typeof KINDS)[number]>;

export interface PackEntry {
  readonly offset: number;
  readonly end: number;
  readonly kind?: ObjectKind;
  /** For a delta: the offset or the id of its base. */
  readonly base?: number | string;
  readonly data: Buffer;
}

export function readAt(descriptor: number, start: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(descriptor, buffer, 0, length, start));
}

/** Reading past the end is a `RangeError`. */
class Cursor {
  readonly bytes: Buffer;
  position = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  byte(): number {
    return this.bytes.readUInt8(this.position++);
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.position, (this.position += length));
  }

  /** The low seven bits of each byte, up to the first whose high bit is clear. */
  sevens(): number[] {
    const groups: number[] = [];
    for (let byte = 0x80; byte >= 0x80; groups.push(byte & 0x7f)) byte = this.byte();
    return groups;
  }

  /** A number of which only the bytes that `present` has a bit for are written, the lowest first. */
  sparse(present: number): number {
    let value = 0;
    for (let place = 0; present >> place > 0; place++) if ((present >> place) & 1) value += this.byte() * 256 ** place;
    return value;
  }
}

const lowestFirst = (groups: readonly number[]): number => groups.reduceRight((sum, group) => sum * 128 + group, 0);

function checkedSize(size: number): number {
  if (size <= LARGEST_OBJECT) return size;
  throw limitExceeded(`a file in the repository is larger than the limit of ${formatBytes(LARGEST_OBJECT)}.`);
}

export function readEntry(pack: number, offset: number): PackEntry {
  const header = new Cursor(readAt(pack, offset, LONGEST_HEADER));
  const [first = 0, ...more] = header.sevens();
  const type = first >> 4;
  const size = checkedSize((first & 0x0f) + 16 * lowestFirst(more));
  let base: PackEntry['base'];
  if (type === ID_DELTA) base = header.take(20).toString('hex');
  if (type === OFFSET_DELTA) base = offset - header.sevens().reduce((sum, group) => (sum + 1) * 128 + group);
  // A pack does not say how long the compressed bytes are; no sane compressor makes them longer than this.
  const start = offset + header.position;
  const compressed = readAt(pack, start, size + (size >> 2) + 1024);
  const { buffer, engine } = inflateSync(compressed, { info: true, maxOutputLength: size + 1 }) as unknown as {
    buffer: Buffer;
    engine: { bytesWritten: number };
  };
  return { offset, end: start + engine.bytesWritten, kind: KINDS[type], base, data: buffer };
}

export function applyDelta(base: Buffer, instructions: Buffer): Buffer {
  const delta = new Cursor(instructions);
  const [, size = 0] = [delta.sevens(), delta.sevens()].map(lowestFirst);
  const result = Buffer.alloc(checkedSize(size));
  for (let filled = 0; delta.position < instructions.length;) {
    const code = delta.byte();
    const from = code >= 0x80 ? delta.sparse(code & 0x0f) : undefined;
    const piece =
      from === undefined ? delta.take(code) : base.subarray(from, from + (delta.sparse((code >> 4) & 7) || 0x10000));
    result.set(piece, filled);
    filled += piece.length;
  }
  return result;
}
