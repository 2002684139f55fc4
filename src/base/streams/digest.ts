import { createHash } from 'node:crypto';
import type { ByteStream } from './bytes.js';
import { PipelineError } from '../errors.js';

export type HashName = 'sha256' | 'sha512';

/** A digest in OCI's notation, `sha256:<hex>`. */
export const DIGEST_PATTERN = /^(?:sha256:[0-9a-f]{64}|sha512:[0-9a-f]{128})$/;

export interface Measure {
  readonly digest: string;
  readonly size: number;
}

export function hashHex(content: Uint8Array | string, hash: HashName = 'sha256'): string {
  return createHash(hash).update(content).digest('hex');
}

export function digestOf(content: Uint8Array | string, hash: HashName = 'sha256'): string {
  return `${hash}:${hashHex(content, hash)}`;
}

/** Also the guard that keeps a digest from outside out of paths and URLs. */
export function splitDigest(digest: string): { hash: HashName; hex: string } {
  if (!DIGEST_PATTERN.test(digest)) {
    throw new PipelineError('CORRUPT_DATA', `${JSON.stringify(digest)} is not a sha256 or sha512 digest.`);
  }
  return { hash: digest.startsWith('sha512') ? 'sha512' : 'sha256', hex: digest.slice(7) };
}

/** Hashes and counts the bytes that pass through it. */
export class Meter {
  readonly #name: HashName;
  readonly #hash;
  #size = 0;

  constructor(hash: HashName = 'sha256') {
    this.#name = hash;
    this.#hash = createHash(hash);
  }

  get size(): number {
    return this.#size;
  }

  add(chunk: Uint8Array): void {
    this.#hash.update(chunk);
    this.#size += chunk.length;
  }

  async *through(stream: ByteStream): ByteStream {
    for await (const chunk of stream) {
      this.add(chunk);
      yield chunk;
    }
  }

  result(): Measure {
    return { digest: `${this.#name}:${this.#hash.copy().digest('hex')}`, size: this.#size };
  }
}

export async function measure(stream: ByteStream, hash: HashName = 'sha256'): Promise<Measure> {
  const meter = new Meter(hash);
  for await (const chunk of stream) meter.add(chunk);
  return meter.result();
}

/**
 * Passes bytes on while checking them. The last chunk is held back until the digest is known to be right, so that
 * no receiver ever gets a complete copy of wrong content.
 */
export async function* verified(
  stream: ByteStream,
  expected: { readonly digest: string; readonly size?: number },
  what: string,
): ByteStream {
  const meter = new Meter(splitDigest(expected.digest).hash);
  let held: Uint8Array | undefined;
  for await (const chunk of stream) {
    if (chunk.length === 0) continue;
    meter.add(chunk);
    if (meter.size > (expected.size ?? Infinity)) {
      throw digestMismatch(what, expected.digest, `more than its ${expected.size} bytes`);
    }
    if (held) yield held;
    held = chunk;
  }
  const { digest, size } = meter.result();
  if (digest !== expected.digest) throw digestMismatch(what, expected.digest, digest);
  if (size !== (expected.size ?? size)) {
    const message = `${what} is intact, but has ${size} bytes where its manifest or descriptor says ${expected.size}.`;
    throw new PipelineError('DIGEST_MISMATCH', `${message} Its publisher has to correct that.`);
  }
  if (held) yield held;
}

export function digestMismatch(what: string, expected: string, found: string): PipelineError {
  return new PipelineError(
    'DIGEST_MISMATCH',
    `${what} is damaged or was changed: expected ${expected}, found ${found}.`,
  );
}
