import { crc32 } from 'node:zlib';
import type { ByteStream } from '../../base/streams/bytes.js';
import { BlockWriter } from './blocks.js';
import { Matcher } from './matcher.js';

/** No name, no time, an unknown system. */
const HEADER = Buffer.from('1f8b08000000000000ff', 'hex');

/** Ordinary gzip (RFC 1952), with the very bytes of the legacy CLI. The interop tests hold it to that. */
export async function* legacyGzip(stream: ByteStream): ByteStream {
  const blocks = new BlockWriter();
  const matcher = new Matcher(blocks);
  let [checksum, size] = [0, 0];
  yield HEADER;
  for await (const chunk of stream) {
    if (chunk.length === 0) continue;
    checksum = crc32(chunk, checksum);
    size += chunk.length;
    matcher.add(chunk);
    yield* blocks.takeBytes();
  }
  matcher.finish();
  blocks.finish();
  yield* blocks.takeBytes();
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield trailer;
}
