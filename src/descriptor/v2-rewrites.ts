// What the v2 CLI's `transfer` changes in the signed part of a descriptor.
import { bulletList } from '../base/text/plain-text.js';
import type { OcmCli } from './clis.js';
import { ARTIFACT_DIGEST, BLOB_DIGEST, isArtifactDigest } from './digests.js';
import { describeElement } from './identity.js';
import { baseType, formatId, type Descriptor, type DigestSpec, type Resource } from './model.js';
import { digestDescriptor } from './normalise.js';

const IMAGE_ACCESS = /^(?:oci(?:Artifact|Image|Registry)|OCI(?:Image|Registry)|relativeOciReference)$/;
const IMAGE_MEDIA_TYPE = /\.(?:manifest|index|layout)\b/;
/** Up to here, every choice of renamed resources is tried. */
const MOST_COMBINED = 8;

/** An image or chart whose digest has v2's name, which the legacy CLI rejects. */
function hasV2Name({ access, digest }: Resource): boolean {
  const isImage =
    IMAGE_ACCESS.test(baseType(access.type)) ||
    (typeof access.mediaType === 'string' && IMAGE_MEDIA_TYPE.test(access.mediaType));
  return isImage && digest?.normalisationAlgorithm === BLOB_DIGEST;
}

/** Why a signature over this descriptor is of no use with that CLI. Only packing can mend it: others count on the digests. */
export function unsuitedTo(cli: OcmCli, descriptor: Descriptor): string | undefined {
  const each = (isMeant: (resource: Resource) => unknown, say: (resource: string) => string): string[] =>
    descriptor.resources.filter(isMeant).map((resource) => say(describeElement('resource', resource)));
  const reasons =
    cli === 'legacy'
      ? each(hasV2Name, (resource) => `${resource} has ${BLOB_DIGEST}, not ${ARTIFACT_DIGEST}`)
      : [
          ...(descriptor.creationTime ? ['it drops "creationTime"'] : []),
          ...each(
            ({ digest }) => digest && isArtifactDigest(digest),
            (resource) => `it renames ${ARTIFACT_DIGEST} in ${resource}`,
          ),
          ...each(
            ({ access }) => baseType(access.type).toLowerCase() === 'helm',
            (resource) => `it gives ${resource} another digest when it copies it; use the input "helm" for it`,
          ),
        ];
  if (reasons.length === 0) return undefined;
  const outcome = cli === 'v2' ? "will not outlast the v2 CLI's transfer" : 'will be rejected by the legacy CLI';
  return `a signature over ${formatId(descriptor)} ${outcome}. Pack it again with "for: ${cli}".${bulletList(reasons)}`;
}

/** The resources whose renamed digests are all that keeps the descriptor from having this digest. */
function renamedByV2(descriptor: Descriptor, digest: DigestSpec): Resource[] | undefined {
  const suspects = descriptor.resources.filter(hasV2Name);
  const choices =
    suspects.length > MOST_COMBINED
      ? [suspects, suspects.filter(({ relation }) => relation === 'local')]
      : suspects.reduce<Resource[][]>((sets, next) => [...sets.map((set) => [...set, next]), ...sets], [[]]);
  return choices.find((chosen) => {
    const resources = descriptor.resources.map((resource) =>
      resource.digest && chosen.includes(resource)
        ? { ...resource, digest: { ...resource.digest, normalisationAlgorithm: ARTIFACT_DIGEST } }
        : resource,
    );
    return chosen.length > 0 && digestDescriptor({ ...descriptor, resources }, digest).value === digest.value;
  });
}

/** Sentences on a rewrite by v2 that explains why the descriptor no longer has this digest, or may do so. */
export function explainV2Rewrite(
  descriptor: Descriptor,
  digest: DigestSpec,
  writer: string | undefined,
): { readonly isCertain: boolean; readonly text: string } | undefined {
  const cure = 'Transfer the original with ocm-pipeline, or pack and sign it with "for: v2".';
  const renaming = `renames ${ARTIFACT_DIGEST} to ${BLOB_DIGEST}`;
  const renamed = renamedByV2(descriptor, digest);
  if (renamed) {
    const where = renamed.map((resource) => describeElement('resource', resource)).join(', ');
    return {
      isCertain: true,
      text: `The v2 CLI's transfer ${renaming}, here in ${where}. Nothing else in the descriptor differs. ${cure}`,
    };
  }
  const hidesChildren = descriptor.references.some((reference) => !reference.digest);
  if ((descriptor.creationTime && !hidesChildren) || !isWrittenByV2(writer)) return undefined;
  // The time is gone, so nothing can show that it was the only change.
  const also = hidesChildren || descriptor.resources.some(hasV2Name) ? ` and ${renaming}` : '';
  return {
    isCertain: false,
    text: `The v2 CLI wrote this copy, and its transfer drops "creationTime"${also}. If the original has one, that is a cause. ${cure}`,
  };
}

function isWrittenByV2(writer: string | undefined): boolean {
  return /^(?:ocm\.software\/|Builtin OCI|OCM-?CLI)/i.test(writer ?? '');
}
