import { lstat, readdir } from 'node:fs/promises';
import path from 'node:path';
import { sleep } from '../../base/async/concurrency.js';
import { rm } from '../../base/files/disk.js';
import { InputError } from '../../base/errors.js';
import { FILE_DIGESTS_FOLDER } from '../../base/files/digests.js';
import { clearStaleLock } from '../../base/locks/file-lock.js';
import { ifExists, statOf, sweepTemporaries } from '../../base/files/files.js';
import { Watch, isOwnerGone } from '../../base/locks/heartbeat.js';
import { ownerState, ranAt } from '../../base/locks/owner.js';
import { displayPath } from '../../base/text/source-text.js';
import { hasHeartbeat } from './private-folder.js';
import { LOCKS_FOLDER, STEPS_FOLDER, TEMPORARY_FOLDER, isBucketUrl } from './records.js';

const LOOK_EVERY_MS = 200;

export interface PruneOptions {
  /** Further folders whose entries may go. Nothing outside the folders that we know is ever touched. */
  readonly folders: readonly string[];
  /** Keep what was written more recently. */
  readonly olderThanMs?: number;
}

export async function pruneState(
  stateDir: string,
  { folders, olderThanMs = 0 }: PruneOptions,
): Promise<{ entries: number; bytes: number }> {
  if (isBucketUrl(stateDir)) {
    const journal = new (await import('./bucket-journal.js')).BucketJournal(stateDir, process.env);
    return journal.prune(olderThanMs).finally(() => journal.close());
  }
  await clearLeftovers(stateDir);
  const removed = { entries: 0, bytes: 0 };
  for (const folder of [STEPS_FOLDER, FILE_DIGESTS_FOLDER, ...folders]) {
    // Our entries end in a hash, which keeps a user's own files safe under a mistaken --state-dir.
    for (const entry of (await list(path.join(stateDir, folder))).filter((file) =>
      /[0-9a-f]{8}(?:\.\w+)?$/.test(file),
    )) {
      const { bytes, writtenAt } = await usageOf(entry);
      if (olderThanMs > 0 && Date.now() - writtenAt < olderThanMs) continue;
      await rm(entry, { recursive: true, force: true });
      removed.entries++;
      removed.bytes += bytes;
    }
  }
  return removed;
}

async function list(folder: string): Promise<string[]> {
  return ((await ifExists(readdir(folder))) ?? []).map((name) => path.join(folder, name));
}

/** Removes the locks and temporary files of killed runs, and refuses if a run is alive. */
async function clearLeftovers(stateDir: string): Promise<void> {
  const locks = await list(path.join(stateDir, LOCKS_FOLDER));
  // A pipeline keeps its temporary folder for as long as it runs.
  const folders = await list(path.join(stateDir, TEMPORARY_FOLDER));
  const isOwned = (file: string): boolean => ownerState(path.basename(file)) !== 'unowned';
  const beating = [...(await Promise.all(locks.map(list))).flat(), ...folders.filter(hasHeartbeat)].filter(isOwned);
  const inUse = new InputError(`a run is using ${displayPath(stateDir)}. Prune when it has ended.`, {
    code: 'CONFLICT',
  });
  for (const folder of folders.filter((other) => !hasHeartbeat(other))) {
    const [name, touchedAt] = [path.basename(folder), (await statOf(folder))?.ctimeMs];
    const state = ownerState(name);
    if (state === 'alive' || (state === 'running' && touchedAt && ranAt(name, touchedAt) !== false)) throw inUse;
  }
  for (const watch = new Watch(); ; await sleep(LOOK_EVERY_MS)) {
    const verdicts = beating.map((file) => watch.look(file));
    if (verdicts.includes('alive')) throw inUse;
    if (!verdicts.includes('unknown')) break;
  }
  for (const folder of folders.filter(isOwnerGone)) await rm(folder, { recursive: true, force: true });
  for (const lock of locks.filter((file) => /[/\\][0-9a-f]{32,}$/.test(file))) await clearStaleLock(lock);
  await sweepTemporaries(path.join(stateDir, TEMPORARY_FOLDER));
}

async function usageOf(entry: string): Promise<{ bytes: number; writtenAt: number }> {
  const stats = await lstat(entry);
  const usage = { bytes: stats.isFile() ? stats.size : 0, writtenAt: stats.mtimeMs };
  for (const name of stats.isDirectory() ? await readdir(entry) : []) {
    const inner = await usageOf(path.join(entry, name));
    usage.bytes += inner.bytes;
    usage.writtenAt = Math.max(usage.writtenAt, inner.writtenAt);
  }
  return usage;
}
