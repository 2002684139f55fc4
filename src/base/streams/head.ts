import { collect, sliceStream, type ByteStream } from './bytes.js';

/** The first bytes, or all of a shorter stream. The rest is not read. */
export function headOf(stream: ByteStream, length: number): Promise<Buffer> {
  return collect(sliceStream(stream, 0, length), length, 'the start of a stream');
}
