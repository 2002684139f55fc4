import { createHash } from 'node:crypto';
import type { ByteStream } from '../../base/bytes.js';
import { digestMismatch } from '../../base/digest.js';

/** The strongest first. */
export const CHECKSUM_HASHES = ['sha512', 'sha256', 'sha1', 'md5'] as const;

/** What a package repository says that a file hashes to. */
export interface Checksum {
  readonly hash: (typeof CHECKSUM_HASHES)[number];
  readonly hex: string;
}

export function formatChecksum({ hash, hex }: Checksum): string {
  return `${hash}:${hex}`;
}

/** Fails at its end unless the bytes match. */
export async function* checksummed(stream: ByteStream, expected: Checksum | undefined, what: string): ByteStream {
  if (!expected) {
    yield* stream;
    return;
  }
  const hash = createHash(expected.hash);
  for await (const chunk of stream) {
    hash.update(chunk);
    yield chunk;
  }
  const hex = hash.digest('hex');
  if (hex !== expected.hex.toLowerCase())
    throw digestMismatch(what, formatChecksum(expected), formatChecksum({ ...expected, hex }));
}
