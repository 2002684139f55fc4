import { Readable, pipeline } from 'node:stream';
import { rechunk, type ByteStream } from './bytes.js';
import { PipelineError, messageOf, systemCode } from '../errors.js';
import { limitExceeded, limits } from '../limits.js';

const BLOCK_BYTES = 64 * 1024;

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/**
 * Gives the same bytes on every machine. Node's own zlib does not promise that: its output depends on its version
 * and on the processor's instructions.
 */
export async function* gzip(stream: ByteStream, level: 1 | 6 = 6): ByteStream {
  const { Deflate } = await import('pako');
  const deflate = new Deflate({ gzip: true, level, legacyHash: true, chunkSize: BLOCK_BYTES });
  const ready: Uint8Array[] = [];
  deflate.onData = (chunk) => void ready.push(chunk);
  // Fed in even blocks, so that the way the input happened to be cut cannot show in the output.
  for await (const block of rechunk(stream, BLOCK_BYTES)) {
    deflate.push(block, false);
    yield* ready.splice(0);
  }
  deflate.push(new Uint8Array(), true);
  yield* ready;
}

/** Refuses a compression bomb. */
export async function* gunzip(stream: ByteStream, what: string): ByteStream {
  const { createGunzip } = await import('node:zlib');
  const inflater = createGunzip({ chunkSize: 4 * BLOCK_BYTES });
  pipeline(Readable.from(stream, { objectMode: false }), inflater, () => undefined);
  let unpacked = 0;
  try {
    for await (const chunk of inflater as ByteStream) {
      unpacked += chunk.length;
      if (unpacked > limits.unpackedBytesFree + inflater.bytesWritten * limits.compressionRatio) {
        throw limitExceeded(
          `${what} unpacks to more than ${limits.compressionRatio} times its size, like a compression bomb. ` +
            'If it is genuine, unpack it with gunzip first.',
        );
      }
      yield chunk;
    }
  } catch (error) {
    if (!systemCode(error)?.startsWith('Z_')) throw error;
    const problem = /header check/.test(messageOf(error))
      ? 'is not gzip, or has other bytes after its end'
      : 'is damaged or cut short';
    throw new PipelineError('CORRUPT_DATA', `${what} ${problem} (gzip: ${messageOf(error)}).`, {
      cause: error,
    });
  }
}
