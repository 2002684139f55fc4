// Changes to folders, with the habits of Windows evened out. ESLint keeps all other code from calling Node's own.
import { existsSync, lstatSync, renameSync, type MakeDirectoryOptions, type RmOptions } from 'node:fs';
import * as fs from 'node:fs/promises';
import path from 'node:path';
import { sleep } from '../async/concurrency.js';
import { IS_WINDOWS } from '../environment.js';
import { systemCode } from '../errors.js';
import { ownedName } from '../locks/owner.js';

/** A virus scanner or an indexer holds each new file for a moment. */
const PAUSES_MS = IS_WINDOWS ? [5, 20, 50, 100, 200, 400, 800, 1600] : [];
const IN_USE = ['EPERM', 'EACCES', 'EBUSY', 'ENOTEMPTY'];
const TRIES_BEFORE_SWAPPING = 3;

async function patiently(change: (failures: number) => Promise<unknown>): Promise<void> {
  for (let failures = 0; ; failures++) {
    try {
      return void (await change(failures));
    } catch (error) {
      const pause = PAUSES_MS[failures];
      if (pause === undefined || !IN_USE.includes(systemCode(error) ?? '')) throw error;
      await sleep(pause);
    }
  }
}

/** A path for something unfinished, which `sweepTemporaries` removes once this process is gone. */
export function temporaryPath(folder: string): string {
  return path.join(folder, `.tmp-${ownedName()}`);
}

export async function mkdir(folder: string, options: MakeDirectoryOptions = {}): Promise<void> {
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
export function rename(from: string, to: string): Promise<void> {
  return patiently((failures) =>
    failures >= TRIES_BEFORE_SWAPPING && isFile(to) ? swap(from, to) : fs.rename(from, to),
  );
}

/** For a lock, where a refusal is an answer. */
export function renameOnce(from: string, to: string): Promise<void> {
  return fs.rename(from, to);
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
  // An open file keeps even a deleted name, and the next swap needs this one.
  await discard(
    await fs.rename(aside, doomed).then(
      () => doomed,
      () => aside,
    ),
  );
}

/** Called before a missing file is taken for one that never was: a kill may have come in the middle of a swap. */
export async function undoBrokenSwap(file: string): Promise<void> {
  const isBroken = (): boolean => IS_WINDOWS && !existsSync(file) && existsSync(asideOf(file));
  if (!isBroken()) return;
  // A living process finishes its swap meanwhile.
  await sleep(1000);
  if (isBroken()) await patiently(() => fs.rename(asideOf(file), file));
}

function asideOf(file: string): string {
  return path.join(path.dirname(file), `.${path.basename(file)}.replaced`);
}

function isFile(file: string): boolean {
  return lstatSync(file, { throwIfNoEntry: false })?.isFile() ?? false;
}
