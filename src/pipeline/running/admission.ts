// Whether a step, or one of its instances, is for this run.
import type { JsonObject } from '../../base/json.js';
import type { Scope } from '../expressions/expression.js';
import { withNeeds } from '../file/graph.js';
import type { Instance } from '../file/matrix.js';
import type { Step } from '../file/model.js';
import { behindPending, skipped, type Before, type Held, type StepOutcome } from './outcome.js';
import type { Run } from './shared-by-steps.js';
import { createScope } from '../expressions/scope.js';

export function stepIdOf(instanceId: string): string {
  return instanceId.replace(/\[.*$/s, '');
}

/** The steps that `--only` leaves: those named, and all that they need. */
export function selectedSteps({ pipeline, options }: Run): Set<string> {
  return options.only?.length
    ? withNeeds(pipeline.steps, options.only.map(stepIdOf))
    : new Set(pipeline.steps.map(({ id }) => id));
}

/** Why no instance of a step can run, if that is so. */
export function heldBack(run: Run, selected: ReadonlySet<string>, step: Step, before: Before): Held | undefined {
  if (!selected.has(step.id)) return skipped('it is not selected');
  if (run.signal.aborted) return { report: { status: 'cancelled', outputs: {} } };
  const all = [...before.needed, ...before.writers];
  if (all.some(({ isPartial }) => isPartial))
    return { ...skipped('it waits for the run without --shard'), isPartial: true };
  const unmet = whatIsUnmet(before);
  if (unmet && !step.condition?.asksStatus) return skipped(unmet);
  const unknown = all.filter(({ isUnforeseeable }) => isUnforeseeable).map((outcome) => outcome.step.id);
  if (unknown.length === 0) return undefined;
  const isRuledOut =
    !step.matrix &&
    step.condition?.references.every(({ context }) => context !== 'steps') &&
    !step.condition.isTrue(scopeOf(run, before, {}));
  return isRuledOut ? skipped('its condition is false') : behindPending(unknown);
}

/** Why this one instance is not for this run, if that is so. */
export function passedOver(
  run: Run,
  selected: ReadonlySet<string>,
  step: Step,
  instance: Instance,
  index: number,
): Held | undefined {
  const { only = [], shard } = run.options;
  if (!step.matrix) return undefined;
  const named = only.filter((id) => stepIdOf(id) === step.id);
  // A step that another selected one needs is a gate for it, and runs whole.
  const isNeeded = (): boolean =>
    run.pipeline.steps.some(({ id, needs }) => selected.has(id) && needs.includes(step.id));
  if (named.length > 0 && !named.includes(step.id) && !named.includes(instance.id) && !isNeeded())
    return skipped('it is not selected');
  return shard && index % shard.count !== shard.index - 1
    ? { ...skipped('it belongs to another shard'), isPartial: true }
    : undefined;
}

export function scopeOf(run: Run, before: Before, matrix: JsonObject): Scope {
  const { needed, writers } = before;
  const { pipeline, env, hostEnv } = run;
  const step = (reference: Parameters<StepOutcome['toContext']>[0]): JsonObject =>
    needed.find((outcome) => outcome.step.id === reference.path[0])?.toContext(reference) ?? {};
  const status = {
    success: whatIsUnmet(before) === undefined,
    failure: [...needed, ...writers].some(({ followsFailure }) => followsFailure),
    always: true,
    cancelled: false,
  };
  return { ...createScope({ vars: pipeline.vars, gaps: pipeline.gaps, env, hostEnv, matrix, step }), status };
}

function whatIsUnmet({ needed, writers }: Before): string | undefined {
  for (const { step, conclusion, followsFailure, followsSkip } of needed) {
    if (conclusion !== 'success') return `${step.id} ${conclusion === 'failure' ? 'failed' : 'was skipped'}`;
    if (followsFailure || followsSkip) return `${step.id} follows ${followsFailure ? 'a failure' : 'a skipped step'}`;
  }
  const failed = writers.find(({ followsFailure }) => followsFailure);
  return (
    failed &&
    `${failed.step.id}, which writes what it reads, ${failed.conclusion === 'failure' ? 'failed' : 'follows a failure'}`
  );
}
