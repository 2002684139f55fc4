// How a seal travels between jobs: as the one digest that a step gave out.
import { PipelineError } from '../../base/errors.js';
import { digestSpecOf } from '../../descriptor/digests.js';
import { formatId } from '../../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor } from '../../descriptor/normalise.js';
import { hasEveryDigest } from './digester.js';
import { describeVersion } from './mismatch.js';
import type { ComponentVersion } from '../repository.js';
import type { Resolver } from './resolver.js';

const SHA512_LENGTH = 128;

/** `accepted` is in hexadecimal. */
export async function requireDigest(
  resolver: Resolver,
  version: ComponentVersion,
  accepted: readonly string[],
): Promise<void> {
  const { descriptor } = version;
  const stored = digestDescriptor(descriptor).value;
  if (!accepted.includes(stored)) {
    if (await hasAnyDigest(resolver, version, accepted)) return;
    throw unexpectedDigest(describeVersion(version), accepted, stored);
  }
  if (!hasEveryDigest(descriptor) && resolver.expectedOf(version).length === 0) {
    resolver.session.task.warn(
      `"expect-digest" does not cover the resources and references that ${formatId(descriptor)} stores no digest for. Take the "digest" of a "verify" or "hash" step, which does.`,
    );
  }
}

/** `sign` and `verify` give out the digest by the signature's algorithms. It is computed again, never believed. */
export async function hasAnyDigest(
  resolver: Resolver,
  version: ComponentVersion,
  values: readonly string[],
): Promise<boolean> {
  const signed = version.descriptor.signatures
    .map(({ digest }) => digest)
    .filter(({ value }) => values.includes(value));
  const plain = values.map((value) =>
    digestSpecOf(
      `${value.length === SHA512_LENGTH ? 'sha512' : 'sha256'}:${value}`,
      DEFAULT_ALGORITHMS.normalisationAlgorithm,
    ),
  );
  for (const digest of [...signed, ...plain]) if (await resolver.hasDigest(version, digest)) return true;
  return false;
}

export function unexpectedDigest(what: string, accepted: readonly string[], actual: string): PipelineError {
  return new PipelineError(
    'DIGEST_MISMATCH',
    `${what} has changed since "expect-digest" was taken: its digest was ${accepted[0]} and is ${actual}. Find out who changed it before you go on.`,
  );
}
