// Where the two OCM CLIs disagree. The option `for` names the one that will handle a result.
import { BLOB_DIGEST, isArtifactDigest } from './digests.js';
import type { Descriptor, DigestSpec } from './model.js';
import { digestDescriptor } from './normalise.js';

export const OCM_CLIS = ['legacy', 'v2'] as const;
export type OcmCli = (typeof OCM_CLIS)[number];

/** The normal form that each CLI computes. v2 takes the legacy CLI's name for its own form. */
export const NORMALISATION_OF = { legacy: 'jsonNormalisation/v3', v2: 'jsonNormalisation/v4alpha1' } as const;

/** v2 calls the digest of an image's manifest a blob's digest, and renames it so whenever it copies the image. */
export function namedFor(cli: OcmCli | undefined, digest: DigestSpec): DigestSpec {
  return cli === 'v2' && isArtifactDigest(digest) ? { ...digest, normalisationAlgorithm: BLOB_DIGEST } : digest;
}

/** Whether two versions have the same signed content, whichever CLI named their digests. References' digests aside. */
export function hasSameOwnContent(a: Descriptor, b: Descriptor): boolean {
  const own = (descriptor: Descriptor): string => {
    const references = descriptor.references.map((reference) => ({ ...reference, digest: undefined }));
    return digestDescriptor({ ...withOneDigestName(descriptor), references }).value;
  };
  return own(a) === own(b);
}

/** With one name for both algorithms, so that versions which differ in nothing else compare as equal. */
function withOneDigestName(descriptor: Descriptor): Descriptor {
  const resources = descriptor.resources.map((resource) =>
    resource.digest ? { ...resource, digest: namedFor('v2', resource.digest) } : resource,
  );
  return { ...descriptor, resources };
}

/** Whether two digests of a resource stand for the same content, under either CLI's name. */
export function isSameDigest(a: DigestSpec | undefined, b: DigestSpec | undefined): boolean {
  if (!a || !b) return a === b;
  const [one, other] = [namedFor('v2', a), namedFor('v2', b)];
  return (
    one.value === other.value &&
    one.hashAlgorithm === other.hashAlgorithm &&
    one.normalisationAlgorithm === other.normalisationAlgorithm
  );
}
