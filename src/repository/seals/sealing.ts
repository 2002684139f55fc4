import { all, mapLimited } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { loadGraph } from '../../base/async/graph.js';
import { tolerate } from '../../base/async/tolerate.js';
import { formatId, type Reference } from '../../descriptor/model.js';
import { RESOURCES_AT_ONCE, lacksDigest } from '../resolving/digester.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../repository.js';
import { refOf, type Resolver } from '../resolving/resolver.js';
import type { Seal } from './seal.js';

/** Seals versions as this step sees them. A resource that is left by reference is not contacted for that. */
export async function sealsOf(
  resolver: Resolver,
  versions: readonly ComponentVersion[],
): Promise<Map<ComponentVersion, Seal>> {
  const expand = async (version: ComponentVersion): Promise<ComponentVersion[]> => {
    const open = version.descriptor.references.filter(({ digest }) => !digest);
    const children = await all(
      open.map((reference) => orOpen(resolver, version, reference, resolver.followIfThere(version, reference))),
    );
    return children.filter((child) => child !== undefined);
  };
  // A circle has no digest. A step that only lists it may go on, and every step that follows it fails.
  const graph =
    (await tolerate(['INVALID_INPUT', 'LIMIT_EXCEEDED'], loadGraph(versions, refOf, expand))) ??
    versions.map((node) => ({ node, children: [] }));
  const contents = await mapLimited(graph, VERSIONS_AT_ONCE, ({ node }) => contentsOf(resolver, node));

  const seals = new Map<string, Seal>();
  for (const [index, { node, children }] of graph.entries()) {
    const below = new Map<string, Seal>();
    for (const child of children) {
      const seal = seals.get(refOf(child));
      if (seal) below.set(formatId(child.descriptor), seal);
    }
    seals.set(refOf(node), { descriptor: node.descriptor, contents: contents[index] ?? [], below });
  }
  return new Map(
    versions.flatMap((version) => {
      const seal = seals.get(refOf(version));
      return seal ? [[version, seal] as const] : [];
    }),
  );
}

function contentsOf(resolver: Resolver, version: ComponentVersion): Promise<Seal['contents']> {
  const { reader } = resolver;
  return mapLimited(version.descriptor.resources, RESOURCES_AT_ONCE, async (resource) =>
    lacksDigest(resource) && reader.isAtHand(resource)
      ? orOpen(resolver, version, resource, reader.digest(version, resource, 'sha256'))
      : undefined,
  );
}

/** A step that does not need a part must not fail over it. The seal then leaves that part open, and says so. */
async function orOpen<T>(
  { session: { task } }: Resolver,
  { descriptor }: ComponentVersion,
  part: Pick<Reference, 'name'>,
  work: Promise<T>,
): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    task.signal.throwIfAborted();
    if (!(error instanceof PipelineError) || error.code === 'DIGEST_MISMATCH') throw error;
    task.warn(
      `a change of "${part.name}" in ${formatId(descriptor)} would go unnoticed, since it stores no digest and cannot be read: ${error.message}`,
    );
    return undefined;
  }
}
