// Two copies of a version may differ only in how the two OCM CLIs name and compute digests. That is no conflict, but
// signatures and parents count on one spelling, so the target's stays unless it is shown to be the damaged one.
import { mapLimited } from '../base/async/concurrency.js';
import { sameJson } from '../base/json.js';
import { tolerate } from '../base/async/tolerate.js';
import { hasSameOwnContent } from '../descriptor/clis.js';
import { formatId, targetOf, type Descriptor, type DigestSpec } from '../descriptor/model.js';
import { NORMALISATIONS, digestDescriptor } from '../descriptor/normalise.js';
import type { ComponentVersion } from '../repository/repository.js';
import { refOf, type Resolver } from '../repository/resolving/resolver.js';

/** `restore`: v2's transfer has renamed the target's digests. `clash`: the source's signature cannot hold there. */
export type Renaming = 'keep' | 'restore' | 'clash';

interface Copies {
  readonly source: ComponentVersion;
  readonly existing: ComponentVersion;
  /** What the target holds of the parents in this transfer. */
  readonly parents: () => Promise<readonly ComponentVersion[]>;
}

/** For two versions whose digests differ. `undefined` if their content does too. */
export async function judgeRenaming(
  resolver: Resolver,
  { source, existing, parents }: Copies,
): Promise<Renaming | undefined> {
  if (!(await isEquivalent(resolver, source, existing, new Set()))) return undefined;
  const [ours, theirs] = [source.descriptor, existing.descriptor];
  const references = (await parents())
    .flatMap(({ descriptor }) => descriptor.references)
    .filter((reference) => formatId(targetOf(reference)) === formatId(ours));
  const claims = [...theirs.signatures, ...references].flatMap(({ digest }) => digest ?? []);
  if (claims.some((digest) => fits(ours, digest)) && !claims.some((digest) => fits(theirs, digest))) return 'restore';
  const isNew = (signature: unknown): boolean => !theirs.signatures.some((other) => sameJson(other, signature));
  return ours.signatures.some(isNew) ? 'clash' : 'keep';
}

function fits(descriptor: Descriptor, digest: DigestSpec): boolean {
  const isKnown = NORMALISATIONS.some((name) => name === digest.normalisationAlgorithm);
  return isKnown && digestDescriptor(descriptor, digest).value === digest.value;
}

async function isEquivalent(
  resolver: Resolver,
  a: ComponentVersion,
  b: ComponentVersion,
  compared: Set<string>,
): Promise<boolean> {
  if (compared.has(refOf(a))) return true;
  compared.add(refOf(a));
  const hasEveryDigest = a.descriptor.resources.every(({ digest, access }) => digest ?? access.type === 'none');
  if (!hasEveryDigest || !hasSameOwnContent(a.descriptor, b.descriptor)) return false;
  const below = await mapLimited(a.descriptor.references, 1, async (reference, index) => {
    const counterpart = b.descriptor.references[index];
    if (!counterpart || sameJson(reference.digest, counterpart.digest)) return true;
    const one = await resolver.followIfThere(a, reference);
    const other = await tolerate(['DIGEST_MISMATCH'], resolver.followIfThere(b, counterpart));
    return one !== undefined && other !== undefined && isEquivalent(resolver, one, other, compared);
  });
  return below.every(Boolean);
}
