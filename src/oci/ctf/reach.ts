import { mapLimited } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import type { FileTree } from '../../base/files/tree.js';
import { manifestsOf } from '../artifact.js';
import { requireManifest } from '../store.js';
import { flatBlobName } from '../tree-source.js';
import { ArtifactIndex, type IndexEntry } from './artifact-index.js';
import { ctfStore, type CtfContents } from './store.js';

const ENTRIES_AT_ONCE = 16;

/** What stays of a CTF if only the kept entries count: they, and all that they lead to. */
export async function reachOf(
  tree: FileTree,
  entries: readonly IndexEntry[],
  isKept: (entry: IndexEntry) => boolean,
): Promise<{ index: ArtifactIndex; files: ReadonlySet<string> }> {
  const contents: CtfContents = {
    name: tree.name,
    key: tree.name,
    index: indexOf(entries),
    findBlob: (digest) => tree.file(flatBlobName(digest)),
    addBlob: onlyRead,
    addEntry: onlyRead,
  };
  const files = new Set<string>();
  await mapLimited(entries.filter(isKept), ENTRIES_AT_ONCE, async ({ repository, tag, digest }) => {
    const source = ctfStore(contents, repository);
    for (const manifest of await manifestsOf({ source, root: await requireManifest(source, tag || digest) })) {
      // Foreign layers too, since an archive may carry them.
      const { descriptor, config, layers = [], manifests = [] } = manifest;
      for (const part of [descriptor, config ?? [], layers, manifests].flat()) files.add(flatBlobName(part.digest));
    }
  });
  return { index: indexOf(entries.filter(({ digest }) => files.has(flatBlobName(digest)))), files };
}

function indexOf(entries: readonly IndexEntry[]): ArtifactIndex {
  const index = new ArtifactIndex();
  for (const entry of entries) index.add(entry);
  return index;
}

function onlyRead(): never {
  throw new PipelineError('INTERNAL', 'sweeping an archive adds nothing to it.');
}
