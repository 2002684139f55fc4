import { digestOf } from '../base/streams/digest.js';
import { stableJson } from '../base/json.js';
import { isPackedArtifact, unpackArtifact, type Content } from '../access/content/content.js';
import { matchDigest } from '../access/content/digests.js';
import { describeArtifact, type ArtifactElement } from '../access/elements.js';
import { evidenceStoreOf } from '../access/placing/evidence-store.js';
import { imageDestination } from '../access/placing/image-destination.js';
import { isHeldBy, whyLost } from '../access/content/missing.js';
import { placeContent, pushesPackagedChart, type Placed, type Placement } from '../access/placing/place.js';
import { tagWhereItLies, wishTag } from '../access/placing/push-image.js';
import { accessTypeOf, describeUnknownAccess, isNone, isReadable } from '../access/table.js';
import { isSameDigest } from '../descriptor/clis.js';
import { isArtifactDigest, isExcluded, ociDigestOf } from '../descriptor/digests.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { baseType, type AccessSpec } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { TransferNode } from './graph.js';
import type { TransferOptions } from './options.js';

export interface ElementTransfer {
  readonly node: TransferNode;
  readonly artifact: ArtifactElement;
  /** The same element as the target has it. */
  readonly counterpart:
    { readonly version: ComponentVersion; readonly element: ArtifactElement['element'] } | undefined;
  readonly options: TransferOptions;
  readonly placement: Placement;
  /** Opens the source's content, once for all targets. */
  readonly open: () => Promise<Content>;
  readonly note: (line: string) => void;
}

const nothingToCopy = async (): Promise<void> => undefined;

/** Decides where one element's content will be in the target. Nothing moves until `copy` is called. */
export async function planElement(transfer: ElementTransfer): Promise<Placed & { readonly needsFetching?: boolean }> {
  const { node, artifact, counterpart, options, placement, note } = transfer;
  const { access } = artifact.element;
  const type = accessTypeOf(access);
  const travels = type?.isLocal === true || (!isNone(access) && (await isCopiedByValue(transfer)));
  const isPacked =
    type?.isLocal && isPackedArtifact({ mediaType: typeof access.mediaType === 'string' ? access.mediaType : '' });
  const isCheapToOpen =
    type?.isInStore && !isPacked && localDigestsOf(access).length <= 1 && options.embedAs !== 'artifactSet';

  const awaitsUpload =
    counterpart !== undefined &&
    (pushesPackagedChart(counterpart.element.access.mediaType, placement) ||
      placement.uploaders?.mayMove(counterpart.element));
  const kept = travels && (isCheapToOpen || awaitsUpload) ? undefined : await keptInTarget(transfer, travels);
  if (kept) return kept;
  if (!travels) return { access, parts: [], copy: nothingToCopy };
  if (placement.copier.dryRun && !isCheapToOpen) {
    note(
      `${describeArtifact(node.version.descriptor, artifact)}: fetch and copy (${access.type}; its size shows only then)`,
    );
    return { access, parts: [], copy: foreseeTag(transfer) ?? nothingToCopy, needsFetching: true };
  }
  const placed = await placeContent(
    await checkedContent(transfer),
    node.version.descriptor,
    placement,
    artifact.element,
  );
  const globalAccess = type?.isLocal ? access.globalAccess : access;
  const keepsGlobal = options.keepGlobalAccess && placed.access.type === 'localBlob' && !placed.access.globalAccess;
  const { digest } = artifact.element;
  const copiedFrom = !type?.isLocal && (!digest || isExcluded(digest)) ? originHash(access) : undefined;
  return { ...placed, access: { ...placed.access, ...(keepsGlobal && { globalAccess }), copiedFrom } };
}

/** A plan does not unpack an image, but its name and digest tell which tag it will want. */
function foreseeTag({ node, artifact, placement }: ElementTransfer): Placed['copy'] | undefined {
  const { access, digest } = artifact.element;
  const { referenceName, originalReference } = access;
  const { spec } = placement.target;
  if (spec.type !== 'registry' || placement.uploadAs === 'localBlob') return undefined;
  if (typeof referenceName !== 'string' || !referenceName || !digest || !isArtifactDigest(digest)) return undefined;
  const wish = wishTag(
    { ...imageDestination(referenceName, spec, placement.session.config.behaviour), digest: ociDigestOf(digest) },
    { originalReference: typeof originalReference === 'string' ? originalReference : undefined },
    { ...placement, component: node.version.descriptor },
  );
  return wish && (() => placement.tags.grantAfter(wish, nothingToCopy));
}

function originHash(access: AccessSpec): string {
  return digestOf(stableJson(access));
}

async function isCopiedByValue({ node, artifact, options, placement, note }: ElementTransfer): Promise<boolean> {
  const { kind, element } = artifact;
  const { descriptor } = node.version;
  const isAsked =
    kind === 'source'
      ? options.copySources
      : options.copyResources || (options.copyLocalResources && element.relation === 'local');
  if (!isAsked || isOmitted(element.access, options.omitAccessTypes)) return false;
  if (node.script) {
    const copies = await node.script.copiesContent(descriptor, artifact);
    note(`${describeArtifact(descriptor, artifact)}: ${copies ? 'copied' : 'left by reference'}, says the script`);
    if (!copies) return false;
  }
  if (await isReadable(placement.session, element.access)) return true;
  placement.session.task.warn(
    `${describeArtifact(descriptor, artifact)} stays where it is: ${describeUnknownAccess(element.access)}`,
  );
  return false;
}

/** Any spelling of a type stands for all of them. */
function isOmitted(access: AccessSpec, omitted: readonly string[]): boolean {
  const names = [access.type, baseType(access.type), ...(accessTypeOf(access)?.names ?? [])];
  return omitted.some((name) => names.includes(name));
}

/** The target's own copy, if an earlier transfer made one and it is still whole. */
async function keptInTarget(
  { artifact, counterpart, placement }: ElementTransfer,
  travels: boolean,
): Promise<Placed | undefined> {
  if (!counterpart) return undefined;
  const { version, element } = counterpart;
  const { digest, access } = artifact.element;
  // Without a digest, only an unchanged origin says that the content is the same.
  const isSameContent =
    digest && !isExcluded(digest)
      ? isSameDigest(digest, element.digest)
      : element.access.copiedFrom === originHash(access);
  const isHeld =
    isHeldBy(placement.target, element.access, placement.session.config.behaviour) ||
    placement.uploaders?.holds(element.access);
  if (!isSameContent || !isHeld) return undefined;
  if (await whyLost(placement.session, version, { ...artifact, element })) return undefined;
  return {
    access: element.access,
    parts: localDigestsOf(element.access).flatMap((part) => version.parts.get(part) ?? []),
    copy: travels ? () => tagWhereItLies(element.access, version, placement) : nothingToCopy,
  };
}

/** A packed artifact is opened, unless it is the blob's own digest that was signed. */
async function checkedContent({ node, artifact, placement, open }: ElementTransfer): Promise<Content> {
  const { task } = placement.session;
  const { digest } = artifact.element;
  let content = await matchDigest(task, await open(), digest);
  if (content.kind === 'blob' && isPackedArtifact(content) && (!digest || isExcluded(digest)))
    content = await unpackArtifact(task, content);
  if (content.kind === 'blob' || !content.packed) return content;
  return { ...content, evidence: [...(content.evidence ?? []), evidenceStoreOf(node.version.repository)] };
}
