// What can be told of an element's content from descriptors and manifests. No layer is read.
import { Memo } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { describeArtifact, forElement, type ArtifactElement } from '../access/elements.js';
import {
  formatWhereabouts,
  pinnedWhereabouts,
  storeOf,
  whereaboutsOf,
  type Whereabouts,
} from '../access/content/whereabouts.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { baseType, type AccessSpec } from '../descriptor/model.js';
import { distinctBlobs, manifestsOf } from '../oci/artifact.js';
import type { Manifest } from '../oci/manifest.js';
import { requireManifest } from '../oci/store.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';

/** A resource or a source, with the version that lists it. */
export interface Held extends ArtifactElement {
  readonly version: ComponentVersion;
}

/** The size of each blob, by its digest. */
export type Blobs = ReadonlyMap<string, number>;

const IMAGE_TYPES = ['ociImage', 'dockerImage'];

export function isImageType(type: string): boolean {
  return IMAGE_TYPES.includes(baseType(type));
}

/** What a scanner can take. A resource of the general type counts if it lies somewhere as an artifact. */
export function isImage({ kind, element, version }: Held): boolean {
  const { type, access } = element;
  if (kind !== 'resource') return false;
  return isImageType(type) || (baseType(type) === 'ociArtifact' && !!whereaboutsOf(version, access));
}

export function sumOf(blobs: Blobs): number {
  return [...blobs.values()].reduce((sum, size) => sum + size, 0);
}

export class Contents {
  readonly #session: Session;
  readonly #roots = new Memo<Manifest>();
  readonly #blobs = new Memo<Blobs>();

  constructor(session: Session) {
    this.#session = session;
  }

  /** With its digest. The registry is asked only where the descriptor has nothing but a tag. */
  locate(held: Held): Promise<Whereabouts | undefined> {
    const { version, element } = held;
    return forElement(version.descriptor, held, async () => {
      const place = pinnedWhereabouts(version, element);
      return !place || place.digest ? place : { ...place, digest: (await this.#root(held, place)).descriptor.digest };
    });
  }

  /** An image without an address is told of, since whoever takes the list would miss it. */
  async addressesOf(images: readonly Held[]): Promise<string[]> {
    const addresses = await Promise.all(
      images.map(async (held) => {
        const place = await this.locate(held);
        if (place) return formatWhereabouts(held.version.repository, place);
        this.#session.task.warn(
          `${describeArtifact(held.version.descriptor, held)} has no address, so "images" lacks it. Transfer the version to a registry with "copy-resources".`,
        );
        return [];
      }),
    );
    return [...new Set(addresses.flat())];
  }

  /** `undefined` where only a download would tell, or where the manifest cannot be had. */
  async blobsOf(held: Held): Promise<Blobs | undefined> {
    const { version, element } = held;
    const { task } = this.#session;
    try {
      const place = await this.locate(held);
      if (!place) return plainBlobsOf(version, element.access);
      return await this.#blobs.get(formatWhereabouts(version.repository, place), async () => {
        const source = storeOf(this.#session, version, place);
        const manifests = await manifestsOf({ source, root: await this.#root(held, place) });
        return new Map(distinctBlobs(manifests).map(({ digest, size }) => [digest, size]));
      });
    } catch (error) {
      task.signal.throwIfAborted();
      if (!(error instanceof PipelineError) || error.code === 'DIGEST_MISMATCH') throw error;
      task.warn(`the size of ${describeArtifact(version.descriptor, held)} is not known: ${error.message}`);
      return undefined;
    }
  }

  #root({ version }: Held, place: Whereabouts): Promise<Manifest> {
    return this.#roots.get(formatWhereabouts(version.repository, place), () =>
      requireManifest(storeOf(this.#session, version, place), place.digest ?? place.tag ?? 'latest'),
    );
  }
}

function plainBlobsOf({ parts }: ComponentVersion, access: AccessSpec): Blobs | undefined {
  const { digest, size } = access;
  const pieces = localDigestsOf(access).flatMap((piece) => parts.get(piece) ?? []);
  if (pieces.length > 0) return new Map(pieces.map((piece) => [piece.digest, piece.size]));
  return typeof digest === 'string' && typeof size === 'number' && size >= 0 ? new Map([[digest, size]]) : undefined;
}
