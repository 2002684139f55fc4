// Changes to folders, with the habits of Windows evened out. ESLint keeps all other code from calling Node's own.
import { existsSync, lstatSync, renameSync, type MakeDirectoryOptions, type RmOptions } from 'node:fs';
import * as fs from 'node:fs/promises';
import path from 'node:path';
import { sleep } from '../async/concurrency.js';
import { IS_WINDOWS } from '../environment.js';
import { PipelineError, systemCode } from '../errors.js';
import { ownedName } from '../locks/owner.js';

/** A virus scanner or an indexer holds each new file for a moment. */
const PAUSES_MS = [5, 20, 50, 100, 200, 400, 800, 1600];
const IN_USE = ['EPERM', 'EACCES', 'EBUSY', 'ENOTEMPTY'];
const TRIES_BEFORE_SWAPPING = 3;

/** Whether Windows refused a change in the way that it does while another program holds the file. */
export function isInUse(error: unknown): boolean {
  return IS_WINDOWS && IN_USE.includes(systemCode(error) ?? '');
}

async function patiently(change: (failures: number) => Promise<unknown>): Promise<void> {
  for (let failures = 0; ; failures++) {
    try {
      return void (await change(failures));
    } catch (error) {
      const pause = PAUSES_MS[failures];
      if (pause === undefined || !isInUse(error)) throw error;
      await sleep(pause);
    }
  }
}

/** A path for something unfinished, which `sweepTemporaries` removes once this process is gone. */
export function temporaryPath(folder: string): string {
  return path.join(folder, `.tmp-${ownedName()}`);
}

export async function mkdir(folder: string, options: MakeDirectoryOptions = {}): Promise<void> {
  const { root } = path.parse(folder);
  if (IS_WINDOWS && root && !existsSync(root))
    throw new PipelineError('FILE_SYSTEM', `the drive ${root} is not there. Connect it, or name another place.`);
  // Windows refuses to make a drive's root, even where "recursive" allows that it exists.
  if (options.recursive && path.dirname(folder) === folder && existsSync(folder)) return;
  await fs.mkdir(folder, options);
}

export function rm(file: string, options?: RmOptions): Promise<void> {
  return patiently(() => fs.rm(file, options));
}

export function unlink(file: string): Promise<void> {
  return patiently(() => fs.unlink(file));
}

/** Cleans up. What stays is swept later, and must neither fail finished work nor hide why the work failed. */
export function discard(temporary: string): Promise<void> {
  return rm(temporary, { recursive: true, force: true }).catch(() => undefined);
}

/** As on Unix, whoever is reading the file that is replaced reads on in the old one. */
export async function rename(from: string, to: string): Promise<void> {
  await patiently((failures) =>
    failures >= TRIES_BEFORE_SWAPPING && isFile(to) ? swap(from, to) : fs.rename(from, to),
  );
  // Left lying, it would come back once the file is deleted.
  if (IS_WINDOWS && existsSync(asideOf(to))) await discard(asideOf(to));
}

/** For a lock, where a place that is taken is an answer. */
export async function renameIfFree(folder: string, to: string): Promise<boolean> {
  let isFree = true;
  await patiently(() =>
    fs.rename(folder, to).catch((error: unknown) => {
      // Windows gives a taken place the same code as a folder whose file a scanner holds.
      const isTaken = IS_WINDOWS ? existsSync(to) : ['ENOTEMPTY', 'EEXIST'].includes(systemCode(error) ?? '');
      if (!isTaken) throw error;
      isFree = false;
    }),
  );
  return isFree;
}

/** Windows replaces no open file, but lets it be moved. The calls block, to keep the time without the file short. */
async function swap(from: string, to: string): Promise<void> {
  const [aside, doomed] = [asideOf(to), temporaryPath(path.dirname(to))];
  renameSync(to, aside);
  try {
    renameSync(from, to);
  } catch (error) {
    if (!existsSync(to)) renameSync(aside, to);
    throw error;
  }
  try {
    // An open file keeps even a deleted name, and the next swap needs this one.
    renameSync(aside, doomed);
  } catch {
    return;
  }
  await discard(doomed);
}

/**
 * Called before a missing file is taken for one that never was: a kill may have come in the middle of a swap. Says
 * whether to look again.
 */
export async function undoBrokenSwap(file: string): Promise<boolean> {
  const isBroken = (): boolean => IS_WINDOWS && !existsSync(file) && existsSync(asideOf(file));
  if (!isBroken()) return false;
  // A living process finishes its swap meanwhile.
  await sleep(1000);
  // Nothing may come between the look and the rename, which would replace a newer file.
  await patiently(async () => isBroken() && renameSync(asideOf(file), file));
  return true;
}

function asideOf(file: string): string {
  return path.join(path.dirname(file), `.${path.basename(file)}.replaced`);
}

function isFile(file: string): boolean {
  return lstatSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
}
