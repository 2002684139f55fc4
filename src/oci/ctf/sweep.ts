import path from 'node:path';
import { discard } from '../../base/files/disk.js';
import { withFileLock } from '../../base/locks/file-lock.js';
import { folderTree } from '../../base/files/tree.js';
import { ifExists, readWholeFile, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import { FOLDER_LOCK } from './archive.js';
import { ArtifactIndex, INDEX_FILE, type IndexEntry } from './artifact-index.js';
import { reachOf } from './reach.js';

export async function readFolderIndex(folder: string): Promise<ArtifactIndex> {
  const bytes = await ifExists(readWholeFile(path.join(folder, INDEX_FILE)));
  return bytes ? ArtifactIndex.parse(bytes, displayPath(folder)) : new ArtifactIndex();
}

/** Leaves in a CTF folder only these entries and what they lead to. No one else may be adding to it. */
export function sweepFolder(
  folder: string,
  signal: AbortSignal,
  isKept: (entry: IndexEntry) => boolean,
): Promise<void> {
  return withFileLock(path.join(folder, FOLDER_LOCK), { signal }, async () => {
    const [index, tree] = [await readFolderIndex(folder), folderTree(folder)];
    const { index: kept, files: used } = await reachOf(tree, index.entries(), isKept);
    if (kept.entries().length < index.entries().length)
      await writeFileAtomically(path.join(folder, INDEX_FILE), kept.serialise(), { durable: true, followsLink: false });
    for (const name of (await tree.list('blobs')).map((base) => `blobs/${base}`))
      if (!used.has(name)) await discard(path.join(folder, name));
  });
}
