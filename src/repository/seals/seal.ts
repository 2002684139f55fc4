import { formatId, targetOf, type Descriptor, type DigestSpec, type Element } from '../../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, type Algorithms } from '../../descriptor/normalise.js';
import { hasEveryDigest } from '../resolving/digester.js';

/**
 * A version together with the digests of all its content, wherever it lies. Mostly the descriptor says it all. What it
 * leaves open, as the legacy CLI does with references, the seal closes.
 */
export interface Seal {
  readonly descriptor: Descriptor;
  /** By position, for the resources without a digest. One that is left by reference and was never read has none here. */
  readonly contents: readonly (DigestSpec | undefined)[];
  /** By name and version, for the references without a digest. */
  readonly below: ReadonlyMap<string, Seal>;
}

/** The digest of all that the seal stands for, which a signature would cover. Absent if any of it is unknown. */
export function wholeDigestOf(
  seal: Seal,
  algorithms: Algorithms = DEFAULT_ALGORITHMS,
  known = new Map<Seal, DigestSpec | undefined>(),
): DigestSpec | undefined {
  if (known.has(seal)) return known.get(seal);
  const { descriptor, contents, below } = seal;
  const whole = {
    ...descriptor,
    resources: descriptor.resources.map((resource, index) => ({
      ...resource,
      digest: resource.digest ?? contents[index],
    })),
    references: descriptor.references.map((reference) => {
      const child = below.get(formatId(targetOf(reference)));
      return { ...reference, digest: reference.digest ?? (child && wholeDigestOf(child, algorithms, known)) };
    }),
  };
  known.set(seal, hasEveryDigest(whole) ? digestDescriptor(whole, algorithms) : undefined);
  return known.get(seal);
}

/** The one that a step gives out as `digest`. */
export function digestOfSeal(seal: Seal): string {
  return (wholeDigestOf(seal) ?? digestDescriptor(seal.descriptor)).value;
}

/**
 * `current` without what signing may have done to it since it was sealed: filling in digests, and digesting references
 * with other algorithms. Whoever relies on this must check those places by their content.
 */
export function asSealed(current: Descriptor, { descriptor: sealed }: Seal): Descriptor {
  const undo = <T extends Element & { digest?: DigestSpec }>(now: T[], then: T[], isUndone: (old: T) => boolean): T[] =>
    now.map((element, index) => {
      const old = then[index];
      return old && isUndone(old) ? { ...element, digest: old.digest } : element;
    });
  return {
    ...current,
    resources: undo(current.resources, sealed.resources, ({ digest }) => !digest),
    references: undo(current.references, sealed.references, () => true),
  };
}
