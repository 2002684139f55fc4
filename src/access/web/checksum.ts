import { createHash } from 'node:crypto';
import type { ByteStream } from '../../base/streams/bytes.js';
import { Meter, splitDigest } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';

/** The strongest first. */
export const CHECKSUM_HASHES = ['sha512', 'sha256', 'sha1', 'md5'] as const;

/** What a package repository says that a file hashes to. */
export interface Checksum {
  readonly hash: (typeof CHECKSUM_HASHES)[number];
  readonly hex: string;
  /** Where it was read, for messages. */
  readonly listedIn?: string;
  /** The digest of the resource that the file is. It outranks the repository's word, which may be stale. */
  readonly recorded?: string;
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
  const { recorded, listedIn = 'its repository' } = expected;
  const hash = createHash(expected.hash);
  const meter = recorded ? new Meter(splitDigest(recorded).hash) : undefined;
  for await (const chunk of meter?.through(stream) ?? stream) {
    hash.update(chunk);
    yield chunk;
  }
  const hex = hash.digest('hex');
  if (hex === expected.hex.toLowerCase() || (meter && meter.result().digest === recorded)) return;
  const found = `${what} has the checksum ${formatChecksum({ ...expected, hex })}, but ${listedIn} gives ${formatChecksum(expected)}.`;
  const cure = recorded
    ? "It does not fit the resource's digest either, so it is damaged or was changed."
    : 'Either that is out of date, or the file is damaged. If you trust the file, name it in an "access" and give the resource its "digest", which then decides.';
  throw new PipelineError('DIGEST_MISMATCH', `${found} ${cure}`);
}
