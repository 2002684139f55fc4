// What the uploaders of packages share.
import { createHash } from 'node:crypto';
import type { ByteStream } from '../../base/streams/bytes.js';
import { KeyedMutex } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import type { TarMember } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import type { Blob } from '../../oci/store.js';
import { membersOf } from '../content/tar-blob.js';
import { CHECKSUM_HASHES, type Checksum } from '../web/checksum.js';

export type Checksums = Readonly<Record<Checksum['hash'], string>>;

/** The regular files in a packed blob. They can be read until the step ends. */
export async function filesIn(task: Task, blob: Blob): Promise<TarMember[]> {
  return (await membersOf(task, blob)).filter(({ type }) => type === 'file');
}

export async function checksumsOf(bytes: ByteStream): Promise<Checksums> {
  const hashes = CHECKSUM_HASHES.map((name) => [name, createHash(name)] as const);
  for await (const chunk of bytes) for (const [, hash] of hashes) hash.update(chunk);
  return Object.fromEntries(hashes.map(([name, hash]) => [name, hash.digest('hex')])) as Checksums;
}

/** Several targets or elements may want the same package published. The later ones then find it there. */
export async function oneAtATime(task: Task, address: string, publish: () => Promise<void>): Promise<void> {
  const turns = await task.lease({ key: 'upload turns', open: () => new KeyedMutex(), graceMs: Infinity });
  await turns.run(address, publish);
}

export function alreadyPublished(what: string): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${what} exists with other content, and a published package is never replaced. Give the package a new version.`,
  );
}
