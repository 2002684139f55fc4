import type { Stats } from 'node:fs';
import { open, truncate, type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { sliceStream, type ByteStream } from '../../base/streams/bytes.js';
import { all } from '../../base/async/concurrency.js';
import { discard, mkdir, rm } from '../../base/files/disk.js';
import { ifExists, replaceFile, writeStream } from '../../base/files/files.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import { fileAccess, joinAccess } from '../../repository/bundle/shelf.js';
import type { VolumeFile } from '../../repository/bundle/volume-index.js';
import type { Outlet } from './outlet.js';

const FLUSH_EVERY_BYTES = 64 * 1024 * 1024;

/** Stages in a hidden folder on the same disk, so that publishing is renaming. Its user must hold a lock. */
export class DiskOutlet implements Outlet {
  readonly #folder: string;
  readonly #staging: string;
  readonly #predecessor: Stats | undefined;
  readonly #kept = new Map<string, number>();
  readonly #staged = new Set<string>();

  /** Files with new names get the mode of `predecessor`, a file of the bundle that is replaced. */
  constructor(folder: string, staging: string, predecessor?: Stats) {
    this.#predecessor = predecessor;
    this.#folder = folder;
    this.#staging = staging;
  }

  async resume(files: readonly VolumeFile[], limit: number): Promise<RandomAccess> {
    const kept: RandomAccess[] = [];
    let room = limit;
    for (const { name, size } of files) {
      const file = path.join(this.#staging, name);
      const found = await fileAccess(file);
      const length = Math.min(found?.size ?? 0, size, room);
      if (found && length < found.size) await truncate(file, length);
      if (found) kept.push({ ...found, size: length });
      this.#kept.set(name, length);
      room = length < size ? 0 : room - length;
    }
    return joinAccess(kept);
  }

  async stage({ name }: VolumeFile, bytes: ByteStream): Promise<void> {
    const kept = this.#kept.get(name) ?? 0;
    await mkdir(this.#staging, { recursive: true, mode: 0o700 });
    const handle = await open(path.join(this.#staging, name), kept > 0 ? 'a' : 'w');
    try {
      await writeDurably(handle, kept > 0 ? sliceStream(bytes, kept) : bytes);
    } finally {
      await handle.close();
    }
    this.#staged.add(name);
  }

  async publish(): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    for (const name of this.#staged)
      await replaceFile(path.join(this.#staging, name), path.join(this.#folder, name), {
        predecessor: this.#predecessor,
      });
    this.#staged.clear();
  }

  async discard(): Promise<void> {
    await discard(this.#staging);
  }

  async remove(name: string): Promise<void> {
    await ifExists(rm(path.join(this.#folder, name)));
  }
}

/** A drive may be unplugged the moment the command ends. Flushing on the way leaves little to wait for then. */
async function writeDurably(handle: FileHandle, bytes: ByteStream): Promise<void> {
  let flushing: Promise<void> | undefined;
  async function* flushed(): ByteStream {
    let unflushed = 0;
    for await (const chunk of bytes) {
      yield chunk;
      if ((unflushed += chunk.length) < FLUSH_EVERY_BYTES || flushing) continue;
      unflushed = 0;
      // One that fails stays, so that the wait below meets its error.
      flushing = handle.datasync().then(() => (flushing = undefined));
      flushing.catch(() => undefined);
    }
  }
  await writeStream(handle, flushed());
  await all([flushing, handle.datasync()]);
}
