// The words for a version that is not what it should be.
import { PipelineError } from '../../base/errors.js';
import { bulletList } from '../../base/text/plain-text.js';
import { signedLabelsOf } from '../../descriptor/labels.js';
import { formatId, type Descriptor, type DigestSpec, type Reference } from '../../descriptor/model.js';
import { historicFormWith } from '../../descriptor/normalise.js';
import { explainV2Rewrite } from '../../descriptor/v2-rewrites.js';
import type { ComponentVersion } from '../repository.js';

const CURE = 'Find out who changed it before you go on.';

export function describeVersion({ descriptor, repository }: ComponentVersion): string {
  return `${formatId(descriptor)} in ${repository.name}`;
}

export function changedSince(since: string, what: string, differences: readonly string[]): PipelineError {
  return new PipelineError('DIGEST_MISMATCH', `${what} has changed since ${since}. ${CURE}${bulletList(differences)}`);
}

export function referenceMismatch(
  parent: ComponentVersion,
  { name }: Reference,
  child: ComponentVersion,
  digest: DigestSpec,
): PipelineError {
  const subject = `reference "${name}" of ${formatId(parent.descriptor)} does not fit ${describeVersion(child)}`;
  const isHistoric = historicFormWith(child.descriptor, digest) !== undefined;
  const rewrite = explainV2Rewrite(child.descriptor, digest, child.writer);
  const cure = `, which was changed after it was referenced. Restore it, or pack ${parent.descriptor.name} again.`;
  return new PipelineError(
    'DIGEST_MISMATCH',
    isHistoric || rewrite
      ? `${subject}: ${describeChange(child, digest)}`
      : `${subject}${cure} ${suspectsIn(child.descriptor)}`,
  );
}

export function describeChange({ descriptor, writer }: ComponentVersion, digest: DigestSpec): string {
  if (historicFormWith(descriptor, digest) !== undefined) {
    return `its digest was made by an early OCM release, with another form of ${digest.normalisationAlgorithm}. Set "historic" to accept that.`;
  }
  const changed = `the descriptor was changed after its digest (${digest.value.slice(0, 12)}…) was taken.`;
  const rewrite = explainV2Rewrite(descriptor, digest, writer);
  return [changed, rewrite?.text, !rewrite?.isCertain && suspectsIn(descriptor)].filter(Boolean).join(' ');
}

/** A digest cannot tell what changed, but it can be told what might have. */
function suspectsIn(descriptor: Descriptor): string {
  const labels = signedLabelsOf(descriptor).map(({ place }) => place);
  const suspects =
    labels.length > 0 ? `, or one of these signed labels:${bulletList(labels)}` : ', or a signed label that is gone.';
  return `Look at the names, versions and digests of its elements${suspects}`;
}
