import { watchStream } from '../base/bytes.js';
import { KeyedMutex, Memo, all } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import type { StepContext } from '../base/task.js';
import { childrenOf, manifestsOf, ownBlobsOf, type Artifact } from './artifact.js';
import { EvidenceFinder, listAsReferrer, type Attachment } from './evidence.js';
import type { Manifest } from './manifest.js';
import { blobIn, referenceIn, type Blob, type Source, type Store } from './store.js';
import { Tally, type BlobOutcome } from './tally.js';

export interface CopyOptions {
  readonly context: Pick<StepContext, 'signal' | 'progress'>;
  /** Only finds out what would be copied. */
  readonly dryRun: boolean;
}

/** Where to look for an artifact's signatures, attestations and SBOMs, and where they go. */
export interface EvidenceRoute {
  readonly from: readonly Source[];
  readonly to: Store;
}

/** The one way that content reaches a target: ask first, mount where possible, stream the rest, manifests last. */
export class Copier {
  readonly tally = new Tally();
  readonly dryRun: boolean;
  readonly #context: CopyOptions['context'];
  readonly #blobs = new Memo<void>();
  readonly #manifests = new Memo<void>();
  readonly #unconfirmed = new Map<string, { target: Store; digest: string }>();
  readonly #tagHolders = new Map<string, string>();
  readonly #evidence = new EvidenceFinder();
  readonly #indexUpdates = new KeyedMutex();
  /** For each blob, the first repository of a site to have it. */
  readonly #holders = new Map<string, Promise<Store | undefined>>();

  constructor({ context, dryRun }: CopyOptions) {
    this.#context = context;
    this.dryRun = dryRun;
  }

  copyBlob(blob: Blob, target: Store): Promise<void> {
    // An archive keeps a blob once for all its repositories.
    const key = `${target.remote ? target.name : target.siteKey} ${blob.digest}`;
    return this.#blobs.get(key, async () => {
      const outcome = await this.#placeBlob(blob, target);
      this.tally.addBlob(outcome, blob.size);
      if (outcome !== 'present') this.tally.repositories.add(target.name);
    });
  }

  /**
   * Announces that a manifest wants a tag. Where several want the same one, a fixed one of them gets it and the others
   * go by digest, so that the tag does not flip with each run. The function says which tag is left to use.
   */
  claimTag(target: Store, tag: string | undefined, digest: string): () => string | undefined {
    const key = `${target.name} ${tag}`;
    if (digest > (this.#tagHolders.get(key) ?? '')) this.#tagHolders.set(key, digest);
    return () => (this.#tagHolders.get(key) === digest ? tag : undefined);
  }

  /** Copies every platform, byte for byte. Whatever the target lacks is added, even below a manifest that it has. */
  async copyArtifact(artifact: Artifact, target: Store, tag?: string, evidence?: EvidenceRoute): Promise<void> {
    const copies = new Map<string, Promise<void>>();
    const manifests = await manifestsOf(artifact);
    for (const manifest of manifests) {
      const parts = all([
        ...ownBlobsOf(manifest).map((blob) => this.copyBlob(blobIn(artifact.source, blob), target)),
        ...childrenOf(manifest).map(({ digest }) => copies.get(digest)),
      ]);
      copies.set(
        manifest.descriptor.digest,
        this.writeManifest(manifest, target, manifest === artifact.root ? tag : undefined, parts),
      );
    }
    const copied = all(copies.values());
    await all([copied, evidence && this.#copyAttached(manifests, evidence, copied)]);
  }

  /** Copies only what is attached to an artifact. */
  async copyEvidence(artifact: Artifact, evidence: EvidenceRoute): Promise<void> {
    await this.#copyAttached(await manifestsOf(artifact), evidence);
  }

  /** Looks at once, but writes only when the subjects have arrived, as some registries demand. */
  async #copyAttached(subjects: readonly Manifest[], route: EvidenceRoute, arrived?: Promise<unknown>): Promise<void> {
    const searches = subjects.flatMap(({ descriptor }) =>
      route.from.map((source) => this.#evidence.attachedTo(descriptor.digest, source)),
    );
    const attachments = (await all(searches)).flat();
    await arrived;
    await all(attachments.map((attachment) => this.#copyAttachment(attachment, route)));
  }

  async #copyAttachment(attachment: Attachment, route: EvidenceRoute): Promise<void> {
    const { to } = route;
    const { subject } = attachment.root;
    await this.copyArtifact(attachment, to, attachment.tag, route);
    if (!subject || !to.remote || (await to.referrers?.(subject.digest))) return;
    const outcome = await this.#indexUpdates.run(`${to.name} ${subject.digest}`, () =>
      listAsReferrer(to, attachment.root, subject.digest, this.dryRun),
    );
    if (outcome === 'listed') this.tally.manifests++;
  }

  /** Writes a manifest once `parts` has settled, unless the target has it under that name. */
  async writeManifest(manifest: Manifest, target: Store, tag?: string, parts?: Promise<unknown>): Promise<void> {
    const { digest } = manifest.descriptor;
    const write = async (): Promise<void> => {
      const [present] = await all([target.resolve(tag ?? digest), parts]);
      if (present === digest) return;
      if (!this.dryRun) await target.writeManifest(manifest, tag);
      if (!this.dryRun) this.#unconfirmed.set(referenceIn(target, tag ?? digest), { target, digest });
      this.tally.manifests++;
      this.tally.repositories.add(target.name);
    };
    await all([this.#manifests.get(`${target.name} ${tag} ${digest}`, write), parts]);
  }

  /** Asks for every manifest that was written: some registries accept what they then do not keep. */
  async confirm(): Promise<void> {
    const written = [...this.#unconfirmed.values()];
    this.#unconfirmed.clear();
    await all(
      written.map(async ({ target, digest }) => {
        if (await target.resolve(digest)) return;
        throw new PipelineError(
          'REJECTED',
          `${target.name} took manifest ${digest}, but does not show it. Check the registry's quota and rules.`,
        );
      }),
    );
  }

  async #placeBlob(blob: Blob, target: Store): Promise<BlobOutcome> {
    const key = `${target.siteKey} ${blob.digest}`;
    const earlier = this.#holders.get(key);
    const place = async (): Promise<BlobOutcome> => {
      if (await target.hasBlob(blob)) return 'present';
      const origin = blob.origin?.remote;
      const isNeighbour = origin !== undefined && origin.host === target.remote?.host;
      const mountFrom = (await earlier)?.remote?.repository ?? (isNeighbour ? origin.repository : undefined);
      if (this.dryRun) return mountFrom ? 'mounted' : 'copied';
      return target.writeBlob(this.#watched(blob), mountFrom);
    };
    const outcome = place();
    if (!earlier)
      this.#holders.set(
        key,
        outcome.then(
          () => target,
          () => undefined,
        ),
      );
    return outcome;
  }

  #watched(blob: Blob): Blob {
    const context = this.#context;
    return {
      ...blob,
      open: (offset = 0) => {
        context.progress({ total: blob.size - offset });
        return watchStream(blob.open(offset), context.signal, (done) => context.progress({ done }));
      },
    };
  }
}
