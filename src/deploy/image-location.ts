// Where a cluster can pull a resource from, read off its access without asking any registry.
import { digestMismatch } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import { isObject, type JsonObject } from '../base/json.js';
import { describeResource, type HeldResource } from '../access/elements.js';
import { OCI_ARTIFACT_TYPES } from '../access/types/oci-artifact.js';
import { isExcluded, ociDigestOf } from '../descriptor/digests.js';
import { LOCAL_BLOB_TYPES } from '../descriptor/local-access.js';
import { baseType } from '../descriptor/model.js';
import { formatImageName, parseImageName, parseImageReference, type ImageReference } from '../oci/image-reference.js';
import { isManifestType } from '../oci/media-types.js';

/** As the access says it, unchecked. `undefined` for what no registry serves. */
export function addressOf(
  { version, resource }: HeldResource,
  access: JsonObject = resource.access,
): ImageReference | undefined {
  const field = (name: string): string => (typeof access[name] === 'string' ? access[name] : '');
  const type = baseType(field('type'));
  if (OCI_ARTIFACT_TYPES.includes(type)) return parseImageReference(field('imageReference'));
  if (type === 'ociBlob') return { ...parseImageReference(field('ref')), digest: field('digest') };
  if (isObject(access.globalAccess)) return addressOf({ version, resource }, access.globalAccess);
  const home = version.store.remote;
  if (!home) return undefined;
  if (type === 'relativeOciReference') {
    const name = parseImageName(field('reference'));
    return name && { ...home, ...name };
  }
  const isNative = LOCAL_BLOB_TYPES.includes(type) && isManifestType(field('mediaType'));
  return isNative ? { ...home, digest: field('localReference') } : undefined;
}

/** An access is not signed, so the digest is taken from the resource, and an access that names another is refused. */
export function locateImage(held: HeldResource): ImageReference {
  const { version, resource } = held;
  const address = addressOf(held);
  if (!address) {
    const problem = version.store.remote
      ? `is no OCI artifact in a registry (its access is ${resource.access.type}). If it is an image or a chart, transfer the version with "copy-resources".`
      : `lies in the archive ${version.repository.name}, which no cluster can pull from. Transfer the version to a registry, and name that in "from".`;
    throw new PipelineError('INVALID_INPUT', `${describeResource(held)} ${problem}`);
  }
  const signed = resource.digest && !isExcluded(resource.digest) ? ociDigestOf(resource.digest) : undefined;
  // A registry knows a manifest by its SHA-256 alone.
  if (!signed?.startsWith('sha256:')) return address;
  if (address.digest?.startsWith('sha256:') && address.digest !== signed)
    throw digestMismatch(`the access of ${describeResource(held)}`, signed, address.digest);
  return { ...address, digest: signed };
}

export function qualifiedRepository({ host, repository }: ImageReference): string {
  return `${host}/${repository}`;
}

/** What goes into a manifest. A digest makes the tag redundant, and some clients refuse a name with both. */
export function pullName(image: ImageReference): string {
  const { tag, digest } = image;
  return formatImageName({ repository: qualifiedRepository(image), ...(digest ? { digest } : { tag }) });
}
