import { lstat, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { InputError } from '../base/errors.js';
import { FILE_DIGESTS_FOLDER } from '../base/file-digests.js';
import { ifExists, sweepTemporaries } from '../base/files.js';
import { ownerState } from '../base/owner.js';
import { displayPath } from '../base/source-text.js';
import { LOCKS_FOLDER, STEPS_FOLDER, TEMPORARY_FOLDER, isBucketUrl } from './state.js';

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
  const list = async (folder: string): Promise<string[]> =>
    ((await ifExists(readdir(folder))) ?? []).map((name) => path.join(folder, name));
  const owners = (await Promise.all((await list(path.join(stateDir, LOCKS_FOLDER))).map(list))).flat();
  // A pipeline keeps its temporary folder for as long as it runs.
  if (
    [...owners, ...(await list(path.join(stateDir, TEMPORARY_FOLDER)))].some(
      (owner) => ownerState(path.basename(owner)) === 'alive',
    )
  ) {
    throw new InputError(`a run is using ${displayPath(stateDir)}. Prune when it has ended.`, { code: 'CONFLICT' });
  }
  await sweepTemporaries(path.join(stateDir, TEMPORARY_FOLDER));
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
