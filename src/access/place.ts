// Puts content where a component version in a given repository keeps it, for `pack` and `transfer` alike.
import { all } from '../base/concurrency.js';
import { isInside } from '../base/files.js';
import type { AccessSpec, VersionId } from '../descriptor/model.js';
import type { Copier } from '../oci/copy.js';
import { formatImageName, formatImageReference } from '../oci/image-reference.js';
import { layoutFlavourOf } from '../oci/layout.js';
import type { OciDescriptor } from '../oci/manifest.js';
import { DOCKER_INDEX, DOCKER_MANIFEST, isManifestType } from '../oci/media-types.js';
import type { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import type { RegistrySpec } from '../repository/spec.js';
import { packArtifactSet, type ArtifactContent, type BlobContent, type Content } from './content.js';
import { evidenceStoreOf } from './evidence-store.js';
import { imageDestination } from './image-destination.js';
import type { ImageTags } from './image-tags.js';
import { OCTET_STREAM } from './media-types.js';
import { planPush } from './push-image.js';
import { splitBlob } from './split-blob.js';
import type { UploadRequest } from './upload/uploader.js';
import type { Uploaders } from './upload/uploaders.js';

export const UPLOAD_FORMS = ['ociArtifact', 'localBlob'] as const;
export const EMBED_FORMS = ['manifest', 'artifactSet'] as const;

export interface Placement {
  readonly session: Session;
  readonly target: ComponentRepository;
  readonly copier: Copier;
  readonly tags: ImageTags;
  /** In a registry: beside the component as an ordinary image, or inside it. */
  readonly uploadAs?: (typeof UPLOAD_FORMS)[number];
  /** Inside a component: as its own manifests, or as one blob. */
  readonly embedAs?: (typeof EMBED_FORMS)[number];
  /** Whether signatures, attestations and SBOMs go along with an image. */
  readonly copyReferrers?: boolean;
  readonly uploaders?: Uploaders;
}

/** Where content will be. That is known before it moves, so a descriptor can be judged first. */
export interface Placed {
  readonly access: AccessSpec;
  /** What the version's own manifest must list. */
  readonly parts: readonly OciDescriptor[];
  readonly copy: () => Promise<unknown>;
}

export async function placeContent(
  content: Content,
  component: VersionId,
  placement: Placement,
  element: UploadRequest['element'],
): Promise<Placed> {
  const placed = await place(content, component, element, placement);
  const { originalReference } = content;
  return originalReference ? { ...placed, access: { ...placed.access, originalReference } } : placed;
}

async function place(
  content: Content,
  component: VersionId,
  element: UploadRequest['element'],
  placement: Placement,
): Promise<Placed> {
  const { spec } = placement.target;
  const embed = (): Promise<Placed> =>
    content.kind === 'blob' ? placeBlob(content, component, placement) : embedArtifact(content, component, placement);
  const handled = await placement.uploaders?.plan(content, { ...placement, component, element });
  const isPushed = content.kind === 'artifact' && spec.type === 'registry' && placement.uploadAs !== 'localBlob';
  const uploaded = handled ?? (isPushed ? uploadArtifact(content, component, spec, placement) : undefined);
  if (!uploaded) return embed();
  if (!handled?.needsLocalCopy && !placement.session.config.behaviour.keepLocalBlob) return { parts: [], ...uploaded };
  const embedded = await embed();
  return {
    ...embedded,
    access: { ...embedded.access, globalAccess: uploaded.access },
    copy: () => all([uploaded.copy(), embedded.copy()]),
  };
}

function uploadArtifact(
  content: ArtifactContent,
  component: VersionId,
  spec: RegistrySpec,
  placement: Placement,
): Placed {
  const { behaviour } = placement.session.config;
  // Not beside the component's descriptors, where the legacy CLI would take its lasting tag for a version.
  const destination = imageDestination(content.hint ?? component.name, spec, behaviour);
  const { image, copy } = planPush(content, destination, { ...placement, component });
  const { preferRelativeAccess, relativeAccessHosts: hosts = [] } = behaviour;
  const isRelative = preferRelativeAccess && image.host === spec.host && (!hosts[0] || hosts.includes(spec.host));
  return {
    access: isRelative
      ? { type: 'relativeOciReference', reference: formatImageName(image) }
      : { type: 'ociArtifact', imageReference: formatImageReference(image) },
    parts: [],
    copy,
  };
}

async function embedArtifact(content: ArtifactContent, component: VersionId, placement: Placement): Promise<Placed> {
  const { session, target, copier, copyReferrers } = placement;
  const evidence = copyReferrers ? { from: content.evidence ?? [], to: evidenceStoreOf(target) } : undefined;
  const { embedAs } = placement;
  // What was packed stays as it is, unless another form is asked for.
  const kept =
    embedAs === undefined || layoutFlavourOf(content.packed?.mediaType ?? '') === embedAs ? content.packed : undefined;
  if (kept || embedAs === 'artifactSet') {
    const placed = await placeBlob(kept ?? (await packArtifactSet(session.task, content)), component, placement);
    return { ...placed, copy: () => all([placed.copy(), evidence && copier.copyEvidence(content, evidence)]) };
  }
  const { descriptor } = content.root;
  return {
    access: {
      type: 'localBlob',
      localReference: descriptor.digest,
      mediaType: descriptor.mediaType,
      referenceName: content.hint,
    },
    parts: [descriptor],
    copy() {
      if (embedAs === undefined) warnIfLegacyCannotRead(descriptor, placement);
      return copier.copyArtifact(content, target.storeOf(component.name), undefined, evidence);
    },
  };
}

/** Not for a step's own archive in the state folder, nor for the rehearsal that finds a step cached. */
function warnIfLegacyCannotRead({ mediaType }: OciDescriptor, { session: { task }, target, copier }: Placement): void {
  if ((mediaType !== DOCKER_MANIFEST && mediaType !== DOCKER_INDEX) || (copier.dryRun && !task.dryRun)) return;
  if (target.spec.type === 'archive' && isInside(task.stateDir, target.spec.path)) return;
  task.warn(
    `the legacy OCM CLI cannot read the images in Docker's format that are embedded in ${target.name}. ` +
      'If it has to, set "embed-as" to artifactSet; to keep this form without a warning, set it to manifest.',
  );
}

async function placeBlob(
  { blob, mediaType, hint }: BlobContent,
  component: VersionId,
  placement: Placement,
): Promise<Placed> {
  const { session, target, copier } = placement;
  const { blobLimits } = session.config.behaviour;
  const host = target.spec.type === 'registry' ? target.spec.host : '';
  const limit = blobLimits[host] ?? blobLimits[host.replace(/:\d+$/, '')];
  const pieces = limit !== undefined && limit > 0 && blob.size > limit ? await splitBlob(blob, limit) : [blob];
  const store = target.storeOf(component.name);
  return {
    access: {
      type: 'localBlob',
      localReference: pieces.map(({ digest }) => digest).join(','),
      mediaType,
      referenceName: hint,
    },
    parts: pieces.map(({ digest, size }) => ({ mediaType: layerType(mediaType), digest, size })),
    copy: () => all(pieces.map((piece) => copier.copyBlob(piece, store))),
  };
}

/** A layer's type takes no parameters, and a manifest's type would make readers look for an embedded artifact. */
function layerType(mediaType: string): string {
  const plain = mediaType.replace(/\s*;.*/s, '');
  return /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+$/.test(plain) && !isManifestType(plain) ? plain : OCTET_STREAM;
}
