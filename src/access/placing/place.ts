// Puts content where a component version in a given repository keeps it, for `pack` and `transfer` alike.
import { all } from '../../base/async/concurrency.js';
import { isInside } from '../../base/files/files.js';
import type { OcmCli } from '../../descriptor/clis.js';
import type { AccessSpec, VersionId } from '../../descriptor/model.js';
import type { Copier } from '../../oci/copy.js';
import { formatImageName, formatImageReference } from '../../oci/image-reference.js';
import { layoutFlavourOf } from '../../oci/layout.js';
import type { OciDescriptor } from '../../oci/manifest.js';
import { DOCKER_INDEX, DOCKER_MANIFEST, isManifestType } from '../../oci/media-types.js';
import type { ComponentRepository } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import type { RegistrySpec } from '../../repository/addresses/spec.js';
import { packArtifactSet, type ArtifactContent, type BlobContent, type Content } from '../content/content.js';
import { evidenceStoreOf } from './evidence-store.js';
import { imageDestination } from './image-destination.js';
import { HELM_CHART_TYPE, chartArtifact } from '../types/helm/chart-artifact.js';
import type { ImageTags } from './image-tags.js';
import { OCTET_STREAM } from '../content/media-types.js';
import { planPush } from './push-image.js';
import { splitBlob } from './split-blob.js';
import { chartHint, hintOrFallback, withChartName } from './unnamed.js';
import type { UploadRequest } from '../upload/uploader.js';
import type { Uploaders } from '../upload/uploaders.js';

export const UPLOAD_FORMS = ['ociArtifact', 'localBlob'] as const;
export const EMBED_FORMS = ['manifest', 'artifactSet'] as const;

/** The one form that each OCM CLI handles in full. */
export const EMBED_FORM_OF = { legacy: 'artifactSet', v2: 'manifest' } as const;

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
  readonly for?: OcmCli;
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
  const placed = await place(await withChartName(content, component), component, element, placement);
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
  const { uploaders } = placement;
  const handled = await uploaders?.plan(content, { ...placement, component, element });
  if (handled && 'perform' in handled) {
    const ticket = (uploaders as Uploaders).deferred.add(async () => {
      const access = await handled.perform();
      if (access && !placement.session.config.behaviour.keepLocalBlob) return { access, parts: [] };
      const own = await (access ? embed() : place(content, component, element, { ...placement, uploaders: undefined }));
      await own.copy();
      return { ...own, access: { ...own.access, ...(access && { globalAccess: access }) } };
    });
    return { access: ticket, parts: [], copy: async () => undefined };
  }
  const isPushed = content.kind === 'artifact' && spec.type === 'registry' && placement.uploadAs !== 'localBlob';
  const chart = handled ? undefined : await uploadPackagedChart(content, component, element, placement);
  const uploaded = handled ?? chart ?? (isPushed ? uploadArtifact(content, component, spec, placement) : undefined);
  if (!uploaded) return embed();
  if (!handled?.needsLocalCopy && !chart && !placement.session.config.behaviour.keepLocalBlob)
    return { parts: [], ...uploaded };
  const embedded = await embed();
  return {
    ...embedded,
    access: { ...embedded.access, globalAccess: uploaded.access },
    copy: () => all([uploaded.copy(), embedded.copy()]),
  };
}

export function pushesPackagedChart(mediaType: unknown, { target, uploadAs }: Placement): boolean {
  return mediaType === HELM_CHART_TYPE && uploadAs === 'ociArtifact' && target.spec.type === 'registry';
}

/** The digest of a chart from a Helm repository is that of its package, so the resource has to go on pointing to that. */
async function uploadPackagedChart(
  content: Content,
  component: VersionId,
  element: UploadRequest['element'],
  placement: Placement,
): Promise<Placed | undefined> {
  const {
    session: { task },
    target: { spec },
  } = placement;
  if (content.kind !== 'blob' || spec.type !== 'registry' || !pushesPackagedChart(content.mediaType, placement))
    return undefined;
  const { readPackage } = await import('../types/helm/local-chart.js');
  const packaged = { file: await task.spool(content.blob.open()), name: element.name, archive: content.blob };
  const chart = await readPackage(task, packaged, { fallback: component.version });
  const artifact = { kind: 'artifact', ...chartArtifact(chart), hint: chartHint(component, chart) } as const;
  task.warn(
    `the chart "${element.name}" is pushed for Helm, but also stays embedded: as an ociArtifact it would have another digest, ` +
      'which breaks signatures. Its "globalAccess" has the address. Pack it with the input "helm" to have it in one place.',
  );
  return uploadArtifact(artifact, component, spec, placement);
}

function uploadArtifact(
  content: ArtifactContent,
  component: VersionId,
  spec: RegistrySpec,
  placement: Placement,
): Placed {
  const { behaviour } = placement.session.config;
  const destination = imageDestination(hintOrFallback(content, component), spec, behaviour);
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
    async copy() {
      if (embedAs === undefined) warnOfEmbedding(descriptor, placement);
      const store = target.storeOf(component.name);
      await copier.copyArtifact(content, store, undefined, evidence);
      if (!evidence) return;
      if (placement.for === 'v2') await copier.copyEvidence(content, { ...evidence, to: store, isForV2: true });
      else if (!placement.for && !copier.dryRun && copier.tally.repositories.has(evidence.to.name))
        session.task.log(
          `the v2 CLI will find the referrers of ${content.hint ?? descriptor.digest} only if you set "for: v2"`,
        );
    },
  };
}

/** Not for a step's own archive in the state folder, nor for the rehearsal that finds a step cached. */
function warnOfEmbedding({ mediaType }: OciDescriptor, { session: { task }, target, copier }: Placement): void {
  if (copier.dryRun && !task.dryRun) return;
  if (target.spec.type === 'archive' && isInside(task.stateDir, target.spec.path)) return;
  const cure = 'set "embed-as" to artifactSet; to keep this form without a warning, set it to manifest.';
  // Converting them to OCI's format is no way out, since that would change their digests.
  if (mediaType === DOCKER_MANIFEST || mediaType === DOCKER_INDEX)
    task.warn(
      `the legacy OCM CLI cannot read the images in Docker's format that are embedded in ${target.name}. If it has to, ${cure}`,
    );
  // They can get no lasting tag, since the legacy CLI takes every tag beside a version for a version.
  if (target.spec.type === 'registry')
    task.warn(
      `the images that are embedded in ${target.name} have no tag, so a clean-up of untagged manifests may take them and their versions. If it has one, ${cure}`,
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
