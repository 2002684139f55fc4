import path from 'node:path';
import { Gate } from '../base/concurrency.js';
import { InputError } from '../base/errors.js';
import { toPosix } from '../base/files.js';
import { definedEntries, isObject, stableJson, type JsonObject } from '../base/json.js';
import { validate } from '../base/schema.js';
import type { Job } from './attempt.js';
import { reportError } from './error-report.js';
import { execute } from './execute.js';
import type { Scope } from './expression.js';
import { stepSettingsSchema, type StepSettings } from './file-schema.js';
import { sortSteps, withNeeds } from './graph.js';
import { handedDownTo } from './handover.js';
import { expandMatrix, type Instance } from './matrix.js';
import { kindNameOf, type Step } from './model.js';
import { parseOptions } from './options.js';
import { StepOutcome, type InstanceOutcome } from './outcome.js';
import type { Run } from './run.js';
import { createScope } from './scope.js';

const DEFAULT_CONCURRENCY = 32;

export function stepIdOf(instanceId: string): string {
  return instanceId.replace(/\[.*$/s, '');
}

/** The steps that `--only` leaves: those named, and all that they need. */
export function selectedSteps({ pipeline, options }: Run): Set<string> {
  return options.only?.length
    ? withNeeds(pipeline.steps, options.only.map(stepIdOf))
    : new Set(pipeline.steps.map(({ id }) => id));
}

/** Starts each step as soon as those that it needs have ended. A failure stops only what depends on it. */
export class Scheduler {
  readonly #run: Run;
  readonly #slots: Gate;
  readonly #selected: Set<string>;
  readonly #awaited: Set<string>;

  constructor(run: Run) {
    this.#run = run;
    this.#slots = new Gate(run.options.concurrency ?? DEFAULT_CONCURRENCY);
    this.#selected = selectedSteps(run);
    this.#awaited = new Set(run.pipeline.steps.flatMap(({ needs }) => needs));
  }

  /** In the order of the file. */
  async runAll(): Promise<StepOutcome[]> {
    const { steps } = this.#run.pipeline;
    const outcomes = new Map<string, Promise<StepOutcome>>();
    const waitFor = (ids: readonly string[]): Promise<StepOutcome[]> =>
      Promise.all(ids.flatMap((id) => outcomes.get(id) ?? []));
    for (const step of sortSteps(steps).order) {
      outcomes.set(
        step.id,
        waitFor(step.needs).then(async (needed) => new StepOutcome(step, await this.#runStep(step, needed), needed)),
      );
    }
    return waitFor(steps.map(({ id }) => id));
  }

  async #runStep(step: Step, needed: readonly StepOutcome[]): Promise<InstanceOutcome[]> {
    let held: Omit<InstanceOutcome, 'id'> | undefined;
    let instances: Instance[] = [{ id: step.id, matrix: {} }];
    try {
      held = this.#heldBack(step, needed);
      const canExpand = !held || step.matrix?.references.every(({ context }) => context !== 'steps');
      if (step.matrix && canExpand) instances = expandMatrix(step.id, step.matrix.evaluate(this.#scope(needed, {})));
    } catch (error) {
      if (!held) return [this.#announce(this.#failure(step.id, error))];
    }
    if (instances.length === 0) return [this.#announce({ id: step.id, ...(held ?? skipped('its matrix is empty')) })];
    return Promise.all(
      instances.map(async (instance, index) => {
        const passedOver = held ?? this.#passedOver(step, instance, index);
        return this.#announce(
          passedOver ? { id: instance.id, ...passedOver } : await this.#runInstance(step, instance, needed),
        );
      }),
    );
  }

  /** Why no instance of a step can run, if that is so. */
  #heldBack(step: Step, needed: readonly StepOutcome[]): Omit<InstanceOutcome, 'id'> | undefined {
    if (!this.#selected.has(step.id)) return skipped('it is not selected');
    if (this.#run.signal.aborted) return { report: { status: 'cancelled', outputs: {} } };
    if (needed.some(({ isPartial }) => isPartial))
      return { ...skipped('it waits for the run without --shard'), isPartial: true };
    const unmet = needed.find((outcome) => !isMet(outcome));
    if (unmet && !step.condition?.asksStatus) {
      return skipped(
        `${unmet.step.id} ${unmet.conclusion === 'failure' ? 'failed' : unmet.conclusion === 'skipped' ? 'was skipped' : 'follows a failure'}`,
      );
    }
    const unknown = needed.filter(({ isUnforeseeable }) => isUnforeseeable).map((outcome) => outcome.step.id);
    if (unknown.length === 0) return undefined;
    const isRuledOut =
      !step.matrix &&
      step.condition?.references.every(({ context }) => context !== 'steps') &&
      !step.condition.isTrue(this.#scope(needed, {}));
    return isRuledOut
      ? skipped('its condition is false')
      : { report: { status: 'pending', outputs: {}, reason: `it depends on ${unknown.join(', ')}, which would run` } };
  }

  /** Why this one instance is not for this run, if that is so. */
  #passedOver(step: Step, instance: Instance, index: number): Omit<InstanceOutcome, 'id'> | undefined {
    const { only = [], shard } = this.#run.options;
    if (!step.matrix) return undefined;
    const named = only.filter((id) => stepIdOf(id) === step.id);
    // A step that another selected one needs is a gate for it, and runs whole.
    const isNeeded = (): boolean =>
      this.#run.pipeline.steps.some(({ id, needs }) => this.#selected.has(id) && needs.includes(step.id));
    if (named.length > 0 && !named.includes(step.id) && !named.includes(instance.id) && !isNeeded())
      return skipped('it is not selected');
    return shard && index % shard.count !== shard.index - 1
      ? { ...skipped('it belongs to another shard'), isPartial: true }
      : undefined;
  }

  async #runInstance(step: Step, { id, matrix }: Instance, needed: readonly StepOutcome[]): Promise<InstanceOutcome> {
    let settings: StepSettings | undefined;
    let startedAt = performance.now();
    const durationMs = (): number => Math.round(performance.now() - startedAt);
    try {
      const scope = this.#scope(needed, matrix);
      if (step.condition && !step.condition.isTrue(scope)) return { id, ...skipped('its condition is false') };
      settings = validate(stepSettingsSchema, step.settings.evaluate(scope));
      const job = { ...this.#jobOf(step, id, scope, needed), settings };
      this.#warnOfUnsetOutputs(step, id, needed);
      const { result, parcels, isPartial, ...report } = await this.#slots.run(() => {
        startedAt = performance.now();
        return execute(this.#run, job);
      });
      // Under --shard, what follows a matrix waits for the last run, even in a shard that got all its instances.
      const isShare = step.matrix !== undefined && this.#run.options.shard !== undefined;
      return { id, result, parcels, isPartial: isPartial || isShare, report: { ...report, durationMs: durationMs() } };
    } catch (error) {
      const { report } = this.#failure(id, error);
      return {
        id,
        report: { ...report, durationMs: durationMs() },
        isTolerated: report.status === 'failed' && settings?.['continue-on-error'],
      };
    }
  }

  #jobOf(step: Step, id: string, scope: Scope, needed: readonly StepOutcome[]): Omit<Job, 'settings'> {
    const { action } = step;
    const parsed = 'kind' in action ? parseOptions(action.kind, step.options.evaluate(scope)) : { value: undefined };
    if (parsed.problems) throw new InputError(parsed.problems);
    this.#run.secrets.addAddressesIn(parsed.value);
    const shard = step.matrix ? undefined : this.#run.options.shard;
    return {
      id,
      key: this.#keyOf(step, id, parsed.value, shard),
      action,
      options: parsed.value,
      upstream: new Map(needed.map((outcome) => [outcome.step.id, outcome.result])),
      relations: { hasDependants: this.#awaited.has(step.id), handedDown: () => handedDownTo(step, needed) },
      shard,
    };
  }

  /** A step of a file is known by its id. One that runs alone has only its options to tell it from others. */
  #keyOf(step: Step, id: string, options: unknown, shard: Job['shard']): string {
    const { pipeline, projectDir, paths, secrets } = this.#run;
    const credentials = ('kind' in step.action && step.action.kind.credentials) || [];
    const plainOptions = definedEntries(isObject(options) ? options : {}).filter(
      ([name]) => !credentials.includes(name),
    );
    const place = toPosix(path.relative(projectDir, pipeline.file ?? pipeline.baseDir));
    return stableJson(
      paths.remove(
        secrets.redact([
          place,
          id,
          kindNameOf(step),
          pipeline.file ? null : Object.fromEntries(plainOptions),
          shard?.index,
        ]),
      ),
    );
  }

  #scope(needed: readonly StepOutcome[], matrix: JsonObject): Scope {
    const { pipeline, env, hostEnv } = this.#run;
    const step = (reference: Parameters<StepOutcome['toContext']>[0]): JsonObject =>
      needed.find((outcome) => outcome.step.id === reference.path[0])?.toContext(reference) ?? {};
    const status = {
      success: needed.every(isMet),
      failure: needed.some(({ followsFailure }) => followsFailure),
      always: true,
      cancelled: false,
    };
    return { ...createScope({ vars: pipeline.vars, env, hostEnv, matrix, step }), status };
  }

  /** What a script sets is not known beforehand. As in a workflow an unset output is empty, but it may be a typo. */
  #warnOfUnsetOutputs(step: Step, id: string, needed: readonly StepOutcome[]): void {
    const plain = [...step.options.expressions, ...step.settings.expressions].filter(
      ({ isPlainReference }) => isPlainReference,
    );
    for (const {
      context,
      path: [source, field, name],
      location,
    } of plain.flatMap(({ references }) => references)) {
      const outcome =
        context === 'steps' && field === 'outputs' ? needed.find((other) => other.step.id === source) : undefined;
      if (
        name === undefined ||
        outcome?.outcome !== 'success' ||
        outcome.instances.some(({ report }) => name in report.outputs)
      )
        continue;
      this.#run.emit({
        type: 'warning',
        step: id,
        location,
        message: `step "${source}" did not set "${name}", so it is empty.`,
      });
    }
  }

  #failure(id: string, error: unknown): InstanceOutcome {
    if (this.#run.signal.aborted) return { id, report: { status: 'cancelled', outputs: {} } };
    const failure = reportError(this.#run.state.explain(error));
    // A plan goes on: what is missing now may be there by the time the step runs.
    if (this.#run.options.dryRun)
      return {
        id,
        report: { status: 'pending', outputs: {}, reason: 'as things stand it would fail', error: failure },
      };
    return { id, report: { status: 'failed', outputs: {}, error: failure } };
  }

  #announce(outcome: InstanceOutcome): InstanceOutcome {
    this.#run.emit({ type: 'step-finished', step: outcome.id, report: outcome.report });
    return outcome;
  }
}

function isMet({ conclusion, followsFailure }: StepOutcome): boolean {
  return conclusion === 'success' && !followsFailure;
}

function skipped(reason: string): Omit<InstanceOutcome, 'id'> {
  return { report: { status: 'skipped', outputs: {}, reason } };
}
