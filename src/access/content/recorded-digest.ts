import { isArtifactDigest, isExcluded, ociDigestOf } from '../../descriptor/digests.js';
import type { LookupContext } from '../access-type.js';

/** What the resource with this access says that its bytes hash to, if it does. */
export function recordedDigest({ version, access, declaredDigest }: LookupContext): string | undefined {
  const digest = declaredDigest ?? version?.descriptor.resources.find((resource) => resource.access === access)?.digest;
  return digest && !isExcluded(digest) && !isArtifactDigest(digest) ? ociDigestOf(digest) : undefined;
}
