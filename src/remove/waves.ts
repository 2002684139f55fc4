import { mapLimited } from '../base/async/concurrency.js';

const DELETIONS_AT_ONCE = 8;

/** Groups them so that each comes after all that point to it. What is left of a circle goes together. */
export function inWaves<T>(nodes: readonly T[], below: (node: T) => readonly T[]): T[][] {
  const waves: T[][] = [];
  for (let left = [...nodes]; left.length > 0;) {
    const pointedTo = new Set(left.flatMap(below));
    const free = left.filter((node) => !pointedTo.has(node));
    waves.push(free.length > 0 ? free : left);
    left = free.length > 0 ? left.filter((node) => pointedTo.has(node)) : [];
  }
  return waves;
}

/** No wave starts before the one before it has ended well. */
export async function waveByWave<T>(
  waves: readonly (readonly T[])[],
  action: (node: T) => Promise<unknown>,
): Promise<void> {
  for (const wave of waves) await mapLimited(wave, DELETIONS_AT_ONCE, action);
}
