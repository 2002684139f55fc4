// Configs and tiny layers cost round trips, not bytes. They travel whole, as small requests, and wait for no stream.
import { collect, sliceStream, type ByteStream } from '../../base/streams/bytes.js';
import { Gate } from '../../base/async/concurrency.js';

const SMALL_BYTES = 128 * 1024;
/** With 160, the garbage of their downloads took the process past 200 MiB. */
const UPLOADS_AT_ONCE = 64;

/** A negative size is an unknown one. */
export function isSmall({ size }: { readonly size: number }): boolean {
  return size >= 0 && size <= SMALL_BYTES;
}

/** What is longer than it should be is cut, and then fails the check of its digest. */
export function readSmall(bytes: ByteStream): Promise<Buffer> {
  return collect(sliceStream(bytes, 0, SMALL_BYTES + 1), SMALL_BYTES + 1, 'a small blob');
}

/** Lends each upload a buffer. They are used again, since V8 is slow to free one that has lived for a round trip. */
export class SmallUploads {
  readonly #gate = new Gate(UPLOADS_AT_ONCE);
  readonly #spare: Buffer[] = [];

  run<T>(upload: (hold: (bytes: ByteStream) => Promise<Uint8Array>) => Promise<T>): Promise<T> {
    return this.#gate.run(async () => {
      const buffer = this.#spare.pop() ?? Buffer.allocUnsafeSlow(SMALL_BYTES);
      const hold = async (bytes: ByteStream): Promise<Uint8Array> => {
        let size = 0;
        for await (const chunk of bytes) {
          buffer.set(chunk, size);
          size += chunk.length;
        }
        return buffer.subarray(0, size);
      };
      return upload(hold).finally(() => this.#spare.push(buffer));
    });
  }
}
