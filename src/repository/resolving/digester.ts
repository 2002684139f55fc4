import { mapLimited } from '../../base/async/concurrency.js';
import type { HashName } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { limitExceeded, limits } from '../../base/limits.js';
import { tolerate } from '../../base/async/tolerate.js';
import { NORMALISATION_OF, namedFor, type OcmCli } from '../../descriptor/clis.js';
import { hashNameOf } from '../../descriptor/digests.js';
import {
  formatId,
  isNone,
  type Descriptor,
  type DigestSpec,
  type Reference,
  type Resource,
} from '../../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, type Algorithms } from '../../descriptor/normalise.js';
import type { ComponentVersion } from '../repository.js';

export const RESOURCES_AT_ONCE = 64;

/** The way to a resource's content, which this folder does not know. */
export interface ResourceReader {
  /** Whether the content is embedded or has been read, so that its digest can be had without contacting anyone. */
  isAtHand(resource: Resource): boolean;
  digest(
    version: ComponentVersion,
    resource: Resource,
    hash: HashName,
    options?: { readonly evenForImages?: boolean },
  ): Promise<DigestSpec>;
}

/** The versions that led here, by which a circle is noticed. */
export type Trail = readonly string[];

interface Surroundings {
  readonly reader: ResourceReader;
  follow(parent: ComponentVersion, reference: Reference, way: { readonly trail: Trail }): Promise<ComponentVersion>;
}

export function lacksDigest(resource: Resource): boolean {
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

/** v2 takes the name of the legacy CLI's normal form for its own. */
function isAsV2Computes({ hashAlgorithm, normalisationAlgorithm, value }: DigestSpec, form: Descriptor): boolean {
  return (
    Object.values<string>(NORMALISATION_OF).includes(normalisationAlgorithm) &&
    digestDescriptor(form, { hashAlgorithm, normalisationAlgorithm: NORMALISATION_OF.v2 }).value === value
  );
}

interface DigesterOptions {
  /** Without it, a resource that has no digest keeps none, and is never contacted. */
  readonly readsContent: boolean;
  /** Whether images too are digested with the hash that is asked for, and not always with SHA-256. */
  readonly evenForImages?: boolean;
  /** For v2, images get its name for their digests, and a reference keeps every digest that v2 computes too. */
  readonly for?: OcmCli;
}

/** Works out the digests that a descriptor leaves open. */
export class Digester {
  readonly #surroundings: Surroundings;
  readonly #options: DigesterOptions;
  readonly #uniform = new Map<string, Descriptor>();

  constructor(surroundings: Surroundings, options: DigesterOptions) {
    this.#surroundings = surroundings;
    this.#options = options;
  }

  /**
   * The descriptor with every digest filled in, and all references digested with these algorithms. That is the form
   * which the legacy CLI signs and verifies, whatever the references say.
   */
  uniform(version: ComponentVersion, algorithms: Algorithms, trail: Trail = []): Promise<Descriptor> {
    return this.#complete(version, algorithms, (digest) => usesAlgorithms(digest, algorithms), trail);
  }

  /** The descriptor with only its missing digests filled in. */
  filled(version: ComponentVersion, algorithms: Algorithms): Promise<Descriptor> {
    return this.#complete(version, algorithms, () => true, []);
  }

  /** A form that signing with other algorithms does not change, as far as the references can be followed. */
  async comparable(version: ComponentVersion, algorithms: Algorithms = DEFAULT_ALGORITHMS): Promise<Descriptor> {
    const { descriptor } = version;
    if (descriptor.references.every(({ digest }) => !digest || usesAlgorithms(digest, algorithms))) return descriptor;
    return (await tolerate(['NOT_FOUND', 'DIGEST_MISMATCH'], this.uniform(version, algorithms))) ?? descriptor;
  }

  /** The form of the descriptor that has this digest: as it is stored, or else uniform. */
  async formWithDigest(
    version: ComponentVersion,
    expected: DigestSpec,
    trail: Trail = [],
  ): Promise<Descriptor | undefined> {
    const fits = (descriptor: Descriptor): boolean => digestDescriptor(descriptor, expected).value === expected.value;
    if (fits(version.descriptor)) return version.descriptor;
    const uniform = await this.uniform(version, expected, trail);
    if (fits(uniform)) return uniform;
    const { readsContent, for: cli } = this.#options;
    const variants: DigesterOptions[] = [{ readsContent, for: cli === 'v2' ? undefined : 'v2' }];
    // A signer may have filled in the digests of images with its own hash too.
    if (readsContent && hashNameOf(expected.hashAlgorithm) !== 'sha256')
      variants.push({ readsContent, evenForImages: true });
    for (const variant of variants) {
      const form = await new Digester(this.#surroundings, variant).uniform(version, expected, trail);
      if (fits(form)) return form;
    }
    return undefined;
  }

  async #complete(
    version: ComponentVersion,
    algorithms: Algorithms,
    keeps: (digest: DigestSpec) => boolean,
    trail: Trail,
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

    const { reader } = this.#surroundings;
    const cli = this.#options.for;
    // v2 copies no resource whose digest has another hash.
    const hash = cli === 'v2' ? 'sha256' : hashNameOf(algorithms.hashAlgorithm);
    const resources = await mapLimited(descriptor.resources, RESOURCES_AT_ONCE, async (resource) =>
      this.#options.readsContent && lacksDigest(resource)
        ? {
            ...resource,
            digest: namedFor(cli, await reader.digest(version, resource, hash, this.#options)),
          }
        : resource,
    );
    // One at a time, so that a child reached on two ways is completed once and a circle cannot wait for itself.
    const references = await mapLimited(descriptor.references, 1, async (reference) => {
      if (reference.digest && keeps(reference.digest)) return reference;
      const way = { trail: [...trail, id] };
      const stored = cli === 'v2' ? reference.digest : undefined;
      const following = this.#surroundings.follow(version, reference, way);
      const child = await (stored ? tolerate(['NOT_FOUND'], following) : following);
      if (!child) return reference;
      const { normalisationAlgorithm, hashAlgorithm } = algorithms;
      const key = [child.repository.name, child.manifestDigest, normalisationAlgorithm, hashAlgorithm].join(' ');
      const form = this.#uniform.get(key) ?? (await this.uniform(child, algorithms, way.trail));
      this.#uniform.set(key, form);
      if (stored && isAsV2Computes(stored, form)) return reference;
      return hasEveryDigest(form) ? { ...reference, digest: digestDescriptor(form, algorithms) } : reference;
    });
    return { ...descriptor, resources, references };
  }
}
