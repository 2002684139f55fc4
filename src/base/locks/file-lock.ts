// A lock is a folder that holds one file, named for its owner. It is taken by renaming a prepared folder into place,
// which fails while an owner's file is there, and broken by deleting that very file. So two processes that both find
// a dead owner cannot both win, and a lock is free the moment its owner is killed.
import { readdir, rmdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { sleep } from '../async/concurrency.js';
import { discard, isInUse, mkdir, renameIfFree, rm, unlink } from '../files/disk.js';
import { IS_WINDOWS } from '../environment.js';
import { systemCode } from '../errors.js';
import { ifExists, statOf, sweepOnce, temporaryPath } from '../files/files.js';
import { Watch, heldLocks, lockLost, startHeartbeat } from './heartbeat.js';
import { ownedName } from './owner.js';

export interface LockOptions {
  readonly signal?: AbortSignal;
  /** Called once if the lock is not free. */
  readonly onWait?: () => void;
}

/** Throws if the lock was lost meanwhile, since the work under it may then have met another's. */
export type Unlock = () => Promise<void>;

export async function withFileLock<T>(lock: string, options: LockOptions, action: () => Promise<T>): Promise<T> {
  const unlock = await takeFileLock(lock, options);
  try {
    return await action();
  } finally {
    await unlock();
  }
}

/** Of several processes, one does the work. What is done already needs no lock, and may lie in a read-only folder. */
export async function doOnceUnderLock(
  lock: string,
  { isDone, ...options }: LockOptions & { readonly isDone: () => Promise<boolean> },
  work: () => Promise<void>,
): Promise<void> {
  if (await isDone()) return clearStaleLock(lock);
  await withFileLock(lock, options, async () => {
    if (!(await isDone())) await work();
  });
}

export async function takeFileLock(lock: string, { signal, onWait }: LockOptions = {}): Promise<Unlock> {
  await sweepOnce(path.dirname(lock));
  const watch = new Watch();
  for (let waits = 0; ; waits++) {
    const unlock = await tryFileLock(lock, watch);
    if (unlock) return unlock;
    if (waits === 0) onWait?.();
    await sleep(Math.min(200, 5 * 2 ** waits), signal);
  }
}

/** For work that turns out to be done: a kill just before its end has left the lock, which no one would take again. */
export async function clearStaleLock(lock: string): Promise<void> {
  await sweepOnce(path.dirname(lock));
  await breakIfStale(lock, new Watch()).catch(() => undefined);
}

/** Resolves to `undefined` if a living process holds the lock. */
async function tryFileLock(lock: string, watch: Watch): Promise<Unlock | undefined> {
  const owner = ownedName();
  const prepared = temporaryPath(path.dirname(lock));
  await mkdir(prepared, { recursive: true });
  let isOurs = false;
  try {
    await writeFile(path.join(prepared, owner), '');
    isOurs =
      (await renameIfFree(prepared, lock)) ||
      ((await breakIfStale(lock, watch)) && (await renameIfFree(prepared, lock)));
  } finally {
    if (!isOurs) await discard(prepared);
  }
  if (!isOurs) return undefined;

  const ownerFile = path.join(lock, owner);
  const stopHeartbeat = startHeartbeat(ownerFile);
  heldLocks.add(ownerFile);
  return async () => {
    if (!heldLocks.delete(ownerFile)) return;
    stopHeartbeat();
    const wasOurs = await ifExists(unlink(ownerFile).then(() => true)).catch((error: unknown) => {
      // The work is done, and a lock without a heartbeat is broken by whoever needs it next.
      if (isInUse(error)) return true;
      throw error;
    });
    // A lock that went with its whole folder, as when a script clears the state, was not taken by anyone.
    if (!wasOurs && (await statOf(path.dirname(lock)))) throw lockLost(ownerFile);
    await removeIfEmpty(lock);
  };
}

async function breakIfStale(lock: string, watch: Watch): Promise<boolean> {
  const owners = await ifExists(readdir(lock)).catch((error: unknown) => {
    // So Windows answers for a folder that is just being deleted.
    if (!IS_WINDOWS || systemCode(error) !== 'EPERM') throw error;
  });
  for (const owner of owners ?? []) {
    const file = path.join(lock, owner);
    if (watch.look(file) !== 'gone') return false;
    await rm(file, { force: true });
  }
  await removeIfEmpty(lock);
  return true;
}

/** Fails, rightly, when the next owner has already moved in. */
function removeIfEmpty(lock: string): Promise<void> {
  return rmdir(lock).catch(() => undefined);
}
