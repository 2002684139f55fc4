// Git's pack format. Deltas need their base at hand, so one object at a time is in memory; the rest waits in a file.
import { createHash } from 'node:crypto';
import { fstatSync, readSync, writeSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { inflateSync } from 'node:zlib';
import type { ByteStream } from '../../base/bytes.js';
import { PipelineError, systemCode } from '../../base/errors.js';
import { readRange } from '../../base/files.js';
import { limitExceeded, limits } from '../../base/limits.js';
import type { Task } from '../../base/task.js';
import { formatBytes } from '../../base/units.js';

const KINDS = [undefined, 'commit', 'tree', 'blob', 'tag'] as const;
const OFFSET_DELTA = 6;
const ID_DELTA = 7;
const LARGEST_OBJECT = 1024 ** 3;
const LONGEST_HEADER = 64;

export interface GitObject {
  readonly kind: NonNullable<(typeof KINDS)[number]>;
  readonly size: number;
  /** Where it lies in the scratch file. */
  readonly start: number;
}

interface PackEntry {
  readonly offset: number;
  readonly end: number;
  readonly kind?: GitObject['kind'];
  /** For a delta: the offset or the id of its base. */
  readonly base?: number | string;
  readonly data: Buffer;
}

/** The objects of one pack, by the ids that their content hashes to. */
export class GitObjects {
  readonly #name: string;
  readonly #scratch: FileHandle;
  /** Under their id, and under their offset in the pack. */
  readonly #objects = new Map<string | number, GitObject>();
  #end = 0;

  private constructor(name: string, scratch: FileHandle) {
    this.#name = name;
    this.#scratch = scratch;
  }

  static async unpack(task: Task, file: string, name: string): Promise<GitObjects> {
    const objects = new GitObjects(name, await open(await task.temporaryPath(), 'wx+'));
    const pack = await open(file);
    try {
      await objects.#readAll(pack.fd, task.signal);
      return objects;
    } catch (error) {
      await objects.close();
      throw error instanceof RangeError || systemCode(error)?.startsWith('Z_') ? objects.#damaged() : error;
    } finally {
      await pack.close();
    }
  }

  find(id: string): GitObject | undefined {
    return this.#objects.get(id);
  }

  bytes({ start, size }: GitObject): Buffer {
    return readAt(this.#scratch.fd, start, size);
  }

  stream({ start, size }: GitObject): ByteStream {
    return readRange(this.#scratch, start, start + size);
  }

  close(): Promise<void> {
    return this.#scratch.close();
  }

  async #readAll(pack: number, signal: AbortSignal): Promise<void> {
    const header = readAt(pack, 0, 12);
    if (header.toString('latin1', 0, 4) !== 'PACK') throw this.#damaged();
    const room = limits.unpackedBytesFree + fstatSync(pack).size * limits.compressionRatio;
    /** The offsets of deltas that came before their base. */
    const waiting = new Map<string | number, number[]>();
    for (let left = header.readUInt32BE(8), next = header.length; left > 0; left--) {
      const due = [next];
      for (const offset of due) {
        await setImmediate();
        signal.throwIfAborted();
        const entry = readEntry(pack, offset);
        next = Math.max(next, entry.end);
        if (entry.base !== undefined && !this.#objects.has(entry.base)) {
          waiting.set(entry.base, [...(waiting.get(entry.base) ?? []), offset]);
          continue;
        }
        const id = this.#keep(entry);
        if (this.#end > room) throw limitExceeded(`${this.#name} unpacks like a compression bomb.`);
        for (const key of [id, offset]) {
          due.push(...(waiting.get(key) ?? []));
          waiting.delete(key);
        }
      }
    }
  }

  #keep(entry: PackEntry): string {
    const base = entry.base === undefined ? undefined : this.#objects.get(entry.base);
    const kind = base?.kind ?? entry.kind;
    if (!kind) throw this.#damaged();
    const data = base ? applyDelta(this.bytes(base), entry.data) : entry.data;
    const id = createHash('sha1').update(`${kind} ${data.length}\0`).update(data).digest('hex');
    for (let done = 0; done < data.length;)
      done += writeSync(this.#scratch.fd, data, done, data.length - done, this.#end + done);
    const object = { kind, size: data.length, start: this.#end };
    this.#objects.set(id, object).set(entry.offset, object);
    this.#end += data.length;
    return id;
  }

  #damaged(): PipelineError {
    return new PipelineError('CORRUPT_DATA', `${this.#name} sent a damaged pack. Run the command again.`);
  }
}

function readAt(descriptor: number, start: number, length: number): Buffer {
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

function readEntry(pack: number, offset: number): PackEntry {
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

function applyDelta(base: Buffer, instructions: Buffer): Buffer {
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
