// Windows has no executable bit, and git there checks a link out as a file that holds its target.
import { readFile, realpath } from 'node:fs/promises';
import path from 'node:path';
import { mapLimited } from '../async/concurrency.js';
import { IS_WINDOWS } from '../environment.js';
import { InputError } from '../errors.js';
import { GitIndexes } from './git-index.js';
import { displayPath } from '../text/source-text.js';
import { headOf } from '../streams/head.js';
import type { Task } from '../task.js';
import type { WalkOptions, WalkedEntry } from './walk.js';

const GIT_LINK = 0o120000;
/** A script, or a program for Linux or macOS. */
const PROGRAM_START = /^(?:#!|.ELF|\xCF\xFA\xED\xFE)/s;

/** The entries of a walk as Linux would give them, as far as git's index tells. A bit that may be lost gets a warning. */
export async function withUnixModes(
  task: Pick<Task, 'warn'>,
  folder: string,
  entries: WalkedEntry[],
  { followSymlinks }: Pick<WalkOptions, 'followSymlinks'>,
): Promise<WalkedEntry[]> {
  if (!IS_WINDOWS) return entries;
  const indexes = new GitIndexes();
  const root = await realpath(folder).catch(() => folder);
  const programs: string[] = [];
  const mended = await mapLimited(entries, 16, async (entry): Promise<WalkedEntry> => {
    if (entry.type !== 'file') return entry;
    const { name, stats } = entry;
    const file = path.join(root, name);
    const mode = await indexes.modeOf(followSymlinks ? await realpath(file) : file);
    if (mode === undefined && PROGRAM_START.test((await headOf(entry.open(), 4)).toString('latin1')))
      programs.push(name);
    if (mode !== GIT_LINK) return { ...entry, executable: Boolean((mode ?? 0) & 0o100) };
    if (!followSymlinks) return { type: 'symlink', name, stats, target: await readFile(file, 'utf8') };
    throw new InputError(
      `${displayPath(file)} is a link that git has checked out as a file, so it cannot be followed. Clone with "git -c core.symlinks=true".`,
    );
  });
  const [first, ...others] = programs.sort();
  if (first !== undefined) {
    task.warn(
      `${displayPath(path.join(folder, first))} looks like a program${others.length > 0 ? ` (as do ${others.length} more)` : ''}, ` +
        'but is packed without the executable bit, which Windows does not have. Give it one with "git add --chmod=+x".',
    );
  }
  return mended;
}
