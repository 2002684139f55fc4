import path from 'node:path';
import type { ByteStream } from '../../base/streams/bytes.js';
import type { FileTree, TreeFile } from '../../base/files/tree.js';
import { gzip } from '../../base/streams/gzip.js';
import { compareText } from '../../base/json.js';
import { tarFile, writeTar, type TarEntry } from '../../base/tar/writer.js';
import { INDEX_FILE, type ArtifactIndex } from './artifact-index.js';

/** What `export` adds to a CTF. It vouches for the index as it was then. */
export const SUMMARY_FILE = 'bundle.json';

/** What a rewritten tar holds beside its index: the blobs, and whatever else someone has put into the old one. */
export async function filesToCarry(old: FileTree | undefined, added: FileTree): Promise<Map<string, TreeFile>> {
  const files = new Map<string, TreeFile>();
  const gather = async (tree: FileTree, folder: string): Promise<void> => {
    for (const name of (await tree.list(folder)).map((base) => path.posix.join(folder, base))) {
      const file = await tree.file(name);
      if (file) files.set(name, file);
      else if (name !== folder) await gather(tree, name);
    }
  };
  if (old) await gather(old, '.');
  await gather(added, 'blobs');
  for (const outdated of [INDEX_FILE, SUMMARY_FILE]) files.delete(outdated);
  return files;
}

/** The entries of a CTF in the order that the OCM CLIs expect: the index, then the rest by name. */
function ctfEntries(index: ArtifactIndex, carried: ReadonlyMap<string, TreeFile>): TarEntry[] {
  const files = [...carried]
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, file]): TarEntry => ({ type: 'file', name, size: file.size, open: () => file.open() }));
  return [tarFile(INDEX_FILE, index.serialise()), { type: 'directory', name: 'blobs' }, ...files];
}

export function writeCtfTar(
  index: ArtifactIndex,
  files: ReadonlyMap<string, TreeFile>,
  format: 'tar' | 'tgz',
): ByteStream {
  const tar = writeTar(ctfEntries(index, files));
  // Most blobs are compressed already, so the fastest level loses little.
  return format === 'tgz' ? gzip(tar, 1) : tar;
}
