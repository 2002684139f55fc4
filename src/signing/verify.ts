import { Memo, all, mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { withPackedBlob } from '../access/content/content.js';
import { ContentInspector, matchDigest } from '../access/content/digests.js';
import { ELEMENTS_AT_ONCE, describeResource, forResource } from '../access/elements.js';
import { accessTypeOf, isNone, isReadable, openAccess } from '../access/table.js';
import { isExcluded } from '../descriptor/digests.js';
import { disputedLabels } from '../descriptor/labels.js';
import {
  formatId,
  hasNoAccess,
  type Descriptor,
  type DigestSpec,
  type Reference,
  type Resource,
  type Signature,
} from '../descriptor/model.js';
import { historicFormWith, normalise } from '../descriptor/normalise.js';
import type { Blob } from '../oci/store.js';
import { Digester } from '../repository/resolving/digester.js';
import { describeChange, referenceMismatch } from '../repository/resolving/mismatch.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { Verifier } from './scheme.js';

export interface VerifyOptions {
  readonly verifier: Verifier;
  /** Without a name, any one signature that the verifier accepts will do. */
  readonly signature?: string;
  /** Also accept the normal forms that early OCM releases computed. */
  readonly historic?: boolean;
  /**
   * `manifests`: check the manifests, and only ask whether the blobs are there. `digests`: leave all content to a caller
   * that checks it against the verified digests as it moves it.
   */
  readonly depth?: 'content' | 'manifests' | 'digests';
  readonly allowsMissingPlatforms?: boolean;
}

/** Checks the signature, every resource's content and every reference. What several roots share is checked once. */
export class Verification {
  readonly #options: VerifyOptions;
  readonly #task: Task;
  readonly #resolver: Resolver;
  readonly #digester: Digester;
  readonly #inspector: ContentInspector;
  readonly #checked = new Memo<void>();

  constructor(resolver: Resolver, options: VerifyOptions) {
    this.#options = options;
    this.#task = resolver.session.task;
    this.#resolver = resolver;
    this.#digester = new Digester(resolver, { readsContent: true });
    this.#inspector = new ContentInspector(resolver.session.task, options);
  }

  /** Resolves to the signature that holds. */
  async verify(version: ComponentVersion): Promise<Signature> {
    const candidates = this.#candidates(version.descriptor);
    const objections: string[] = [];
    for (const signature of candidates) {
      const verdict = await this.#judge(version, signature).catch((error: unknown) => {
        // Anyone may add a signature, so one that cannot even be read must not block another.
        if (error instanceof PipelineError && (error.code === 'UNSUPPORTED' || candidates.length > 1))
          return error.message;
        throw error;
      });
      if (typeof verdict !== 'string') {
        if (this.#options.depth === 'digests') refuseRemovedDigests(version, verdict);
        await this.#checkParts(version, verdict, signature.digest);
        return signature;
      }
      objections.push(`signature "${signature.name}" of ${formatId(version.descriptor)} does not hold: ${verdict}`);
    }
    this.#task.signal.throwIfAborted();
    throw new PipelineError('SIGNATURE_INVALID', objections.join('\n'));
  }

  /** The form of the descriptor that the signature vouches for, or else why it does not. */
  async #judge(version: ComponentVersion, signature: Signature): Promise<Descriptor | string> {
    const { digest } = signature;
    const signed = await this.#signedForm(version, digest);
    if (!signed) return describeChange(version, digest);
    const objection = await this.#options.verifier.objection(signature, { normalForm: signed.normalForm, digest });
    return objection === undefined ? signed.descriptor : `${objection}.`;
  }

  #candidates(descriptor: Descriptor): Signature[] {
    const { signature: name } = this.#options;
    const candidates = descriptor.signatures.filter((signature) => name === undefined || signature.name === name);
    if (candidates.length > 0) return candidates;
    const names = descriptor.signatures.map((signature) => signature.name);
    const problem =
      name === undefined || names.length === 0
        ? 'is not signed. Sign it first.'
        : `has no signature "${name}".${suggest(name, names)}`;
    throw new PipelineError('SIGNATURE_INVALID', `${formatId(descriptor)} ${problem}`);
  }

  async #signedForm(
    version: ComponentVersion,
    digest: DigestSpec,
  ): Promise<{ descriptor: Descriptor; normalForm: string } | undefined> {
    const historic = this.#options.historic ? historicFormWith(version.descriptor, digest) : undefined;
    if (historic !== undefined) return { descriptor: version.descriptor, normalForm: historic };
    const descriptor = await this.#digester.formWithDigest(version, digest);
    return descriptor && { descriptor, normalForm: normalise(descriptor, digest.normalisationAlgorithm) };
  }

  /** `signed` is the form of the descriptor that a checked digest vouches for. */
  async #checkParts(version: ComponentVersion, signed: Descriptor, by: DigestSpec): Promise<void> {
    // The name of the normalisation is not signed, so it can be changed to one that covers less.
    for (const gap of by.normalisationAlgorithm === 'jsonNormalisation/v4alpha1' ? disputedLabels(signed) : [])
      this.#task.warn(`in ${formatId(signed)}, ${gap}, which ${by.normalisationAlgorithm} leaves unsigned.`);
    await all([
      mapLimited(signed.resources, ELEMENTS_AT_ONCE, (resource) => this.#checkResource(version, resource)),
      mapLimited(signed.references, ELEMENTS_AT_ONCE, (reference, index) =>
        all(
          [reference.digest, version.descriptor.references[index]?.digest ?? reference.digest].map((digest) =>
            this.#checkReference(version, reference, digest),
          ),
        ),
      ),
    ]);
  }

  async #checkResource(version: ComponentVersion, resource: Resource): Promise<void> {
    await forResource({ version, resource }, async () => {
      if (isNone(resource.access) && (!resource.digest || hasNoAccess(resource))) return;
      if (isExcluded(resource.digest))
        return this.#task.warn(
          `the content of ${describeResource({ version, resource })} is excluded from the signature.`,
        );
      if (!resource.digest)
        throw new PipelineError(
          'SIGNATURE_INVALID',
          'it was signed without a digest, so the signature says nothing of its content. Sign it again.',
        );
      // Content without a stored digest has just been read to get one, and the step is given that very content again.
      if (this.#options.depth === 'digests' && (await isReadable(this.#resolver.session, resource.access))) return;
      await this.#checkContent(version, resource);
    });
  }

  async #checkContent(version: ComponentVersion, resource: Resource): Promise<void> {
    const { session } = this.#resolver;
    const cache = this.#task.hasDependants ? (await session.sharedBlobs()).cache : undefined;
    const kept = (blob: Blob): Blob => cache?.feeding(blob) ?? blob;
    const opened = await openAccess(resource.access, { session, version });
    const content = await matchDigest(this.#task, withPackedBlob(opened, kept), resource.digest);
    // Anything else has been fetched to learn its digest. A transfer may pass a packed image on without checking its layers.
    const isInStore = accessTypeOf(resource.access)?.isInStore && !(content.kind === 'artifact' && content.packed);
    if (this.#options.depth === 'manifests' && isInStore) await this.#inspector.requirePresent(content);
    else await this.#inspector.read(content.kind === 'blob' ? opened : content, kept);
  }

  async #checkReference(parent: ComponentVersion, reference: Reference, digest: DigestSpec | undefined): Promise<void> {
    const place = `reference "${reference.name}" of ${formatId(parent.descriptor)}`;
    if (!digest)
      throw new PipelineError(
        'SIGNATURE_INVALID',
        `${place} was signed without a digest, so the signature says nothing of it. Sign it again.`,
      );
    const child = await this.#resolver.follow(parent, { ...reference, digest });
    await this.#checked.get(`${child.store.name} ${child.manifestDigest} ${digest.value}`, async () => {
      const signed = await this.#signedForm(child, digest);
      if (!signed) throw referenceMismatch(parent, reference, child, digest);
      await this.#checkParts(child, signed.descriptor, digest);
    });
  }
}

/** Signing stores every digest in the version that it signs, though not in those below it. */
function refuseRemovedDigests(version: ComponentVersion, signed: Descriptor): void {
  const resource = version.descriptor.resources.find(({ digest }, index) => !digest && signed.resources[index]?.digest);
  if (!resource) return;
  throw new PipelineError(
    'SIGNATURE_INVALID',
    `${describeResource({ version, resource })} lacks its digest, which was taken out after signing. Sign it again.`,
  );
}
