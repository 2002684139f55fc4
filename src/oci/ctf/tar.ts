import type { ByteStream } from '../../base/bytes.js';
import type { TreeFile } from '../../base/file-tree.js';
import { gzip } from '../../base/gzip.js';
import { compareText } from '../../base/json.js';
import { tarFile, writeTar, type TarEntry } from '../../base/tar-writer.js';
import { INDEX_FILE, type ArtifactIndex } from './artifact-index.js';

/** The entries of a CTF in the order that the OCM CLIs expect: the index, then the blobs by name. */
function ctfEntries(index: ArtifactIndex, blobs: ReadonlyMap<string, TreeFile>): TarEntry[] {
  const files = [...blobs]
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, file]): TarEntry => ({ type: 'file', name, size: file.size, open: () => file.open() }));
  return [tarFile(INDEX_FILE, index.serialise()), { type: 'directory', name: 'blobs' }, ...files];
}

export function writeCtfTar(
  index: ArtifactIndex,
  blobs: ReadonlyMap<string, TreeFile>,
  format: 'tar' | 'tgz',
): ByteStream {
  const tar = writeTar(ctfEntries(index, blobs));
  // Most blobs are compressed already, so the fastest level loses little.
  return format === 'tgz' ? gzip(tar, 1) : tar;
}
