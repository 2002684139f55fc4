import { realpathSync } from 'node:fs';
import path from 'node:path';
import { InputError } from '../../base/errors.js';
import { isInside } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { withUnixModes } from '../../base/files/unix-modes.js';
import { walkFolder, type WalkOptions, type WalkedEntry } from '../../base/files/walk.js';

/** A link counts as what it points to, since Flux drops links. One that leaves the folder is refused. */
export async function readFolder(
  task: Task,
  folder: string,
  { skip, keep }: Pick<WalkOptions, 'skip' | 'keep'>,
): Promise<WalkedEntry[]> {
  const root = realpathSync.native(folder);
  const entries = await walkFolder(folder, {
    followSymlinks: true,
    skip,
    keep(name, isFolder) {
      if (path.posix.basename(name) === '.git' || keep?.(name, isFolder) === false) return false;
      const file = path.join(folder, name);
      if (isInside(root, realPathOf(file) ?? root)) return true;
      throw new InputError(
        `${displayPath(file)} is a link that leaves ${displayPath(folder)}. Replace it with a copy, or remove it.`,
      );
    },
  });
  return withUnixModes(task, folder, entries, { followSymlinks: true });
}

/** The walk itself words the error for a link to nothing. */
function realPathOf(file: string): string | undefined {
  try {
    return realpathSync.native(file);
  } catch {
    return undefined;
  }
}
