// Where its name cannot prove an owner alive or dead, its heartbeat decides: it touches its file every few seconds.
// Clocks differ between machines and may be set, so a watcher asks only whether the file's time still changes.
import { existsSync, statSync } from 'node:fs';
import { utimes } from 'node:fs/promises';
import path from 'node:path';
import { PipelineError } from '../errors.js';
import { ownerOf, ownerState, ranAt } from './owner.js';

const HEARTBEAT_MS = 3000;
const SILENT_FOR_MS = 15_000;
/** For a process that is very likely the owner, and too busy to beat. */
const BUSY_FOR_MS = 120_000;

/** Touches the file until the function that it gives is called. */
export function startHeartbeat(file: string): () => void {
  const beat = (): void => void utimes(file, new Date(), new Date()).catch(() => undefined);
  const timer = setInterval(beat, HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}

/** By owner: when the file that it fell silent on was last changed. So its other files need no watch of their own. */
const lastSigns = new Map<string, number>();

/** Whether the owner of this file is known to be gone, without watching it. */
export function isOwnerGone(file: string): boolean {
  const name = path.basename(file);
  const state = ownerState(name);
  if (state === 'alive' || state === 'dead') return state === 'dead';
  const lastSign = lastSigns.get(ownerOf(name));
  // What is newer shows that the owner has woken up since.
  return lastSign !== undefined && (statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0) < lastSign + SILENT_FOR_MS;
}

/** Judges files with a heartbeat by looking at them again and again. */
export class Watch {
  readonly #seen = new Map<string, { readonly mtimeMs: number; readonly since: number; readonly hasBeaten: boolean }>();

  look(file: string): 'gone' | 'alive' | 'unknown' {
    const name = path.basename(file);
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats || isOwnerGone(file)) return 'gone';
    const state = ownerState(name);
    if (state === 'alive') return 'alive';
    let seen = this.#seen.get(file);
    if (seen?.mtimeMs !== stats.mtimeMs) {
      seen = { mtimeMs: stats.mtimeMs, since: performance.now(), hasBeaten: seen !== undefined };
      this.#seen.set(file, seen);
    }
    const isLikelyOwner = state === 'running' && ranAt(name, stats.mtimeMs) === true;
    if (performance.now() - seen.since < (isLikelyOwner ? BUSY_FOR_MS : SILENT_FOR_MS))
      return isLikelyOwner || seen.hasBeaten ? 'alive' : 'unknown';
    lastSigns.set(ownerOf(name), stats.ctimeMs);
    return 'gone';
  }
}

/** The owner's file of each lock that this process has taken. */
export const heldLocks = new Set<string>();

export function lockLost(ownerFile: string): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `the lock ${path.dirname(ownerFile)} was taken away while this run held it, as happens to one that stands still for long. Run the command again.`,
  );
}

/** Called just before a file is replaced. Whoever took a lock over may have written what that would undo. */
export function requireLocksBeside(file: string): void {
  const folder = path.dirname(file);
  for (const ownerFile of heldLocks)
    if (path.dirname(path.dirname(ownerFile)) === folder && !existsSync(ownerFile)) throw lockLost(ownerFile);
}
