import { all, mapLimited } from '../base/async/concurrency.js';
import { isLoss } from '../base/errors.js';
import { isPackedArtifact } from '../access/content/content.js';
import { ELEMENTS_AT_ONCE, artifactElementsOf, type ArtifactElement } from '../access/elements.js';
import { evidenceStoreOf } from '../access/placing/evidence-store.js';
import { absentLayersOf } from '../access/content/foreign-layers.js';
import { isHeldBy } from '../access/content/missing.js';
import { openAccess } from '../access/table.js';
import { isArtifactDigest, ociDigestOf } from '../descriptor/digests.js';
import { distinctBlobs, manifestsOf, type Artifact } from '../oci/artifact.js';
import { EvidenceFinder } from '../oci/evidence.js';
import type { Manifest, OciDescriptor } from '../oci/manifest.js';
import { blobIn, type Blob, type Source } from '../oci/store.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';

/** What a version has in its own repository, by the manifests there. Content elsewhere is never contacted. */
export interface Inventory {
  readonly version: ComponentVersion;
  /** Layers, configs and local blobs, with those of the attachments. */
  readonly blobs: ReadonlyMap<string, Blob>;
  /** Those blobs that are packed artifacts: a registry gets their content instead. */
  readonly packed: ReadonlySet<string>;
  /** The manifests of signatures, attestations and SBOMs. */
  readonly attachments: ReadonlySet<string>;
  /** Every manifest of its content, as `manifestKey` writes it. */
  readonly manifests: ReadonlySet<string>;
  /** The foreign layers that its repository does not hold, by element. */
  readonly absentLayers: ReadonlyMap<ArtifactElement, readonly OciDescriptor[]>;
}

export function manifestKey(source: Pick<Source, 'name'>, digest: string): string {
  return `${source.name}@${digest}`;
}

export function takeInventories(session: Session, versions: readonly ComponentVersion[]): Promise<Inventory[]> {
  const finder = new EvidenceFinder();
  return mapLimited(versions, VERSIONS_AT_ONCE, (version) => new Stocktaking(session, version, finder).run());
}

class Stocktaking implements Inventory {
  readonly version: ComponentVersion;
  readonly blobs = new Map<string, Blob>();
  readonly packed = new Set<string>();
  readonly attachments = new Set<string>();
  readonly manifests = new Set<string>();
  readonly absentLayers = new Map<ArtifactElement, OciDescriptor[]>();
  readonly #session: Session;
  readonly #finder: EvidenceFinder;

  constructor(session: Session, version: ComponentVersion, finder: EvidenceFinder) {
    this.version = version;
    this.#session = session;
    this.#finder = finder;
  }

  async run(): Promise<Inventory> {
    const { descriptor, repository } = this.version;
    const held = artifactElementsOf(descriptor).filter(({ element }) =>
      isHeldBy(repository, element.access, this.#session.config.behaviour),
    );
    // What is lost is not in stock. Whoever needs it will say so.
    await mapLimited(held, ELEMENTS_AT_ONCE, (artifact) =>
      this.#addElement(artifact).catch((error: unknown) => {
        if (!isLoss(error)) throw error;
      }),
    );
    return this;
  }

  async #addElement(artifact: ArtifactElement): Promise<void> {
    const { element } = artifact;
    const content = await openAccess(element.access, { session: this.#session, version: this.version });
    if (content.kind === 'artifact')
      return void this.absentLayers.set(
        artifact,
        absentLayersOf(await this.#addArtifact(content, content.evidence ?? [])),
      );
    this.blobs.set(content.blob.digest, content.blob);
    if (!isPackedArtifact(content)) return;
    this.packed.add(content.blob.digest);
    if (element.digest && isArtifactDigest(element.digest))
      await this.#addAttached(ociDigestOf(element.digest), [evidenceStoreOf(this.version.repository)]);
  }

  async #addArtifact(artifact: Artifact, evidence: readonly Source[]): Promise<Manifest[]> {
    const manifests = await manifestsOf(artifact);
    for (const { descriptor } of manifests) this.manifests.add(manifestKey(artifact.source, descriptor.digest));
    for (const blob of distinctBlobs(manifests)) this.blobs.set(blob.digest, blobIn(artifact.source, blob));
    await all(manifests.map(({ descriptor }) => this.#addAttached(descriptor.digest, evidence)));
    return manifests;
  }

  async #addAttached(subject: string, evidence: readonly Source[]): Promise<void> {
    const attached = (await all(evidence.map((source) => this.#finder.attachedTo(subject, source)))).flat();
    const unseen = attached.filter(
      ({ source, root }) => !this.manifests.has(manifestKey(source, root.descriptor.digest)),
    );
    for (const { root } of attached) this.attachments.add(root.descriptor.digest);
    await all(unseen.map((attachment) => this.#addArtifact(attachment, evidence)));
  }
}
