import { open, type FileHandle } from 'node:fs/promises';
import { writeChunks } from '../../base/files/files.js';

const BATCH_BYTES = 1024 * 1024;

/** Writes a file beside other work, which its failure must not stop. */
export class SideCopy {
  #batch: Uint8Array[] = [];
  #size = 0;
  #hasFailed = false;
  readonly #handle: Promise<FileHandle>;
  #written: Promise<unknown>;

  constructor(file: string) {
    this.#handle = open(file, 'wx');
    this.#written = this.#handle.catch(() => (this.#hasFailed = true));
  }

  async add(chunk: Uint8Array): Promise<void> {
    this.#batch.push(chunk);
    if ((this.#size += chunk.length) >= BATCH_BYTES) await this.#flush();
  }

  /** Resolves to whether the file holds all that was added. */
  async close(): Promise<boolean> {
    await this.#flush();
    await this.#written;
    await this.#handle.then((handle) => handle.close()).catch(() => (this.#hasFailed = true));
    return !this.#hasFailed;
  }

  async #flush(): Promise<void> {
    const batch = this.#batch;
    [this.#batch, this.#size] = [[], 0];
    await this.#written;
    if (this.#hasFailed) return;
    this.#written = this.#handle.then((handle) => writeChunks(handle, batch)).catch(() => (this.#hasFailed = true));
  }
}
