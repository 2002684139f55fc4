// What a step may know of the steps that come after it.
import { InputError, messageOf } from '../../base/errors.js';
import { isObject, stableJson, type Json } from '../../base/json.js';
import type { ChangeQuestion, Followers } from '../../base/task.js';
import type { ExpressionReference, Scope } from '../expressions/expression.js';
import { sortSteps, withNeeds } from '../file/graph.js';
import { expandMatrix } from '../file/matrix.js';
import { kindNameOf, type Step } from '../file/model.js';
import type { StepOutcome } from './outcome.js';
import type { Run } from './shared-by-steps.js';
import { createScope } from '../expressions/scope.js';

/** By the id of the step instance that waits. */
const waiting = new WeakMap<Run, Map<string, () => Promise<void>>>();

export function followersOf(run: Run, instanceId: string): Followers {
  const id = instanceId.replace(/\[.*$/s, '');
  return {
    onSuccess(action) {
      waiting.set(run, (waiting.get(run) ?? new Map<string, () => Promise<void>>()).set(instanceId, action));
    },
    foresee(question) {
      try {
        return foreseeChanges(run, id, question);
      } catch (error) {
        // That step will report its own mistake.
        if (error instanceof InputError) return undefined;
        throw error;
      }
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
  const open = new Set(outcomes.filter(isUnfinished));
  for (const outcome of open) for (const earlier of outcome.needed) open.add(earlier);
  for (const { id } of outcomes.filter((outcome) => !open.has(outcome)).flatMap(({ instances }) => instances)) {
    await waiting
      .get(run)
      ?.get(id)?.()
      .catch((error: unknown) => run.emit({ type: 'warning', step: id, message: messageOf(error) }));
  }
}

function foreseeChanges(run: Run, id: string, { kind, options, copiers }: ChangeQuestion): string[] | undefined {
  const { steps } = run.pipeline;
  const isChanger = (step: Step): boolean => kindNameOf(step) === kind;
  const isCopier = (step: Step): boolean => copiers.includes(kindNameOf(step));
  const changers = usersOf(steps, id, isCopier).filter(isChanger);
  // The others wait for a changer's outputs, and are skipped when it is.
  const bypassers = usersOf(steps, id, (step) => isCopier(step) || isChanger(step)).filter((step) => !isChanger(step));
  const isInDoubt = (changer: Step): boolean => {
    const before = withNeeds(steps, [changer.id]);
    // A copy that is made first would, in the next run, carry the change of this one.
    if (bypassers.some((step) => before.has(step.id) && isCopier(step))) return true;
    return bypassers.some((step) => !before.has(step.id)) && mayBeLeftOut(run, changer);
  };
  const changes = changers.flatMap((step) => describeInstances(run, step, options));
  return changers.some(isInDoubt) || !changes.every((change) => change !== undefined) ? undefined : changes;
}

/** The steps that its outputs may reach, from hand to hand. */
function usersOf(steps: readonly Step[], id: string, isLast: (step: Step) => boolean): Step[] {
  const givers = new Set([id]);
  return sortSteps(steps).order.filter((step) => {
    const isUser = step.consumes.some((giver) => givers.has(giver));
    if (isUser && !isLast(step)) givers.add(step.id);
    return isUser;
  });
}

/** Whether the run may go on without its work, for a reason that only the run shows. */
function mayBeLeftOut(run: Run, step: Step): boolean {
  const { value } = step.written;
  const isTolerated = isObject(value) && (value['continue-on-error'] ?? false) !== false;
  return isTolerated || conditionsBefore(run, step).some(({ references }) => !references.every(isKnownBeforehand));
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
function describeInstances(run: Run, step: Step, names: readonly string[]): (string | undefined)[] {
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
