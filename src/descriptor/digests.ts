import type { HashName } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import type { DigestSpec } from './model.js';

export const BLOB_DIGEST = 'genericBlobDigest/v1';
export const ARTIFACT_DIGEST = 'ociArtifactDigest/v1';

export const HASH_ALGORITHMS = ['SHA-256', 'SHA-512'] as const;

/** The content of such a resource is deliberately not covered by signatures. */
export function isExcluded(digest: DigestSpec | undefined): boolean {
  return digest?.normalisationAlgorithm === 'EXCLUDE-FROM-SIGNATURE';
}

export function isArtifactDigest({ normalisationAlgorithm }: DigestSpec): boolean {
  return normalisationAlgorithm === ARTIFACT_DIGEST || normalisationAlgorithm === 'ociArtefactDigest/v1';
}

/** Old descriptors say `sha256`. */
export function hashNameOf(hashAlgorithm: string): HashName {
  const name = hashAlgorithm.toLowerCase().replace('-', '');
  if (name === 'sha256' || name === 'sha512') return name;
  throw new PipelineError(
    'UNSUPPORTED',
    `the hash algorithm ${JSON.stringify(hashAlgorithm)} is not supported; SHA-256 and SHA-512 are.`,
  );
}

/** From OCI's notation, `sha256:<hex>`. */
export function digestSpecOf(digest: string, normalisationAlgorithm: string): DigestSpec {
  const [hash, value = ''] = digest.split(':');
  return { hashAlgorithm: hash === 'sha512' ? 'SHA-512' : 'SHA-256', normalisationAlgorithm, value };
}

export function ociDigestOf({ hashAlgorithm, value }: DigestSpec): string {
  return `${hashNameOf(hashAlgorithm)}:${value}`;
}
