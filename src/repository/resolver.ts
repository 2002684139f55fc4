import { all } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import { formatId, targetOf, type Reference, type VersionId } from '../descriptor/model.js';
import { parseConfigured, parseRepository } from './reference.js';
import type { ComponentRepository, ComponentVersion } from './repository.js';
import type { Session } from './session.js';
import { formatSpec, type RepositorySpec } from './spec.js';

/** Finds referenced versions: beside their parent first, then in `lookup`, then through the configured resolvers. */
export class Resolver {
  readonly session: Session;
  readonly #lookup: readonly RepositorySpec[];

  constructor(session: Session, lookup: readonly string[] = []) {
    this.session = session;
    this.#lookup = lookup.map((text) => parseRepository(text, session.notation));
  }

  async find(id: VersionId, beside?: ComponentRepository): Promise<ComponentVersion | undefined> {
    const near = await beside?.find(id);
    if (near) return near;
    for (const spec of this.#fallbacks(id)) {
      const found = await (await this.session.repository(spec, 'source')).find(id);
      if (found) return found;
    }
    return undefined;
  }

  async follow(parent: ComponentVersion, reference: Reference, beside = parent.repository): Promise<ComponentVersion> {
    const found = await this.find(targetOf(reference), beside);
    if (found) return found;
    throw new PipelineError('NOT_FOUND', `${formatId(parent.descriptor)}: ${this.describeMissing(reference, beside)}`);
  }

  describeMissing(reference: Reference, beside: ComponentRepository): string {
    const id = targetOf(reference);
    const places = [beside.name, ...this.#fallbacks(id).map(formatSpec)].join(', ');
    return `reference "${reference.name}" needs ${formatId(id)}, which is not in ${places}. Put it there, or name its repository in "lookup".`;
  }

  /** The versions and all that they refer to, each once, children before their parents. */
  async closure(roots: readonly ComponentVersion[]): Promise<ComponentVersion[]> {
    const nodes = await loadGraph(
      roots,
      (version) => formatId(version.descriptor),
      (version) => all(version.descriptor.references.map((reference) => this.follow(version, reference))),
    );
    return nodes.map(({ node }) => node);
  }

  #fallbacks(id: VersionId): RepositorySpec[] {
    return [
      ...this.#lookup,
      ...this.session.config.resolvers.filter((resolver) => resolver.serves(id)).map(parseConfigured),
    ];
  }
}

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
