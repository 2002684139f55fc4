import { limitExceeded } from '../limits.js';
import { formatBytes } from '../text/units.js';

/** Bytes on their way. Leaving the loop early releases whatever is behind them. */
export type ByteStream = AsyncIterable<Uint8Array>;

export async function* streamOf(content: Uint8Array | string): ByteStream {
  yield typeof content === 'string' ? Buffer.from(content) : content;
}

/** For documents, never for blobs: hence the limit. */
export async function collect(stream: ByteStream, limit: number, what: string): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > limit) throw limitExceeded(`${what} is larger than the limit of ${formatBytes(limit)}.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads to the end for the checks that reading makes, and gives the size. */
export async function drain(stream: ByteStream): Promise<number> {
  let size = 0;
  for await (const chunk of stream) size += chunk.length;
  return size;
}

/** The bytes from `start` up to, but without, `end`. */
export async function* sliceStream(stream: ByteStream, start: number, end = Infinity): ByteStream {
  let position = 0;
  for await (const chunk of stream) {
    const part = chunk.subarray(Math.max(0, start - position), Math.min(chunk.length, end - position));
    position += chunk.length;
    if (part.length > 0) yield part;
    if (position >= end) return;
  }
}

/** Reports each chunk's size, and stops when the signal says so. */
export async function* watchStream(
  stream: ByteStream,
  signal: AbortSignal,
  onBytes?: (count: number) => void,
): ByteStream {
  for await (const chunk of stream) {
    signal.throwIfAborted();
    onBytes?.(chunk.length);
    yield chunk;
  }
}

/** Pieces of exactly this size, and a shorter last one. */
export async function* rechunk(stream: ByteStream, size: number): ByteStream {
  let held: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream) {
    held.push(chunk);
    length += chunk.length;
    if (length < size) continue;
    let rest = Buffer.concat(held);
    for (; rest.length >= size; rest = rest.subarray(size)) yield rest.subarray(0, size);
    [held, length] = [[rest], rest.length];
  }
  if (length > 0) yield Buffer.concat(held);
}
