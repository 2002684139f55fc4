// Comparing two versions by their content, also where their descriptors store no digest.
import { mapLimited } from '../base/async/concurrency.js';
import { tolerate } from '../base/async/tolerate.js';
import { ELEMENTS_AT_ONCE } from '../access/elements.js';
import { isHeldBy } from '../access/content/missing.js';
import type { Uploaders } from '../access/upload/uploaders.js';
import { hashNameOf, isExcluded } from '../descriptor/digests.js';
import type { Descriptor, DigestSpec, Resource } from '../descriptor/model.js';
import { lacksDigest } from '../repository/resolving/digester.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import { sealsOf } from '../repository/seals/sealing.js';
import { pairElements } from './merge.js';

/** Refuses `version` unless it has the content of `original`, all the way down. */
export async function requireSame(
  resolver: Resolver,
  version: ComponentVersion,
  original: ComponentVersion,
): Promise<void> {
  const since = `it was as in ${original.repository.name}`;
  for (const seal of (await sealsOf(resolver, [original])).values())
    await resolver.requireSeal(version, { seal, since });
}

export async function hasSameContent(resolver: Resolver, a: ComponentVersion, b: ComponentVersion): Promise<boolean> {
  const compared = requireSame(resolver, a, b).then(() => true);
  return (await tolerate(['DIGEST_MISMATCH'], compared)) ?? false;
}

export interface Comparable {
  readonly ours: Descriptor;
  readonly theirs: Descriptor;
}

/**
 * Two descriptors that are equal only if their content is. Where a resource stores no digest, it gets one if that shows
 * a difference, or if the other side stores that very digest. What is left by reference is not contacted.
 */
export async function byContent(
  resolver: Resolver,
  source: ComponentVersion,
  existing: ComponentVersion,
  uploaders: Uploaders | undefined,
): Promise<Comparable> {
  const { reader, session } = resolver;
  const filled = new Map<Resource, DigestSpec>();
  const pairs = pairElements(source.descriptor.resources, existing.descriptor.resources);
  await mapLimited(pairs, ELEMENTS_AT_ONCE, async ([ours, theirs]) => {
    if (!theirs || !(lacksDigest(ours) || lacksDigest(theirs))) return;
    const stored = ours.digest ?? theirs.digest;
    const isHeld =
      isHeldBy(existing.repository, theirs.access, session.config.behaviour) || uploaders?.holds(theirs.access);
    if (isExcluded(stored) || !(ours.digest || reader.isAtHand(ours)) || !(theirs.digest || isHeld)) return;
    const hash = hashNameOf(stored?.hashAlgorithm ?? 'sha256');
    const mine = ours.digest ?? (await reader.digest(source, ours, hash));
    // Lost content is for the transfer to repair.
    const other =
      theirs.digest ?? (await tolerate(['NOT_FOUND', 'DIGEST_MISMATCH'], reader.digest(existing, theirs, hash)));
    if (!other) return;
    if (mine.value !== other.value) filled.set(ours, mine).set(theirs, other);
    else if (stored) filled.set(ours, stored).set(theirs, stored);
  });
  const fill = ({ descriptor }: ComponentVersion): Descriptor => ({
    ...descriptor,
    resources: descriptor.resources.map((resource) => ({
      ...resource,
      digest: filled.get(resource) ?? resource.digest,
    })),
  });
  return { ours: fill(source), theirs: fill(existing) };
}
