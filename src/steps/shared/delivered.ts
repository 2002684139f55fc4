// What the steps that copy to repositories say of their deliveries.
import { PipelineError } from '../../base/errors.js';
import { formatId } from '../../descriptor/model.js';
import { PartialFailure } from '../../pipeline/kind/partial-failure.js';
import type { Delivered } from '../../pipeline/report/report.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import type { TargetResult } from '../../transfer/target.js';
import type { TargetOutcome } from '../../transfer/transfer.js';

/** For each target that did not fail, and got anything. */
export function deliveredTo<Result>(
  outcomes: readonly TargetOutcome<Result>[],
  contentOf: (result: Result) => Omit<Delivered, 'place'>,
): Delivered[] {
  return outcomes
    .flatMap(({ target, result }) => (result ? { place: formatSpec(target.spec), ...contentOf(result) } : []))
    .filter(({ items }) => items.length > 0);
}

/** Parents first. A version is not delivered where the target has kept another in its place. */
export function versionsIn({ deliveries, hasChanges }: TargetResult): Omit<Delivered, 'place'> {
  const arrived = deliveries.filter(({ differs }) => !differs);
  return { items: arrived.map(({ copy }) => formatId(copy.descriptor)).reverse(), changed: hasChanges };
}

/** If `judge` fails the step, these deliveries are reported all the same. */
export function despite<T>(delivered: readonly Delivered[], judge: () => T): T {
  try {
    return judge();
  } catch (error) {
    throw delivered.length > 0 && error instanceof PipelineError ? new PartialFailure(error, delivered) : error;
  }
}
