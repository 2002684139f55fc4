// Deltas need their base at hand, so one object at a time is in memory; the rest waits in a file.
import { createHash } from 'node:crypto';
import { fstatSync, writeSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import type { ByteStream } from '../../../base/streams/bytes.js';
import { PipelineError, systemCode } from '../../../base/errors.js';
import { readRange } from '../../../base/files/files.js';
import { limitExceeded, limits } from '../../../base/limits.js';
import type { Task } from '../../../base/task.js';
import { applyDelta, readAt, readEntry, type ObjectKind, type PackEntry } from './pack.js';

export interface GitObject {
  readonly kind: ObjectKind;
  readonly size: number;
  /** Where it lies in the scratch file. */
  readonly start: number;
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
