import { all } from '../../base/async/concurrency.js';
import { loadGraph } from '../../base/async/graph.js';
import { PipelineError } from '../../base/errors.js';
import { formatId, targetOf, type DigestSpec, type Reference, type VersionId } from '../../descriptor/model.js';
import { historicFormWith } from '../../descriptor/normalise.js';
import { Digester, type ResourceReader, type Trail } from './digester.js';
import { Inheritance, type Expectation, type Scope } from '../seals/handover.js';
import { Lookup } from './lookup.js';
import { referenceMismatch } from './mismatch.js';
import type { ComponentRepository, ComponentVersion } from '../repository.js';
import { checkSeal } from '../seals/check.js';
import type { Seal } from '../seals/seal.js';
import type { Session } from '../session.js';

interface Way {
  /** Where to look first; by default beside the parent. */
  readonly beside?: ComponentRepository;
  readonly trail?: Trail;
}

/** The one way to a referenced version. What it gives out fits the reference's digest, and every seal expected of it. */
export class Resolver {
  readonly session: Session;
  readonly reader: ResourceReader;
  readonly inheritance: Inheritance;
  /** Each `from` of this step that names no version. */
  readonly scopes: Scope[] = [];
  readonly #lookup: Lookup;
  /** The one that contacts nobody is asked first. */
  readonly #digesters: readonly Digester[];
  readonly #expected = new Map<string, Expectation[]>();
  readonly #verified = new Set<string>();
  readonly #checks = new WeakMap<object, Map<Seal, Promise<void>>>();
  /** What a digest that was checked further up says of a reference that stores none. */
  readonly #implied = new WeakMap<Reference, DigestSpec>();
  readonly #fitting = new WeakMap<object, Set<string>>();

  constructor(session: Session, reader: ResourceReader, lookup: readonly string[] = []) {
    this.session = session;
    this.reader = reader;
    this.inheritance = new Inheritance(session.task);
    this.#lookup = new Lookup(session, lookup);
    this.#digesters = [false, true].map((readsContent) => new Digester(this, { readsContent }));
  }

  /** For a version that a user names. A reference is followed, never found. */
  async find(id: VersionId, beside?: ComponentRepository): Promise<ComponentVersion | undefined> {
    const found = await this.#lookup.locate(id, beside);
    return found && this.admit(found);
  }

  async follow(parent: ComponentVersion, reference: Reference, way: Way = {}): Promise<ComponentVersion> {
    const child = await this.followIfThere(parent, reference, way);
    if (child) return child;
    const missing = this.describeMissing(reference, way.beside ?? parent.repository);
    throw new PipelineError('NOT_FOUND', `${formatId(parent.descriptor)}: ${missing}`);
  }

  async followIfThere(
    parent: ComponentVersion,
    reference: Reference,
    { beside = parent.repository, trail }: Way = {},
  ): Promise<ComponentVersion | undefined> {
    const id = targetOf(reference);
    const child = await this.#lookup.locate(id, beside);
    if (!child) return undefined;
    const digest = reference.digest ?? this.#implied.get(reference);
    if (digest && !(await this.hasDigest(child, digest, trail)))
      throw referenceMismatch(parent, reference, child, digest);
    for (const { seal, ...rest } of this.expectedOf(parent)) {
      const below = seal.below.get(formatId(id));
      if (below) await this.requireSeal(child, { ...rest, seal: below });
    }
    if (this.isVerified(parent)) this.markVerified(child);
    return this.admit(child);
  }

  /** The versions and all that they refer to, each once, children before their parents. */
  async closure(roots: readonly ComponentVersion[]): Promise<ComponentVersion[]> {
    const nodes = await loadGraph(
      roots,
      ({ descriptor }) => formatId(descriptor),
      (version) => all(version.descriptor.references.map((reference) => this.follow(version, reference))),
    );
    return nodes.map(({ node }) => node);
  }

  /** Whether any form of the version has this digest. Digests that it does not store are computed from the content. */
  async hasDigest(version: ComponentVersion, digest: DigestSpec, trail?: Trail): Promise<boolean> {
    const { descriptor } = version;
    const key = `${digest.normalisationAlgorithm} ${digest.hashAlgorithm} ${digest.value}`;
    const fitting = entryOf(this.#fitting, descriptor, () => new Set<string>());
    if (fitting.has(key) || historicFormWith(descriptor, digest) !== undefined) return true;
    for (const digester of this.#digesters) {
      const form = await digester.formWithDigest(version, digest, trail);
      if (!form) continue;
      for (const [index, reference] of descriptor.references.entries()) {
        const implied = form.references[index]?.digest;
        if (implied) this.#implied.set(reference, implied);
      }
      fitting.add(key);
      return true;
    }
    return false;
  }

  /** Refuses a version that does not have every seal that is expected of it. */
  async admit<T extends ComponentVersion>(version: T): Promise<T> {
    for (const expectation of this.expectedOf(version)) await this.requireSeal(version, expectation);
    return version;
  }

  /** Demands the seal of this version, now and whenever this step comes to it again. */
  requireSeal(version: ComponentVersion, expectation: Expectation): Promise<void> {
    const expected = this.expectedOf(version);
    if (!expected.some(({ seal }) => seal === expectation.seal)) expected.push(expectation);
    if (expectation.isVerified) this.markVerified(version);
    const checks = entryOf(this.#checks, version.descriptor, () => new Map<Seal, Promise<void>>());
    return entryOf(checks, expectation.seal, () =>
      checkSeal(version, expectation, {
        reader: this.reader,
        childFits: (...child) => this.#childFits(version, ...child),
      }),
    );
  }

  expectedOf(version: ComponentVersion): Expectation[] {
    return entryOf(this.#expected, refOf(version), () =>
      this.inheritance.expectedOf(version.repository.spec, version.descriptor),
    );
  }

  /** For a version that this step has written: what held for the one before it holds no longer. */
  forget(version: ComponentVersion): void {
    this.#expected.set(refOf(version), []);
    this.#verified.delete(refOf(version));
  }

  markVerified(version: ComponentVersion): void {
    this.#verified.add(refOf(version));
  }

  isVerified(version: ComponentVersion): boolean {
    return this.#verified.has(refOf(version));
  }

  describeMissing(reference: Reference, beside: ComponentRepository | undefined): string {
    return this.#lookup.describeMissing(reference, beside);
  }

  async #childFits(parent: ComponentVersion, reference: Reference, sealed: DigestSpec | undefined): Promise<boolean> {
    if (sealed) this.#implied.set(reference, sealed);
    // Following holds the child against the seal below, here or wherever this step finds it later.
    const child = await this.followIfThere(parent, reference);
    return child ? !sealed || (await this.hasDigest(child, sealed)) : !sealed && !reference.digest;
  }
}

export function refOf({ repository, descriptor }: ComponentVersion): string {
  return repository.refOf(descriptor);
}

function entryOf<Key, Value>(
  map: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  create: () => Value,
): Value {
  const value = map.get(key) ?? create();
  map.set(key, value);
  return value;
}
