import { lstat, open, symlink } from 'node:fs/promises';
import path from 'node:path';
import { watchStream } from '../base/streams/bytes.js';
import { mapLimited } from '../base/async/concurrency.js';
import { discard, mkdir, rename } from '../base/files/disk.js';
import { PipelineError } from '../base/errors.js';
import {
  followLinks,
  ifExists,
  replaceFile,
  statOf,
  sweepTemporaries,
  temporaryPath,
  writeStream,
} from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { requireStorable } from './storable.js';
import type { Tree } from './tree.js';

const FILES_AT_ONCE = 16;

/**
 * A new folder appears whole or not at all. In one that exists, the tree's files are replaced once all of them have
 * been written, and keep their modes but for the executable bit. Other files stay.
 */
export async function writeTree(tree: Tree, named: string, task: Pick<Task, 'signal' | 'warn'>): Promise<void> {
  const existing = await statOf(named);
  const folder = existing ? named : await followLinks(named);
  if (existing && !existing.isDirectory()) throw inTheWay(folder, 'folder');
  const names = tree.map(({ name }) => name);
  await requireStorable(names, folder, 'Download it as a file, and unpack that on Linux.');
  if (existing) await requireRoom(tree, folder);
  const home = existing ? folder : path.dirname(folder);
  await sweepTemporaries(home);
  const staging = temporaryPath(home);
  try {
    // Its files may replace private ones.
    if (existing) await mkdir(staging, { mode: 0o700 });
    await fill(staging, tree, task.signal);
    if (!existing) return await rename(staging, folder);
    for (const entry of tree) {
      const [finished, place] = [path.join(staging, entry.name), path.join(folder, entry.name)];
      if (entry.type === 'directory') await mkdir(place, { recursive: true });
      else if (entry.type === 'symlink') await rename(finished, place);
      else {
        await warnOfLink(task, place);
        await replaceFile(finished, place, { executable: entry.executable ?? false });
      }
    }
  } finally {
    await discard(staging);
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

/** For a file whose name comes from the content. Writing through a link there could reach any file. */
export async function warnOfLink(task: Pick<Task, 'warn'>, file: string): Promise<void> {
  if ((await statOf(file, { followsLink: false }))?.isSymbolicLink())
    task.warn(`the link ${displayPath(file)} is replaced by a file. What it led to stays as it is.`);
}

export function inTheWay(file: string, wanted: 'file' | 'folder'): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${displayPath(file)} is in the way of a ${wanted} of that name. Remove it, or choose another "to".`,
  );
}
