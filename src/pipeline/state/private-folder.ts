// Where a run keeps its state and its temporary files, also on a drive that it may not write to.
import { accessSync, constants } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { discard, mkdir } from '../../base/files/disk.js';
import { PipelineError, systemCode } from '../../base/errors.js';
import { fileFaultOf, isDenial } from '../../base/files/errors.js';
import { ifExists, statOf, temporaryPath } from '../../base/files/files.js';
import { isOwnerGone, startHeartbeat } from '../../base/locks/heartbeat.js';
import { ownerState } from '../../base/locks/owner.js';

/** Ends the name of a folder whose owner keeps touching it. */
const BEATING = '-beats';
/** No run waits to see whether such a folder still changes, so its age must leave room for a busy owner. */
const ABANDONED_AFTER_MS = 60_000;

export interface PrivateFolder {
  readonly path: string;
  remove(): Promise<void>;
}

export function hasHeartbeat(folder: string): boolean {
  return folder.endsWith(BEATING);
}

/** A folder that only this user can read, and that a later run clears if this one is killed. */
export async function createPrivateFolder(parent: string): Promise<PrivateFolder> {
  const folder = temporaryPath(parent) + BEATING;
  await mkdir(parent, { recursive: true });
  await mkdir(folder, { mode: 0o700 });
  const stopHeartbeat = startHeartbeat(folder);
  const sweep = (): Promise<void> => sweepBeside(folder).catch(() => undefined);
  await sweep();
  return {
    path: folder,
    async remove() {
      // Waiting for a lock may have shown since that an owner is gone.
      await sweep();
      stopHeartbeat();
      await discard(folder);
    },
  };
}

async function sweepBeside(own: string): Promise<void> {
  // Change times come from the file system's clock, whichever machine has touched a folder.
  const now = (await statOf(own))?.ctimeMs;
  for (const name of (await ifExists(readdir(path.dirname(own)))) ?? []) {
    const folder = path.join(path.dirname(own), name);
    if (!name.startsWith('.tmp-owner-') || folder === own) continue;
    const touchedAt =
      hasHeartbeat(name) && ownerState(name) === 'elsewhere' ? (await statOf(folder))?.ctimeMs : undefined;
    const isSilent = now !== undefined && touchedAt !== undefined && Math.abs(now - touchedAt) > ABANDONED_AFTER_MS;
    if (isSilent || isOwnerGone(folder)) await discard(folder);
  }
}

export async function createSystemFolder(): Promise<PrivateFolder> {
  try {
    return await createPrivateFolder(tmpdir());
  } catch (cause) {
    if (!isDenial(fileFaultOf(cause))) throw cause;
    const message = `this user may not keep temporary files in ${tmpdir()}. Point TMPDIR at a folder that they may write to.`;
    throw new PipelineError('FILE_SYSTEM', message, { cause });
  }
}

/** Whether this user may not write to the folder, or may not create it. */
export function isReadOnly(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return false;
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') return isDenial(fileFaultOf(error));
    return folder !== path.dirname(folder) && isReadOnly(path.dirname(folder));
  }
}
