import { drain } from '../../base/streams/bytes.js';
import { Memo, mapLimited } from '../../base/async/concurrency.js';
import { digestMismatch, digestOf, measure, type HashName } from '../../base/streams/digest.js';
import { withProgress } from '../../base/streams/progress.js';
import type { Task } from '../../base/task.js';
import {
  ARTIFACT_DIGEST,
  BLOB_DIGEST,
  digestSpecOf,
  hashNameOf,
  isArtifactDigest,
  isExcluded,
  ociDigestOf,
} from '../../descriptor/digests.js';
import type { DigestSpec } from '../../descriptor/model.js';
import { distinctBlobs, manifestsOf } from '../../oci/artifact.js';
import { blobIn, despiteDamage, missingBlob, type Blob } from '../../oci/store.js';
import { isPackedArtifact, unpackArtifact, type Content } from './content.js';
import { withHeldPlatforms } from './filtered-index.js';

const BLOBS_AT_ONCE = 16;

async function digestOfBlob(blob: Blob, hash: HashName): Promise<string> {
  return blob.digest.startsWith(`${hash}:`) ? blob.digest : (await measure(blob.open(), hash)).digest;
}

/** The digest that a resource with this content gets. */
export async function digestContent(task: Task, content: Content, hash: HashName = 'sha256'): Promise<DigestSpec> {
  if (content.kind === 'artifact') return digestSpecOf(digestOf(content.root.bytes, hash), ARTIFACT_DIGEST);
  if (isPackedArtifact(content)) return digestContent(task, await unpackArtifact(task, content), hash);
  return digestSpecOf(await digestOfBlob(content.blob, hash), BLOB_DIGEST);
}

/** An OCI artifact keeps SHA-256 whatever is preferred: registries and the legacy CLI know a manifest only by that. */
export function hashFor(content: Content, preferred: HashName): HashName {
  return content.kind === 'artifact' || isPackedArtifact(content) ? 'sha256' : preferred;
}

/**
 * Checks that this is the content a resource was recorded with, and gives it in the form that the digest is about.
 * The bytes themselves are checked against their own digests when they are read.
 */
export async function matchDigest(task: Task, content: Content, recorded: DigestSpec | undefined): Promise<Content> {
  if (!recorded || isExcluded(recorded)) return content;
  const hash = hashNameOf(recorded.hashAlgorithm);
  const expected = ociDigestOf(recorded);
  if (content.kind === 'blob' && !isArtifactDigest(recorded)) {
    const found = await digestOfBlob(content.blob, hash);
    if (found === expected) return content;
    if (content.whole && digestOf(content.whole.root.bytes, hash) === expected) return content.whole;
    if (!isPackedArtifact(content)) throw digestMismatch('its content', expected, found);
  }
  // The v2 CLI records a manifest's digest under the blob algorithm's name, so either name may mean the manifest.
  const artifact = content.kind === 'blob' ? await unpackArtifact(task, content) : content;
  const found = digestOf(artifact.root.bytes, hash);
  if (found !== expected) throw digestMismatch('its manifest', expected, found);
  return artifact;
}

/** Looks at content where it lies. A blob that several elements share is looked at once. */
export class ContentInspector {
  readonly #task: Task;
  readonly #allowsMissingPlatforms: boolean;
  readonly #seen = new Memo<void>();

  constructor(task: Task, { allowsMissingPlatforms = false } = {}) {
    this.#task = task;
    this.#allowsMissingPlatforms = allowsMissingPlatforms;
  }

  /** Reads every byte, which checks it. */
  read(content: Content, via = (blob: Blob): Blob => blob): Promise<void> {
    const task = this.#task;
    return this.#each('read', content, async (blob) => {
      if (blob.origin?.leavesOut?.(blob.digest)) {
        return task.warn('this is a delta: the content that it leaves out is not read, only its digests are checked.');
      }
      task.progress({ total: blob.size });
      await despiteDamage(blob.origin, () => drain(withProgress(task, via(blob).open())));
    });
  }

  /** Only asks whether every blob is there. */
  requirePresent(content: Content): Promise<void> {
    return this.#each('find', content, async (blob) => {
      if (blob.origin && !(await blob.origin.hasBlob(blob))) throw missingBlob(blob.origin, blob.digest);
    });
  }

  async #blobsOf(content: Content): Promise<Blob[]> {
    if (content.kind === 'blob') return [content.blob];
    const artifact = this.#allowsMissingPlatforms ? await withHeldPlatforms(this.#task, content) : content;
    return distinctBlobs(await manifestsOf(artifact)).map((blob) => blobIn(content.source, blob));
  }

  async #each(purpose: string, content: Content, inspect: (blob: Blob) => Promise<void>): Promise<void> {
    await mapLimited(await this.#blobsOf(content), BLOBS_AT_ONCE, (blob) =>
      this.#seen.get(`${purpose} ${blob.origin?.name} ${blob.digest}`, () => inspect(blob)),
    );
  }
}
