import { Memo, mapLimited } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import { digestContent, hashFor } from '../access/digests.js';
import { ELEMENTS_AT_ONCE, forResource } from '../access/elements.js';
import { isNone, openAccess } from '../access/types.js';
import { tolerate } from '../base/tolerate.js';
import { hashNameOf } from '../descriptor/digests.js';
import { formatId, type Descriptor, type DigestSpec, type Resource } from '../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, type Algorithms } from '../descriptor/normalise.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolver.js';

function lacksDigest(resource: Resource): boolean {
  return !resource.digest && !isNone(resource.access);
}

export function hasEveryDigest({ resources, references }: Descriptor): boolean {
  return !resources.some(lacksDigest) && references.every(({ digest }) => digest);
}

export function usesAlgorithms(digest: Algorithms | undefined, algorithms: Algorithms): boolean {
  return (
    digest?.normalisationAlgorithm === algorithms.normalisationAlgorithm &&
    hashNameOf(digest.hashAlgorithm) === hashNameOf(algorithms.hashAlgorithm)
  );
}

interface DigesterOptions {
  /** Without it, a resource that has no digest keeps none, and is never contacted. */
  readonly readsContent: boolean;
  readonly chooseHash?: typeof hashFor;
}

/** Works out the digests that a descriptor leaves open. */
export class Digester {
  readonly resolver: Resolver;
  readonly #readsContent: boolean;
  readonly #chooseHash: typeof hashFor;
  readonly #resources = new Memo<DigestSpec, Resource>();
  readonly #uniform = new Map<string, Descriptor>();

  constructor(resolver: Resolver, { readsContent, chooseHash = hashFor }: DigesterOptions) {
    this.#chooseHash = chooseHash;
    this.resolver = resolver;
    this.#readsContent = readsContent;
  }

  /**
   * The descriptor with every digest filled in, and all references digested with these algorithms. That is the form
   * which the legacy CLI signs and verifies, whatever the references say.
   */
  uniform(version: ComponentVersion, algorithms: Algorithms): Promise<Descriptor> {
    return this.#complete(version, algorithms, (digest) => usesAlgorithms(digest, algorithms), []);
  }

  /** The descriptor with only its missing digests filled in. */
  filled(version: ComponentVersion, algorithms: Algorithms): Promise<Descriptor> {
    return this.#complete(version, algorithms, () => true, []);
  }

  /** A form that signing with other algorithms does not change, as far as the references can be found. */
  async comparable(version: ComponentVersion): Promise<Descriptor> {
    const { descriptor } = version;
    if (descriptor.references.every(({ digest }) => !digest || usesAlgorithms(digest, DEFAULT_ALGORITHMS)))
      return descriptor;
    return (await tolerate(['NOT_FOUND'], this.uniform(version, DEFAULT_ALGORITHMS))) ?? descriptor;
  }

  /** The form of the descriptor that has this digest: as it is stored, or else uniform. */
  async formWithDigest(version: ComponentVersion, expected: DigestSpec): Promise<Descriptor | undefined> {
    const fits = (descriptor: Descriptor): boolean => digestDescriptor(descriptor, expected).value === expected.value;
    if (fits(version.descriptor)) return version.descriptor;
    const uniform = await this.uniform(version, expected);
    if (fits(uniform)) return uniform;
    if (!this.#readsContent || hashNameOf(expected.hashAlgorithm) === 'sha256') return undefined;
    // A signer may have filled in the digests of images with its own hash too.
    const throughout = new Digester(this.resolver, { readsContent: true, chooseHash: (_content, hash) => hash });
    const form = await throughout.uniform(version, expected);
    return fits(form) ? form : undefined;
  }

  async #complete(
    version: ComponentVersion,
    algorithms: Algorithms,
    keeps: (digest: DigestSpec) => boolean,
    trail: readonly string[],
  ): Promise<Descriptor> {
    const { descriptor } = version;
    const id = formatId(descriptor);
    if (trail.includes(id))
      throw new PipelineError(
        'INVALID_INPUT',
        `references form a circle: ${[...trail, id].join(' -> ')}. Remove one of them.`,
      );
    if (trail.length > limits.referenceDepth)
      throw limitExceeded(`references nest more than ${limits.referenceDepth} deep at ${id}.`);

    const resources = await mapLimited(descriptor.resources, ELEMENTS_AT_ONCE, async (resource) =>
      this.#readsContent && lacksDigest(resource)
        ? { ...resource, digest: await this.#digestResource(version, resource, algorithms) }
        : resource,
    );
    // One at a time, so that a child reached on two ways is completed once and a circle cannot wait for itself.
    const references = await mapLimited(descriptor.references, 1, async (reference) => {
      if (reference.digest && keeps(reference.digest)) return reference;
      const child = await this.resolver.follow(version, reference);
      const key = [child.manifestDigest, algorithms.normalisationAlgorithm, algorithms.hashAlgorithm].join(' ');
      const form =
        this.#uniform.get(key) ??
        (await this.#complete(child, algorithms, (digest) => usesAlgorithms(digest, algorithms), [...trail, id]));
      this.#uniform.set(key, form);
      return hasEveryDigest(form) ? { ...reference, digest: digestDescriptor(form, algorithms) } : reference;
    });
    return { ...descriptor, resources, references };
  }

  #digestResource(version: ComponentVersion, resource: Resource, { hashAlgorithm }: Algorithms): Promise<DigestSpec> {
    const { session } = this.resolver;
    return this.#resources.get(resource, () =>
      forResource({ version, resource }, async () => {
        const content = await openAccess(resource.access, { session, version });
        return digestContent(session.task, content, this.#chooseHash(content, hashNameOf(hashAlgorithm)));
      }),
    );
  }
}
