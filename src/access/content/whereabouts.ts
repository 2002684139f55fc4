// Where the OCI artifact of an element lies, read off its access without asking anyone.
import { digestMismatch } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import { isExcluded, ociDigestOf } from '../../descriptor/digests.js';
import { localDigestsOf } from '../../descriptor/local-access.js';
import { baseType, type AccessSpec } from '../../descriptor/model.js';
import {
  formatImageName,
  formatImageReference,
  parseImageName,
  parseImageReference,
  type ImageName,
  type ImageReference,
  type RegistryAddress,
} from '../../oci/image-reference.js';
import { isManifestType } from '../../oci/media-types.js';
import type { Store } from '../../oci/store.js';
import { COMPONENTS_FOLDER } from '../../repository/oci-mapping.js';
import type { ComponentRepository, ComponentVersion } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import type { ArtifactElement } from '../elements.js';
import { OCI_ARTIFACT_TYPES } from '../types/oci-artifact.js';

export interface Whereabouts extends ImageName {
  /** Absent for the archive that holds the version. */
  readonly registry?: RegistryAddress;
  /** It lies inside its version. */
  readonly isEmbedded?: boolean;
}

/** As the access says it. `undefined` for content that is no OCI artifact of its own. */
export function whereaboutsOf(version: ComponentVersion, access: AccessSpec): Whereabouts | undefined {
  const type = baseType(access.type);
  const { remote } = version.store;
  const registry = remote && { scheme: remote.scheme, host: remote.host };
  if (OCI_ARTIFACT_TYPES.includes(type)) return whereaboutsAt(access.imageReference);
  if (type === 'relativeOciReference') {
    const name = typeof access.reference === 'string' ? parseImageName(access.reference) : undefined;
    return name && { registry, ...name };
  }
  const part = version.parts.get(localDigestsOf(access)[0] ?? '');
  if (!part || !isManifestType(part.mediaType)) return undefined;
  const repository = remote?.repository ?? `${COMPONENTS_FOLDER}/${version.descriptor.name}`;
  return { registry, repository, digest: part.digest, isEmbedded: true };
}

/** `undefined` for anything but the address of an image. */
export function whereaboutsAt(address: unknown): Whereabouts | undefined {
  let image: ImageReference;
  try {
    image = parseImageReference(typeof address === 'string' ? address : '');
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
  const { scheme, host, ...name } = image;
  return { registry: { scheme, host }, ...name };
}

/** In OCI's notation, if the element stores one that says something about its content. */
export function storedDigestOf({ digest }: ArtifactElement['element']): string | undefined {
  return digest && !isExcluded(digest) ? ociDigestOf(digest) : undefined;
}

/** An access is not signed, so the digest is taken from the element, and an access that names another is refused. */
export function pinnedWhereabouts(
  version: ComponentVersion,
  element: ArtifactElement['element'],
): Whereabouts | undefined {
  const place = whereaboutsOf(version, element.access);
  const stored = storedDigestOf(element);
  // A registry knows a manifest by its SHA-256 alone.
  if (!place || !stored?.startsWith('sha256:')) return place;
  if (place.digest?.startsWith('sha256:') && place.digest !== stored)
    throw digestMismatch('its access', stored, place.digest);
  return { ...place, digest: stored };
}

export function storeOf(session: Session, version: ComponentVersion, { registry, repository }: Whereabouts): Store {
  return registry ? session.imageStore({ ...registry, repository }) : version.repository.site.store(repository);
}

/** What `docker pull` takes, or for an archive what `copy` takes. */
export function formatWhereabouts({ spec }: Pick<ComponentRepository, 'spec'>, place: Whereabouts): string {
  return place.registry
    ? formatImageReference({ ...place.registry, ...place })
    : `${formatSpec(spec)}//${formatImageName(place)}`;
}
