import type { ByteStream } from '../base/streams/bytes.js';

/** Hands out one stream as several, one after the other. */
export class Cutter {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #rest: Uint8Array = Buffer.alloc(0);

  constructor(stream: ByteStream) {
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  /** The next `count` bytes, or all that are left. */
  async *take(count: number): ByteStream {
    for (let wanted = count; wanted > 0 && (await this.hasMore());) {
      const chunk = this.#rest.subarray(0, wanted);
      this.#rest = this.#rest.subarray(chunk.length);
      wanted -= chunk.length;
      yield chunk;
    }
  }

  async hasMore(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const next = await this.#chunks.next();
      if (next.done) return false;
      this.#rest = next.value;
    }
    return true;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
