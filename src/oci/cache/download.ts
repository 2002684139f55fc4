import { open, truncate, type FileHandle } from 'node:fs/promises';
import type { ByteStream } from '../../base/streams/bytes.js';
import { Meter, digestMismatch, splitDigest, type Measure } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { readRange, writeChunks } from '../../base/files/files.js';
import type { Source } from '../store.js';

const BATCH_BYTES = 1024 * 1024;
/** On a slow link a batch is handed on before it is full, so that neither the target nor the disk waits for it. */
const BATCH_MS = 200;

interface Batch {
  readonly start: number;
  readonly chunks: readonly Uint8Array[];
}

/**
 * One blob on its way into a file, with any number of readers. The reader in front pulls from the source and gets the
 * bytes from memory; those behind read the file. What the file already holds is not fetched again.
 */
export class Download {
  readonly #blob: Measure;
  readonly #handle: FileHandle;
  readonly #meter: Meter;
  #feed: { readonly source: Source; readonly chunks: AsyncIterator<Uint8Array> } | undefined;
  #pulling: { readonly source: Source; readonly batch: Promise<Batch> } | undefined;
  #written: Promise<void> = Promise.resolve();
  #damage: PipelineError | undefined;
  isComplete = false;

  private constructor(blob: Measure, handle: FileHandle, meter: Meter) {
    this.#blob = blob;
    this.#handle = handle;
    this.#meter = meter;
  }

  static async open(blob: Measure, file: string, { isNew }: { readonly isNew: boolean }): Promise<Download> {
    const handle = await open(file, 'a+');
    const meter = new Meter(splitDigest(blob.digest).hash);
    try {
      if (!isNew) {
        // The last byte is fetched again, so that the check at the end is made on every way there.
        const kept = Math.min((await handle.stat()).size, Math.max(0, blob.size - 1));
        // By its name, since Windows shortens no file through a handle that appends.
        await truncate(file, kept);
        for await (const chunk of readRange(handle, 0, kept)) meter.add(chunk);
      }
      return new Download(blob, handle, meter);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  get isDamaged(): boolean {
    return this.#damage !== undefined;
  }

  /** The last bytes come only once the whole has matched its digest. */
  async *read(source: Source, offset: number): ByteStream {
    let position = offset;
    while (!this.isComplete || position < this.#blob.size) {
      if (this.#damage) throw this.#damage;
      const available = this.#meter.size;
      if (position < available) {
        await this.#written;
        yield* readRange(this.#handle, position, available);
        position = available;
        continue;
      }
      const { start, chunks } = await this.#pull(source);
      if (start !== position) continue;
      for (const chunk of chunks) {
        position += chunk.length;
        yield chunk;
      }
    }
  }

  async close(): Promise<void> {
    await this.#pulling?.batch.catch(() => undefined);
    await this.#feed?.chunks.return?.();
    await this.#written.finally(() => this.#handle.close());
  }

  async #pull(source: Source): Promise<Batch> {
    const pulling = (this.#pulling ??= {
      source: this.#feed?.source ?? source,
      batch: this.#nextBatch(source).finally(() => (this.#pulling = undefined)),
    });
    try {
      return await pulling.batch;
    } catch (error) {
      // Another reader's step may have been stopped; this one then goes on with its own connection.
      if (pulling.source === source || this.#damage) throw error;
      return { start: -1, chunks: [] };
    }
  }

  async #nextBatch(source: Source): Promise<Batch> {
    const start = this.#meter.size;
    const { digest, size } = this.#blob;
    const feed = (this.#feed ??= { source, chunks: source.readBlob(this.#blob, start)[Symbol.asyncIterator]() });
    const chunks: Uint8Array[] = [];
    let [end, isOver] = [start, false];
    try {
      // Near the end it reads on until the source is done, so that nothing follows the check.
      for (
        const deadline = Date.now() + BATCH_MS;
        !isOver && (end >= size || (end - start < BATCH_BYTES && (end === start || Date.now() < deadline)));
      ) {
        const next = await feed.chunks.next();
        if (!next.done) chunks.push(next.value);
        end += next.done ? 0 : next.value.length;
        isOver = next.done === true || end > size;
      }
    } catch (error) {
      this.#feed = undefined;
      throw error;
    }

    await this.#written;
    for (const chunk of chunks) this.#meter.add(chunk);
    const found = isOver ? this.#meter.result() : undefined;
    if (found && (found.digest !== digest || found.size !== size)) {
      throw (this.#damage = digestMismatch(`blob ${digest} in ${feed.source.name}`, digest, found.digest));
    }
    // Written while the readers send it on; a failure comes out at the next batch, or at the end.
    this.#written = writeChunks(this.#handle, chunks);
    this.#written.catch(() => undefined);
    this.isComplete = isOver;
    return { start, chunks };
  }
}
