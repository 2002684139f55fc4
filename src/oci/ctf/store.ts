import type { TreeFile } from '../../base/files/tree.js';
import { all } from '../../base/async/concurrency.js';
import type { Manifest } from '../manifest.js';
import { blobOfBytes, isDigest, withCure, type Blob, type Store } from '../store.js';
import { BlobFiles } from '../tree-source.js';
import type { ArtifactIndex, IndexEntry } from './artifact-index.js';

/** What a repository in a CTF needs from the archive around it. */
export interface CtfContents {
  readonly name: string;
  readonly key: string;
  readonly index: ArtifactIndex;
  findBlob(digest: string): Promise<TreeFile | undefined>;
  addBlob(blob: Blob): Promise<void>;
  addEntry(entry: IndexEntry): void;
  readonly noteDamage?: Store['noteDamage'];
  /** Such a blob counts as missing to a writer, so that it is written again. */
  isDamaged?(digest: string): boolean;
}

export function ctfStore(archive: CtfContents, repository: string): Store {
  const files = new BlobFiles(archive.name, (digest) => archive.findBlob(digest));
  const readManifest = async (reference: string): Promise<Manifest | undefined> => {
    const entry = archive.index.find(repository, reference);
    // The v2 CLI may leave the children of an index unlisted.
    if (!entry && !isDigest(reference)) return undefined;
    const digest = entry?.digest ?? reference;
    return files.readManifest(digest, entry?.mediaType).catch((error: unknown) => {
      throw withCure(error, archive, digest);
    });
  };
  return {
    name: `${archive.name}//${repository}`,
    siteKey: archive.key,
    readManifest,
    async resolve(reference) {
      const digest = archive.index.find(repository, reference)?.digest;
      return digest && !archive.isDamaged?.(digest) && (await archive.findBlob(digest)) ? digest : undefined;
    },
    noteDamage: archive.noteDamage,
    hasBlob: async (blob) => !archive.isDamaged?.(blob.digest) && files.has(blob),
    readBlob: (blob, offset) => files.read(blob, offset),
    tags: async () => archive.index.entriesOf(repository).flatMap(({ tag }) => tag || []),
    async writeBlob(blob) {
      await archive.addBlob(blob);
      return 'copied';
    },
    async writeManifest({ descriptor, bytes }, tag) {
      await archive.addBlob(blobOfBytes(descriptor, bytes));
      archive.addEntry({ repository, tag, digest: descriptor.digest, mediaType: descriptor.mediaType });
    },
    async referrers(digest) {
      return (await subjectsOf(archive, repository, readManifest))
        .filter(({ subject }) => subject?.digest === digest)
        .map(({ descriptor }) => descriptor);
    },
  };
}

const manifestsByEntry = new WeakMap<IndexEntry, Promise<Manifest | undefined>>();

/** The repository's manifests that have a subject. Each entry is read once, however often it is asked about. */
async function subjectsOf(archive: CtfContents, repository: string, read: Store['readManifest']): Promise<Manifest[]> {
  const manifests = await all(
    archive.index.entriesOf(repository).map((entry) => {
      const known =
        manifestsByEntry.get(entry) ??
        read(entry.tag || entry.digest).then(
          (found) => (found?.subject ? found : undefined),
          () => undefined,
        );
      manifestsByEntry.set(entry, known);
      return known;
    }),
  );
  return manifests.filter((manifest) => manifest !== undefined);
}
