import { collect, sliceStream, streamOf, type ByteStream } from '../base/streams/bytes.js';
import { verified, type Measure } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import { limits } from '../base/limits.js';
import type { RegistryAddress } from './image-reference.js';
import type { Manifest, OciDescriptor } from './manifest.js';

/** One OCI repository to read from. A reference is a tag or a digest. */
export interface Source {
  /** What messages call it. */
  readonly name: string;
  /** Set for a repository in a registry. */
  readonly remote?: RegistryAddress & { readonly repository: string };
  /** Checked against the digest, if the reference is one. */
  readManifest(reference: string): Promise<Manifest | undefined>;
  hasBlob(blob: Measure): Promise<boolean>;
  /** The bytes as they are stored, unchecked. `readVerified` checks them. */
  readBlob(blob: Measure, offset?: number): ByteStream;
  tags(): Promise<string[]>;
  /** The manifests whose `subject` is this digest, or `undefined` where only the fallback tag can tell. */
  referrers?(digest: string): Promise<OciDescriptor[] | undefined>;
  /** For a delta bundle: whether it leaves this blob out on purpose. */
  leavesOut?(digest: string): boolean;
  /** Where a blob that it only lends really lies, so that a registry can mount it from there. */
  lenderOf?(digest: string): Source | undefined;
  /** Takes note that what it holds under a digest has failed its check, and gives the cure. */
  noteDamage?(digest: string): string;
}

/** Bytes with a known digest that can be read any number of times. */
export interface Blob extends Measure {
  /** Fails before its last chunk if the bytes do not match the digest. */
  open(offset?: number): ByteStream;
  /** Where it lies, if in a store: a registry can then mount it instead of receiving it. */
  readonly origin?: Source;
}

/** What `resolve` gives for a tag that exists, where the registry's policy keeps its manifest from every reader. */
export const WITHHELD = 'a manifest that the registry withholds';

/** One OCI repository to read from and write to. */
export interface Store extends Source {
  /** Stores with the same key hold their blobs in the same place: one registry, or one archive. */
  readonly siteKey: string;
  /** The digest behind a reference, as cheaply as it can be had, or `WITHHELD`. */
  resolve(reference: string): Promise<string | undefined>;
  /** `mountFrom` names a repository of the same registry that has the blob. */
  writeBlob(blob: Blob, mountFrom?: string): Promise<'copied' | 'mounted'>;
  writeManifest(manifest: Manifest, tag?: string): Promise<void>;
  /** In a registry: takes the manifest away, with these tags of it. Its blobs are left to the registry's own clean-up. */
  deleteManifest?(digest: string, tags: readonly string[]): Promise<void>;
}

/**
 * Takes manifests out of an archive, and then every blob that nothing leads to, and resolves to the bytes freed. In a
 * repository that `needsTags`, a manifest without a tag does not stay for its own sake.
 */
export type Drop = (
  manifests: readonly { readonly repository: string; readonly digest: string }[],
  needsTags: (repository: string) => boolean,
) => Promise<number>;

/** The repositories of one registry or archive. */
export interface Site {
  store(repository: string): Store;
  /** Absent where repositories cannot be listed. */
  repositories?(): string[];
  /** Asks a registry for all its repositories, with the login for this path. `undefined` if it does not tell. */
  catalog?(path: string): Promise<string[] | undefined>;
  /** Makes what was written so far visible to others, all at once. */
  commit?(): Promise<void>;
  /** For an archive that can be changed. The drop is refused if anyone has committed since this call. */
  beginDrop?(): Drop;
  /** Takes note of what other processes have written since. */
  refresh?(): Promise<void>;
}

export function isDigest(reference: string): boolean {
  return reference.includes(':');
}

export function referenceIn(source: Pick<Source, 'name'>, reference: string): string {
  return `${source.name}${isDigest(reference) ? '@' : ':'}${reference}`;
}

export async function requireManifest(source: Source, reference: string): Promise<Manifest> {
  const manifest = await source.readManifest(reference);
  if (manifest) return manifest;
  throw new PipelineError(
    'NOT_FOUND',
    `${referenceIn(source, reference)} does not exist. Check the name, or push it first.`,
  );
}

export function missingBlob(source: Pick<Source, 'name'>, digest: string): PipelineError {
  return new PipelineError(
    'NOT_FOUND',
    `blob ${digest} is missing from ${source.name}. Pack or transfer it there again or, if someone else put it there, ask them to.`,
  );
}

/** The error of a read, with the source's cure if it is one of damage. */
export function withCure(error: unknown, source: Pick<Source, 'noteDamage'>, digest: string): unknown {
  if (!source.noteDamage || !(error instanceof PipelineError) || error.code !== 'DIGEST_MISMATCH') return error;
  return new PipelineError(error.code, `${error.message} ${source.noteDamage(digest)}`, { cause: error });
}

export async function* readVerified(source: Source, blob: Measure): ByteStream {
  try {
    yield* verified(source.readBlob(blob), blob, `blob ${blob.digest} in ${source.name}`);
  } catch (error) {
    throw withCure(error, source, blob.digest);
  }
}

/** For configs and descriptors. */
export function readDocument(source: Source, blob: Measure): Promise<Buffer> {
  const what = `blob ${blob.digest} in ${source.name}`;
  return despiteDamage(source, () => collect(readVerified(source, blob), limits.documentBytes, what));
}

const READS_BEFORE_BELIEVING_DAMAGE = 3;

/** Bytes from a registry may have been damaged on the way, so a mismatch counts only if it comes again and again. */
export async function despiteDamage<T>(source: Source | undefined, read: () => Promise<T>): Promise<T> {
  for (let reads = 1; ; reads++) {
    try {
      return await read();
    } catch (error) {
      const isDamage = error instanceof PipelineError && error.code === 'DIGEST_MISMATCH';
      if (!isDamage || !source?.remote || reads >= READS_BEFORE_BELIEVING_DAMAGE) throw error;
    }
  }
}

export function blobOfBytes(descriptor: Measure, bytes: Uint8Array): Blob {
  return { digest: descriptor.digest, size: descriptor.size, open: (offset = 0) => streamOf(bytes.subarray(offset)) };
}

/** A blob from bytes that can be read again. Even a read from an offset checks the whole. */
export function checkedBlob({ digest, size }: Measure, read: () => ByteStream, what: string): Blob {
  return { digest, size, open: (offset = 0) => sliceStream(verified(read(), { digest, size }, what), offset) };
}

export function blobIn(source: Source, { digest, size }: Measure): Blob {
  const open = (offset = 0): ByteStream => sliceStream(readVerified(source, { digest, size }), offset);
  return { digest, size, open, origin: source.lenderOf?.(digest) ?? source };
}
