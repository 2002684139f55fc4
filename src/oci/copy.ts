import type { ByteStream } from '../base/streams/bytes.js';
import { KeyedMutex, Memo, all, mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import type { StepContext } from '../base/task.js';
import { childrenOf, distinctBlobs, manifestsOf, ownBlobsOf, type Artifact } from './artifact.js';
import { BlobHolders } from './blob-holders.js';
import type { BlobCache } from './cache/blob-cache.js';
import { EvidenceFinder, listAsReferrer, withSignaturesOfTarget, type Attachment } from './evidence.js';
import { lastingTag } from './lasting-tag.js';
import type { Manifest } from './manifest.js';
import { blobIn, despiteDamage, type Blob, type Source, type Store } from './store.js';
import { Tally, type BlobOutcome } from './tally.js';

export interface CopyOptions {
  readonly context: Pick<StepContext, 'signal' | 'progress'>;
  /** Only finds out what would be copied. */
  readonly dryRun: boolean;
  /** A registry that has an artifact's manifest is not asked for its parts. */
  readonly trustsManifests?: boolean;
  /** What all copies of a run share, so that a blob is read once and sent to a registry once. */
  readonly shared?: { readonly cache: BlobCache; readonly holders: BlobHolders };
}

/** Where to look for an artifact's signatures, attestations and SBOMs, and where they go. */
export interface EvidenceRoute {
  readonly from: readonly Source[];
  readonly to: Store;
  /** The subjects that one copy has looked at. Tags can lead in a circle, as a `.sig` that names the image itself does. */
  readonly searched?: Set<string>;
  /** Whether what has no tag of its own gets a lasting one. */
  readonly lasts?: boolean;
  /** Referrers alone, and listed under the fallback tag even in an archive: that is where the v2 CLI looks. */
  readonly isForV2?: boolean;
}

/** The tag under which a manifest is written, if any. */
type Naming = (manifest: Manifest) => string | undefined;

/** The one way that content reaches a target: ask first, mount where possible, stream the rest, manifests last. */
export class Copier {
  readonly tally = new Tally();
  readonly dryRun: boolean;
  readonly #context: CopyOptions['context'];
  readonly #trustsManifests: boolean;
  readonly #cache: BlobCache | undefined;
  readonly #holders: BlobHolders;
  readonly #blobs = new Memo<void>();
  readonly #manifests = new Memo<void>();
  readonly #unconfirmed = new Map<string, { target: Store; digest: string }>();
  readonly #evidence = new EvidenceFinder();
  readonly #indexUpdates = new KeyedMutex();

  constructor({ context, dryRun, trustsManifests = false, shared }: CopyOptions) {
    this.#context = context;
    this.dryRun = dryRun;
    this.#trustsManifests = trustsManifests;
    this.#cache = shared?.cache;
    this.#holders = (!dryRun && shared?.holders) || new BlobHolders();
  }

  /** The same blob, read from the cache or into it. */
  cached(blob: Blob): Blob {
    return this.#cache?.through(blob) ?? blob;
  }

  /** With `isThere` the target is not asked: the blob is only counted, and offered for mounting. */
  copyBlob(blob: Blob, target: Store, { isThere = false } = {}): Promise<void> {
    // An archive keeps a blob once for all its repositories.
    const key = `${target.remote ? target.name : target.siteKey} ${blob.digest}`;
    return this.#blobs.get(key, async () => {
      const outcome = await this.#placeBlob(blob, target, isThere ? Promise.resolve(true) : target.hasBlob(blob));
      this.tally.addBlob(outcome, blob.size);
      if (outcome !== 'present') this.tally.repositories.add(target.name);
    });
  }

  /** Copies every platform, byte for byte, and what is attached. */
  copyArtifact(artifact: Artifact, target: Store, tag?: string, evidence?: EvidenceRoute): Promise<void> {
    const naming: Naming = ({ descriptor }) =>
      descriptor.digest === artifact.root.descriptor.digest ? tag : undefined;
    return this.#copy(artifact, target, naming, evidence);
  }

  /** The same, with a lasting tag on every manifest: some clean-ups take even the platforms of a tagged index. */
  copyImage(artifact: Artifact, target: Store, evidence?: EvidenceRoute): Promise<void> {
    const naming: Naming = ({ descriptor }) => lastingTag(descriptor.digest);
    return this.#copy(artifact, target, naming, evidence && { ...evidence, lasts: true });
  }

  /** Copies only what is attached to an artifact. */
  async copyEvidence(artifact: Artifact, evidence: EvidenceRoute): Promise<void> {
    await this.#copyAttached(await manifestsOf(artifact), evidence);
  }

  /** Writes a manifest once `parts` has settled, unless the target has it under that name. */
  async writeManifest(manifest: Manifest, target: Store, tag?: string, parts?: Promise<unknown>): Promise<void> {
    const { digest } = manifest.descriptor;
    const write = async (): Promise<void> => {
      const [present] = await all([target.resolve(tag ?? digest), parts]);
      if (present !== digest) await this.putManifest(manifest, target, tag);
    };
    await all([this.#manifests.get(`${target.name} ${tag} ${digest}`, write), parts]);
  }

  /** Writes a manifest without asking first. */
  async putManifest(manifest: Manifest, target: Store, tag: string | undefined): Promise<void> {
    const { digest } = manifest.descriptor;
    if (!this.dryRun) {
      this.#context.signal.throwIfAborted();
      await target.writeManifest(manifest, tag);
      this.#unconfirmed.set(`${target.name}@${digest}`, { target, digest });
    }
    this.tally.manifests++;
    this.tally.repositories.add(target.name);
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

  async #copy(artifact: Artifact, target: Store, naming: Naming, evidence?: EvidenceRoute): Promise<void> {
    const manifests = await manifestsOf(artifact);
    const copied = this.#copyParts(artifact, manifests, target, naming).catch(async (error: unknown) => {
      if (!(error instanceof PipelineError) || !/(?:BLOB|MANIFEST)_UNKNOWN/.test(error.message)) throw error;
      await this.#sendAgain(artifact, manifests, target, naming);
    });
    await all([copied, evidence && this.#copyAttached(manifests, evidence, copied)]);
  }

  /** Whatever the target lacks is added, even below a manifest that it has, unless manifests are trusted. */
  async #copyParts(
    { source, root }: Artifact,
    manifests: readonly Manifest[],
    target: Store,
    naming: Naming,
  ): Promise<void> {
    const { digest } = root.descriptor;
    if (this.#trustsManifests && target.remote && (await target.resolve(naming(root) ?? digest)) === digest) {
      await all(distinctBlobs(manifests).map((blob) => this.copyBlob(blobIn(source, blob), target, { isThere: true })));
      return;
    }
    const copies = new Map<string, Promise<void>>();
    for (const manifest of manifests) {
      const parts = all([
        ...ownBlobsOf(manifest).map((blob) => this.copyBlob(blobIn(source, blob), target)),
        ...childrenOf(manifest).map((child) => copies.get(child.digest)),
      ]);
      copies.set(manifest.descriptor.digest, this.writeManifest(manifest, target, naming(manifest), parts));
    }
    await all(copies.values());
  }

  /** After an interrupted copy a registry may claim to have a part, and then refuse its parent for lacking it. */
  async #sendAgain({ source }: Artifact, manifests: readonly Manifest[], target: Store, naming: Naming): Promise<void> {
    await all(distinctBlobs(manifests).map((blob) => this.#writeBlob(blobIn(source, blob), target, undefined)));
    await mapLimited(manifests, 1, (manifest) => this.putManifest(manifest, target, naming(manifest)));
  }

  /** Looks at once, but writes only when the subjects have arrived, as some registries demand. */
  async #copyAttached(subjects: readonly Manifest[], route: EvidenceRoute, arrived?: Promise<unknown>): Promise<void> {
    const { searched = new Set<string>() } = route;
    const digests = subjects.map(({ descriptor }) => descriptor.digest).filter((digest) => !searched.has(digest));
    for (const digest of digests) searched.add(digest);
    const searches = digests.flatMap((digest) => route.from.map((source) => this.#evidence.attachedTo(digest, source)));
    const attachments = (await all(searches)).flat().filter(({ tag }) => !(route.isForV2 && tag));
    await arrived;
    await all(attachments.map((attachment) => this.#copyAttachment(attachment, { ...route, searched })));
  }

  async #copyAttachment(attachment: Attachment, route: EvidenceRoute): Promise<void> {
    const { to } = route;
    const { subject } = attachment.root;
    const merged = await withSignaturesOfTarget(attachment, to);
    if (!merged) return;
    const { tag } = attachment;
    await (route.lasts && !tag ? this.copyImage(merged, to, route) : this.copyArtifact(merged, to, tag, route));
    if (!subject || (to.remote ? await to.referrers?.(subject.digest) : !route.isForV2)) return;
    const update = (): Promise<string> => listAsReferrer(to, attachment.root, subject.digest, this.dryRun);
    if ((await this.#indexUpdates.run(`${to.name} ${subject.digest}`, update)) === 'listed') this.tally.manifests++;
  }

  async #placeBlob(blob: Blob, target: Store, check: Promise<boolean>): Promise<BlobOutcome> {
    if (!target.remote) return (await check) ? 'present' : this.#writeBlob(blob, target, undefined);
    if (await this.#holders.noteCheck(target, blob.digest, check)) return 'present';
    const origin = blob.origin?.remote;
    const neighbour = origin?.host === target.remote.host ? origin.repository : undefined;
    return this.#holders.write(target, blob.digest, (holder) => this.#writeBlob(blob, target, holder ?? neighbour));
  }

  async #writeBlob(blob: Blob, target: Store, mountFrom: string | undefined): Promise<BlobOutcome> {
    if (this.dryRun) return mountFrom ? 'mounted' : 'copied';
    const context = this.#context;
    const cached = this.cached(blob);
    let isCounted = mountFrom === undefined;
    let furthest = 0;
    if (isCounted) context.progress({ total: blob.size });
    async function* open(offset = 0): ByteStream {
      if (!isCounted) context.progress({ total: blob.size });
      isCounted = true;
      let position = offset;
      for await (const chunk of cached.open(offset)) {
        context.signal.throwIfAborted();
        position += chunk.length;
        // What is sent a second time is no progress.
        context.progress({ done: Math.max(0, position - furthest) });
        furthest = Math.max(furthest, position);
        yield chunk;
      }
    }
    return despiteDamage(blob.origin, () => target.writeBlob({ ...blob, open }, mountFrom));
  }
}
