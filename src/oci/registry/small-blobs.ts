// Configs and tiny layers cost round trips, not bytes. They travel whole, as small requests, and wait for no stream.
import { collect, sliceStream, type ByteStream } from '../../base/bytes.js';

const SMALL_BYTES = 128 * 1024;

/** A negative size is an unknown one. */
export function isSmall({ size }: { readonly size: number }): boolean {
  return size >= 0 && size <= SMALL_BYTES;
}

/** What is longer than it should be is cut, and then fails the check of its digest. */
export function readSmall(bytes: ByteStream): Promise<Buffer> {
  return collect(sliceStream(bytes, 0, SMALL_BYTES + 1), SMALL_BYTES + 1, 'a small blob');
}
