import { readdir, statfs, utimes } from 'node:fs/promises';
import path from 'node:path';
import { sliceStream, type ByteStream } from '../../base/streams/bytes.js';
import { KeyedMutex, mapLimited, once } from '../../base/async/concurrency.js';
import { splitDigest, verified } from '../../base/streams/digest.js';
import { discard, mkdir, rename, rm } from '../../base/files/disk.js';
import { isLoss } from '../../base/errors.js';
import { ifExists, readFileStream, statOf } from '../../base/files/files.js';
import { ownedName, ownerState } from '../../base/locks/owner.js';
import type { Blob, Source } from '../store.js';
import { Download } from './download.js';
import { SideCopy } from './side-copy.js';

/** The cache never takes the last of a disk. */
const SPARE_DISK_BYTES = 512 * 1024 * 1024;

/** `sha256.<hex>` is whole; `part-sha256.<hex>` is a start; `part-<owner>-sha256.<hex>` is being written. */
const ENTRY_NAME = /^(part-.*?)?(sha\d+\.[0-9a-f]+)$/;

interface Entry {
  name: string;
  readonly size: number;
  readers: number;
  download?: Download;
  /** This run has read it or kept it. */
  isFresh?: boolean;
}

function keyOf({ digest }: Blob): string {
  const { hash, hex } = splitDigest(digest);
  return `${hash}.${hex}`;
}

/**
 * Keeps downloaded blobs on disk, so that each is fetched once for all targets and steps, and a killed download goes
 * on at its offset. It drops the least recently used ones to stay within its size; what does not fit is streamed past.
 */
export class BlobCache {
  readonly #folder: string;
  /** By blob, the least recently used first. */
  readonly #entries = new Map<string, Entry>();
  readonly #turns = new KeyedMutex();
  #room: number;

  constructor(folder: string, maxBytes: number) {
    this.#folder = folder;
    this.#room = maxBytes;
  }

  through(blob: Blob): Blob {
    const { origin } = blob;
    return origin?.remote ? { ...blob, open: (offset = 0) => this.#read(blob, origin, offset) } : blob;
  }

  /** For a reader who judges the source: every byte comes from there, and is kept for those who only need the bytes. */
  feeding(blob: Blob): Blob {
    return blob.origin?.remote ? { ...blob, open: (offset = 0) => sliceStream(this.#feed(blob), offset) } : blob;
  }

  async *#feed(blob: Blob): ByteStream {
    const key = keyOf(blob);
    // A cache that cannot be written only costs the next step its download.
    if (!(await this.#turns.run(key, () => this.#reserve(key, blob)).catch(() => false))) {
      yield* blob.open();
      return;
    }
    const file = path.join(this.#folder, `part-${ownedName()}-${key}`);
    const copy = new SideCopy(file);
    let isWhole = false;
    try {
      for await (const chunk of blob.open()) {
        await copy.add(chunk);
        yield chunk;
      }
      isWhole = true;
    } finally {
      const isGood = (await copy.close()) && isWhole;
      await this.#turns.run(key, () => this.#adopt(key, blob, isGood ? file : undefined)).catch(() => undefined);
      await discard(file);
    }
  }

  /**
   * Takes no room from what this run has kept. Of a product that is larger than the cache, the start then stays, which
   * a transfer asks for first. Its end would be dropped before the transfer got there.
   */
  async #reserve(key: string, { size }: Blob): Promise<boolean> {
    await this.#survey();
    const known = this.#entries.get(key);
    if (known && (known.name === key || known.readers > 0)) {
      known.isFresh = true;
      return false;
    }
    if (known) await this.#drop(key, known);
    return this.#makeRoom(size, { sparesFresh: true });
  }

  /** Turns reserved room into an entry, or gives it back. */
  async #adopt(key: string, { size }: Blob, file: string | undefined): Promise<void> {
    try {
      if (!file || this.#entries.has(key)) return;
      await rename(file, path.join(this.#folder, key));
      this.#entries.set(key, { name: key, size, readers: 0, isFresh: true });
      this.#room -= size;
    } finally {
      this.#room += size;
    }
  }

  async *#read(blob: Blob, origin: Source, offset: number): ByteStream {
    await this.#survey();
    const key = keyOf(blob);
    const entry = await this.#turns.run(key, () => this.#enter(key, blob));
    if (!entry) {
      yield* blob.open(offset);
      return;
    }
    let isDamaged = false;
    try {
      const file = path.join(this.#folder, entry.name);
      // An earlier run or a restored cache may have left anything there, so it is checked like a download.
      yield* (
        entry.download?.read(origin, offset) ??
        sliceStream(verified(readFileStream(file), blob, `the cached blob ${blob.digest}`), offset)
      );
    } catch (error) {
      isDamaged = !entry.download && isLoss(error);
      throw error;
    } finally {
      await this.#turns.run(key, () => this.#leave(key, entry, isDamaged));
    }
  }

  readonly #survey = once(async () => {
    await mkdir(this.#folder, { recursive: true });
    const files = await mapLimited(await readdir(this.#folder), 16, async (name) => ({
      name,
      stats: await statOf(path.join(this.#folder, name)),
    }));
    const { bavail, bsize } = await statfs(this.#folder);
    const used = files.reduce((sum, { stats }) => sum + (stats?.size ?? 0), 0);
    this.#room = Math.min(this.#room - used, bavail * bsize - SPARE_DISK_BYTES);
    for (const { name, stats } of files.sort((a, b) => (a.stats?.mtimeMs ?? 0) - (b.stats?.mtimeMs ?? 0))) {
      const [, , key] = ENTRY_NAME.exec(name) ?? [];
      if (!key || !stats || ['alive', 'running'].includes(ownerState(name))) continue;
      const twin = this.#entries.get(key);
      if (twin) await this.#drop(key, twin);
      this.#entries.set(key, { name, size: stats.size, readers: 0 });
    }
    await this.#makeRoom(0);
  });

  async #enter(key: string, blob: Blob): Promise<Entry | undefined> {
    const known = this.#entries.get(key);
    if (known?.download?.isDamaged) return undefined;
    this.#entries.delete(key);
    const now = new Date();
    const isWhole =
      known?.name === key && (await ifExists(utimes(path.join(this.#folder, key), now, now).then(() => true)));
    const entry = known && (known.download ?? isWhole) ? known : await this.#startDownload(key, blob, known);
    if (!entry) return undefined;
    entry.readers++;
    entry.isFresh = true;
    this.#entries.set(key, entry);
    return entry;
  }

  async #startDownload(key: string, blob: Blob, start: Entry | undefined): Promise<Entry | undefined> {
    if (!(await this.#makeRoom(blob.size - (start?.size ?? 0)))) {
      if (start) await this.#drop(key, start);
      return undefined;
    }
    // Renaming claims the start: of two processes only one succeeds.
    const name = `part-${ownedName()}-${key}`;
    const file = path.join(this.#folder, name);
    if (start) await ifExists(rename(path.join(this.#folder, start.name), file));
    return { name, size: blob.size, readers: 0, download: await Download.open(blob, file, { isNew: !start }) };
  }

  async #leave(key: string, entry: Entry, isDamaged: boolean): Promise<void> {
    if (--entry.readers > 0) return;
    const { download } = entry;
    // Still counted as in use while its file is being settled.
    entry.readers++;
    try {
      await download?.close();
      if (isDamaged || download?.isDamaged) return await this.#drop(key, entry);
      const name = download && !download.isComplete ? `part-${key}` : key;
      if (name !== entry.name)
        await ifExists(rename(path.join(this.#folder, entry.name), path.join(this.#folder, name)));
      entry.name = name;
    } catch (error) {
      await this.#drop(key, entry);
      throw error;
    } finally {
      entry.download = undefined;
      entry.readers--;
    }
  }

  /** Reserves the bytes, if dropping what is not in use can free enough. */
  async #makeRoom(bytes: number, { sparesFresh = false } = {}): Promise<boolean> {
    const victims: [string, Entry][] = [];
    let room = this.#room;
    for (const [key, entry] of this.#entries) {
      if (room >= bytes) break;
      if (entry.readers > 0 || (sparesFresh && entry.isFresh)) continue;
      victims.push([key, entry]);
      room += entry.size;
    }
    if (room < bytes && bytes > 0) return false;
    this.#room -= bytes;
    await Promise.all(victims.map(([key, entry]) => this.#drop(key, entry)));
    return true;
  }

  async #drop(key: string, entry: Entry): Promise<void> {
    this.#entries.delete(key);
    this.#room += entry.size;
    await rm(path.join(this.#folder, entry.name), { force: true });
  }
}
