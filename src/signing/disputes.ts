import { PipelineError } from '../base/errors.js';
import { bulletList } from '../base/text/plain-text.js';
import { NORMALISATION_OF } from '../descriptor/clis.js';
import { disputedLabels } from '../descriptor/labels.js';
import { formatId, type Descriptor } from '../descriptor/model.js';
import { normalise } from '../descriptor/normalise.js';

export function refuseIfDisputed(descriptor: Descriptor): void {
  if (normalise(descriptor, NORMALISATION_OF.legacy) === normalise(descriptor, NORMALISATION_OF.v2)) return;
  const labels = disputedLabels(descriptor);
  throw new PipelineError(
    'INVALID_INPUT',
    `the two OCM CLIs would compute different digests for ${formatId(descriptor)}, so one would reject the signature. ` +
      `Change what is listed, or choose with "for" or "normalisation": ${NORMALISATION_OF.legacy} for the legacy CLI, ${NORMALISATION_OF.v2} for v2.` +
      bulletList(labels.length > 0 ? labels : ['creationTime is not in UTC, to the second']),
  );
}
