// A place is something that one step may write and another read. Each has one form, however it was spelled.
import path from 'node:path';
import { followLinks } from './files.js';
import { displayPath } from '../text/source-text.js';

export interface Place {
  /** For messages. */
  readonly label: string;
  /** From the widest name to the narrowest. A place holds all that start with its names. */
  readonly names: readonly string[];
  /** For a place that is only some of what lies under its names: whether it may meet `inner`, which lies there. */
  readonly admits?: (inner: Place) => boolean;
  /** What the names of all its files end with, if that is known. */
  readonly ending?: string;
}

const IGNORES_CASE = process.platform === 'win32' || process.platform === 'darwin';

/** `file` is absolute, and need not exist yet. */
export async function filePlace(file: string): Promise<Place> {
  // What is wrong with a path is for the step to say.
  const real = await followLinks(file).catch(() => file);
  const names = (IGNORES_CASE ? real.toLowerCase() : real).split(path.sep).filter(Boolean);
  return { label: displayPath(file), names: ['file', ...names] };
}

export function overlapOf(a: Place, b: Place): 'same' | 'partly' | undefined {
  const [outer, inner] = a.names.length <= b.names.length ? [a, b] : [b, a];
  if (!outer.names.every((name, index) => name === inner.names[index])) return undefined;
  if (a.ending && b.ending && !a.ending.endsWith(b.ending) && !b.ending.endsWith(a.ending)) return undefined;
  const isLevel = outer.names.length === inner.names.length;
  if (isLevel) return a.admits || b.admits ? 'partly' : 'same';
  return (outer.admits?.(inner) ?? true) ? 'partly' : undefined;
}
