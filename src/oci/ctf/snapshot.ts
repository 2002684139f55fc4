import { readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { undoBrokenSwap } from '../../base/files/disk.js';
import { InputError } from '../../base/errors.js';
import { folderTree, openTarTree, type FileTree } from '../../base/files/tree.js';
import { ifExists, statOf } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { readTreeDocument } from '../tree-source.js';
import { ArtifactIndex, INDEX_FILE } from './artifact-index.js';

export type CtfFormat = 'directory' | 'tar' | 'tgz';

/** A CTF as it was on disk at one moment. */
export interface Snapshot {
  readonly tree: FileTree;
  readonly index: ArtifactIndex;
  readonly format: CtfFormat;
  /** Differs once anyone has committed to the archive. */
  readonly stamp: string | undefined;
}

/** The format that a new archive gets from its name. The v2 CLI goes by the name when reading, too. */
export function formatByName(file: string): CtfFormat {
  return /\.(?:tgz|tar\.gz)$/.test(file) ? 'tgz' : file.endsWith('.tar') ? 'tar' : 'directory';
}

export async function stampOf(location: string): Promise<string | undefined> {
  const file = (await statOf(location))?.isDirectory() ? path.join(location, INDEX_FILE) : location;
  const stats = await ifExists(stat(file, { bigint: true }));
  return stats && [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(' ');
}

/** `undefined` where there is nothing yet: no file, an empty file or an empty folder. */
export async function readSnapshot(
  location: string,
  task: Pick<Task, 'spool'>,
  name = displayPath(location),
): Promise<Snapshot | undefined> {
  await undoBrokenSwap(path.join(location, INDEX_FILE));
  const stats = await statOf(location);
  if (!stats) return undefined;
  const isEmpty = stats.isDirectory()
    ? (await readdir(location)).every((entry) => entry.startsWith('.'))
    : stats.size === 0;
  if (isEmpty) return undefined;

  const stamp = await stampOf(location);
  const tar = stats.isDirectory() ? undefined : await openTarTree(task, location, name);
  const tree = tar ?? folderTree(location);
  try {
    return { tree, stamp, index: await readIndex(tree), format: !tar ? 'directory' : tar.compressed ? 'tgz' : 'tar' };
  } catch (error) {
    await tree.close();
    throw error;
  }
}

async function readIndex(tree: FileTree): Promise<ArtifactIndex> {
  const bytes = await readTreeDocument(tree, INDEX_FILE);
  if (bytes) return ArtifactIndex.parse(bytes, tree.name);
  throw new InputError(
    `${tree.name} is not a transport archive: it has no ${INDEX_FILE}. Name an archive, or a new path.`,
  );
}
