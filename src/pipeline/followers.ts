// What a step may know of the steps that come after it.
import { InputError, messageOf } from '../base/errors.js';
import { isObject, stableJson, type Json } from '../base/json.js';
import type { Followers } from '../base/task.js';
import type { ExpressionReference, Scope } from './expression.js';
import { sortSteps, withNeeds } from './graph.js';
import { expandMatrix } from './matrix.js';
import { kindNameOf, type Step } from './model.js';
import type { StepOutcome } from './outcome.js';
import type { Run } from './run.js';
import { createScope } from './scope.js';

/** By the id of the step instance that waits. */
const waiting = new WeakMap<Run, Map<string, () => Promise<void>>>();

export function followersOf(run: Run, instanceId: string): Followers {
  const id = instanceId.replace(/\[.*$/s, '');
  return {
    onSuccess(action) {
      waiting.set(run, (waiting.get(run) ?? new Map<string, () => Promise<void>>()).set(instanceId, action));
    },
    foresee(kind, options) {
      const steps = stepsAfter(run, id);
      const wanted = steps.filter((step) => kindNameOf(step) === kind);
      const actions = wanted.flatMap((step) => {
        try {
          return foresee(run, step, options);
        } catch (error) {
          // That step will report its own mistake.
          if (error instanceof InputError) return [undefined];
          throw error;
        }
      });
      // If only those steps take its outputs, all else waits for them, and is skipped when they are.
      const isBypassed = steps.some((step) => step.consumes.includes(id) && !wanted.includes(step));
      const isInDoubt = (step: Step): boolean =>
        conditionsBefore(run, step).some(({ references }) => !references.every(isKnownBeforehand));
      return actions.includes(undefined) || (isBypassed && wanted.some(isInDoubt))
        ? undefined
        : actions.filter((action) => action !== undefined);
    },
  };
}

/** At the end of a run: tells each step that waits for it that nothing after it is left undone. */
export async function announceSuccess(
  run: Run,
  outcomes: readonly StepOutcome[],
  selected: ReadonlySet<string>,
): Promise<void> {
  if (run.options.dryRun) return;
  const isUnfinished = ({ step, outcome, followsFailure, isPartial }: StepOutcome): boolean =>
    outcome === 'failure' || outcome === 'cancelled' || followsFailure || isPartial || !selected.has(step.id);
  const unfinished = outcomes.filter(isUnfinished).map(({ step }) => step.id);
  const open = withNeeds(run.pipeline.steps, unfinished);
  for (const { id } of outcomes.filter(({ step }) => !open.has(step.id)).flatMap(({ instances }) => instances)) {
    await waiting
      .get(run)
      ?.get(id)?.()
      .catch((error: unknown) => run.emit({ type: 'warning', step: id, message: messageOf(error) }));
  }
}

function stepsAfter({ pipeline }: Run, id: string): Step[] {
  const reached = new Set([id]);
  return sortSteps(pipeline.steps).order.filter(
    (step) => step.needs.some((needed) => reached.has(needed)) && reached.add(step.id),
  );
}

function isKnownBeforehand({ context }: ExpressionReference): boolean {
  return context !== 'steps';
}

/** Its own and those of all that it needs, since any of them may skip it. */
function conditionsBefore({ pipeline: { steps } }: Run, step: Step): NonNullable<Step['condition']>[] {
  const before = withNeeds(steps, [step.id]);
  return steps.flatMap(({ id, condition }) => (before.has(id) && condition) || []);
}

/** A text for each instance that is expected to run, or `undefined` if only the run can tell. */
function foresee(run: Run, step: Step, names: readonly string[]): (string | undefined)[] {
  const { pipeline, env, hostEnv, secrets } = run;
  const scopeOf = (matrix = {}): Scope => ({
    ...createScope({ vars: pipeline.vars, env, hostEnv, matrix }),
    status: { success: true, failure: false, always: true, cancelled: false },
  });
  if (step.matrix && !step.matrix.references.every(isKnownBeforehand)) return [undefined];
  // The instances of other steps are not ours, so what their conditions say of a matrix is left open.
  const conditions = conditionsBefore(run, step).filter(
    (condition) =>
      condition.references.every(isKnownBeforehand) &&
      (condition === step.condition || condition.references.every(({ context }) => context !== 'matrix')),
  );
  const instances = step.matrix ? expandMatrix(step.id, step.matrix.evaluate(scopeOf())) : [{ matrix: {} }];
  return instances
    .map(({ matrix }) => scopeOf(matrix))
    .filter((scope) => conditions.every((condition) => condition.isTrue(scope)))
    .map((scope) => {
      const { located, unknown } = step.options.evaluateKnown(scope, isKnownBeforehand);
      if (unknown.some(([name]) => name === undefined || names.includes(String(name)))) return undefined;
      const given = isObject(located.value) ? located.value : {};
      const values: Json[] = names.map((name) => given[name] ?? null);
      return stableJson(secrets.redact([step.consumes, values]));
    });
}
