import { lstat, mkdir, open, rename, rm, symlink } from 'node:fs/promises';
import path from 'node:path';
import { watchStream } from '../base/bytes.js';
import { mapLimited } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { ifExists, statOf, sweepTemporaries, temporaryPath, writeStream } from '../base/files.js';
import { displayPath } from '../base/source-text.js';
import type { Tree } from './tree.js';

const FILES_AT_ONCE = 16;

/**
 * A new folder appears whole or not at all. In one that exists, the tree's files are replaced once all of them have
 * been written, and other files stay.
 */
export async function writeTree(tree: Tree, folder: string, signal: AbortSignal): Promise<void> {
  const existing = await statOf(folder);
  if (existing && !existing.isDirectory()) throw inTheWay(folder, 'folder');
  if (existing) await requireRoom(tree, folder);
  const home = existing ? folder : path.dirname(folder);
  await sweepTemporaries(home);
  const staging = temporaryPath(home);
  try {
    await fill(staging, tree, signal);
    if (!existing) return await rename(staging, folder);
    for (const { type, name } of tree) {
      if (type === 'directory') await mkdir(path.join(folder, name), { recursive: true });
      else await rename(path.join(staging, name), path.join(folder, name));
    }
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}

/** Links come last, so that nothing is written through one, even where the file system ignores case. */
async function fill(folder: string, tree: Tree, signal: AbortSignal): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (const { type, name } of tree)
    if (type === 'directory') await mkdir(path.join(folder, name), { recursive: true });
  await mapLimited(tree, FILES_AT_ONCE, async (entry) => {
    if (entry.type !== 'file') return;
    const handle = await open(path.join(folder, entry.name), 'wx', entry.executable ? 0o777 : 0o666);
    try {
      await writeStream(handle, watchStream(entry.open(), signal));
    } finally {
      await handle.close();
    }
  });
  for (const entry of tree) if (entry.type === 'symlink') await symlink(entry.target, path.join(folder, entry.name));
}

/** A link where the tree has a folder counts as being in the way: following it could lead anywhere. */
async function requireRoom(tree: Tree, folder: string): Promise<void> {
  for (const { type, name } of tree) {
    const present = await ifExists(lstat(path.join(folder, name)));
    if (present && present.isDirectory() !== (type === 'directory'))
      throw inTheWay(path.join(folder, name), type === 'directory' ? 'folder' : 'file');
  }
}

export function inTheWay(file: string, wanted: 'file' | 'folder'): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${displayPath(file)} is in the way of a ${wanted} of that name. Remove it, or choose another "to".`,
  );
}
