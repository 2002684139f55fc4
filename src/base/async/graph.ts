import { all } from './concurrency.js';
import { PipelineError } from '../errors.js';
import { limitExceeded, limits } from '../limits.js';

export interface GraphEntry<T> {
  readonly node: T;
  readonly children: readonly T[];
}

/** Loads a graph level by level, and lists it children first. A circle or an endless chain is an error. */
export async function loadGraph<T>(
  roots: readonly T[],
  keyOf: (node: T) => string,
  expand: (node: T) => Promise<readonly T[]>,
): Promise<GraphEntry<T>[]> {
  const nodes = new Map<string, T>();
  const childKeys = new Map<string, string[]>();
  const tooDeep = (key: string): Error =>
    limitExceeded(`references nest more than ${limits.referenceDepth} deep at ${key}.`);
  const unseen = (candidates: readonly T[]): T[] =>
    candidates.filter((node) => !nodes.has(keyOf(node)) && nodes.set(keyOf(node), node));
  for (let level = unseen(roots), depth = 0; level[0] !== undefined; depth++) {
    if (depth > limits.referenceDepth) throw tooDeep(keyOf(level[0]));
    const expanded = await all(level.map(expand));
    for (const [index, node] of level.entries()) childKeys.set(keyOf(node), expanded[index]?.map(keyOf) ?? []);
    level = unseen(expanded.flat());
  }

  const ordered = new Map<string, GraphEntry<T>>();
  const visit = (key: string, trail: readonly string[]): void => {
    const node = nodes.get(key);
    if (node === undefined || ordered.has(key)) return;
    if (trail.includes(key)) {
      const circle = [...trail.slice(trail.indexOf(key)), key].join(' -> ');
      throw new PipelineError('INVALID_INPUT', `references form a circle: ${circle}. Remove one of them.`);
    }
    if (trail.length > limits.referenceDepth) throw tooDeep(key);
    const keys = childKeys.get(key) ?? [];
    for (const child of keys) visit(child, [...trail, key]);
    ordered.set(key, { node, children: keys.flatMap((child) => ordered.get(child) ?? []).map((entry) => entry.node) });
  };
  for (const root of roots) visit(keyOf(root), []);
  return [...ordered.values()];
}
