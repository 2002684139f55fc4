// The files that a script declares under `cache`.
import { stat } from 'node:fs/promises';
import path from 'node:path';
import { all, mapLimited } from '../../base/async/concurrency.js';
import { FILE_DIGESTS_FOLDER, measureFile } from '../../base/files/digests.js';
import { isInside } from '../../base/files/files.js';
import type { Task } from '../../base/task.js';
import { LOCKS_FOLDER, STEPS_FOLDER, TEMPORARY_FOLDER } from '../state/records.js';

const isPositive = (pattern: string): boolean => !pattern.startsWith('!');

async function namesMatching(task: Task, patterns: readonly string[], ignore: readonly string[]): Promise<string[]> {
  if (patterns.length === 0) return [];
  const { glob } = await import('tinyglobby');
  const names = await glob([...patterns], {
    cwd: task.baseDir,
    dot: true,
    ignore: ['**/.git/**', ...ignore.filter(isPositive)],
  });
  const ours = isInside(task.stateDir, task.baseDir)
    ? [STEPS_FOLDER, LOCKS_FOLDER, TEMPORARY_FOLDER, FILE_DIGESTS_FOLDER].map((name) => path.join(task.stateDir, name))
    : [task.stateDir];
  return names.sort().filter((name) => !ours.some((folder) => isInside(folder, path.resolve(task.baseDir, name))));
}

/** Each matching file's name with a hash of its content and whether it is executable. */
export async function filesMatching(
  task: Task,
  patterns: readonly string[],
  ignore: readonly string[] = [],
): Promise<[string, string][]> {
  return mapLimited(await namesMatching(task, patterns, ignore), 16, async (name): Promise<[string, string]> => {
    const file = path.resolve(task.baseDir, name);
    return [name, `${(await measureFile(task, file)).digest} ${(await stat(file)).mode & 0o100}`];
  });
}

/** The patterns that fit no file. The disk is searched only for those that fit none of the names already `found`. */
export async function unmatchedPatterns(
  task: Task,
  patterns: readonly string[],
  found: readonly string[] = [],
): Promise<string[]> {
  if (patterns.length === 0) return [];
  const { default: picomatch } = await import('picomatch');
  const doubtful = patterns.filter(isPositive).filter((pattern) => {
    const fits = picomatch([path.posix.normalize(pattern), path.posix.join(pattern, '**')], { dot: true });
    return !found.some((name) => fits(name));
  });
  const matches = await all(doubtful.map((pattern) => namesMatching(task, [pattern], [])));
  return doubtful.filter((_pattern, index) => matches[index]?.length === 0);
}
