import path from 'node:path';
import { Gate } from '../base/concurrency.js';
import { InputError } from '../base/errors.js';
import { toPosix } from '../base/files.js';
import { definedEntries, isObject, stableJson, type JsonObject } from '../base/json.js';
import type { Place } from '../base/place.js';
import { validate } from '../base/schema.js';
import type { Job } from './attempt.js';
import type { DataOrder } from './data-order.js';
import { reportError } from './error-report.js';
import { TooEarly, execute } from './execute.js';
import type { Scope } from './expression.js';
import { FailedCheck } from './failed-check.js';
import { stepSettingsSchema, type StepSettings } from './file-schema.js';
import { gapsIn, lostTargetsIn } from './gaps.js';
import { sortSteps, withNeeds } from './graph.js';
import { handedDownTo } from './handover.js';
import { expandMatrix, type Instance } from './matrix.js';
import { kindNameOf, type Step } from './model.js';
import { parseOptions } from './options.js';
import { StepOutcome, behindPending, skipped, type Before, type Held, type InstanceOutcome } from './outcome.js';
import type { Run } from './run.js';
import { createScope } from './scope.js';
import { Siblings } from './siblings.js';
import { requireLastingResult } from './stand-in.js';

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
  readonly #order: DataOrder;
  readonly #awaited: Set<string>;
  readonly #outcomes = new Map<string, Promise<StepOutcome>>();

  constructor(run: Run, order: DataOrder) {
    this.#run = run;
    this.#order = order;
    this.#slots = new Gate(run.options.concurrency ?? DEFAULT_CONCURRENCY);
    this.#selected = selectedSteps(run);
    this.#awaited = new Set(
      run.pipeline.steps.flatMap(({ id, needs }) => [...needs, ...order.waitsOf(id).map(({ writer }) => writer)]),
    );
  }

  /** In the order of the file. */
  async runAll(): Promise<StepOutcome[]> {
    const { steps } = this.#run.pipeline;
    for (const step of sortSteps(steps).order) {
      const ending = this.#waitFor(step.needs).then(async (needed) => {
        const instances = await this.#runStep(step, await this.#waitForWriters(step, needed));
        const outcome = new StepOutcome(step, instances, { needed, writers: this.#order.endedGatesOf(step.id) });
        this.#order.noteEnd(outcome);
        return outcome;
      });
      this.#outcomes.set(step.id, ending);
    }
    return this.#waitFor(steps.map(({ id }) => id));
  }

  #waitFor(ids: readonly string[]): Promise<StepOutcome[]> {
    return Promise.all(ids.flatMap((id) => this.#outcomes.get(id) ?? []));
  }

  async #waitForWriters(step: Step, needed: readonly StepOutcome[]): Promise<Before> {
    for (let ids; (ids = await this.#order.awaitedBy(step.id)).length > 0;) await this.#waitFor(ids);
    return { needed, writers: this.#order.endedGatesOf(step.id) };
  }

  async #runStep(step: Step, before: Before): Promise<InstanceOutcome[]> {
    let held: Held | undefined;
    let instances: Instance[] = [{ id: step.id, matrix: {} }];
    try {
      held = this.#heldBack(step, before);
      const canExpand = !held || step.matrix?.references.every(({ context }) => context !== 'steps');
      if (step.matrix && canExpand)
        instances = this.#toldApart(expandMatrix(step.id, step.matrix.evaluate(this.#scope(before, {}))));
    } catch (error) {
      if (!held) return [this.#announce(this.#failure(step.id, error))];
    }
    if (instances.length === 0) return [this.#announce({ id: step.id, ...(held ?? skipped('its matrix is empty')) })];
    const siblings = new Siblings(await this.#order.amongInstances(step, held ? [] : instances));
    return Promise.all(
      instances.map((instance, index) =>
        siblings.start(instance.id, async () => {
          const passedOver = held ?? this.#passedOver(step, instance, index);
          return this.#announce(
            passedOver ? { id: instance.id, ...passedOver } : await this.#runInTurn(step, instance, before, siblings),
          );
        }),
      ),
    );
  }

  /** Ids that differ only in a secret would share one entry of the report, and one record. */
  #toldApart(instances: readonly Instance[]): Instance[] {
    const shown = instances.map(({ id }) => this.#run.secrets.redact(id));
    if (new Set(shown).size === shown.length) return [...instances];
    return instances.map((instance, index) =>
      instance.id === shown[index] ? instance : { ...instance, id: `${shown[index]?.slice(0, -1)},${index + 1}]` },
    );
  }

  /** A step that comes upon a place which another is yet to write stops, and starts anew after that one. */
  async #runInTurn(step: Step, instance: Instance, first: Before, siblings: Siblings): Promise<InstanceOutcome> {
    const { id } = instance;
    for (let before = first; ;) {
      const held = await siblings.waitForWriters(id);
      if (held) return { id, ...held };
      const mustWaitFor = (place: Place): boolean =>
        [siblings.mustWaitFor(id, place), this.#order.mustWaitFor(step.id, place, before.writers)].includes(true);
      const outcome = await this.#runInstance(step, instance, before, mustWaitFor);
      if (outcome) return outcome;
      before = await this.#waitForWriters(step, before.needed);
      const heldNow = this.#heldBack(step, before);
      if (heldNow) return { id, ...heldNow };
    }
  }

  /** Why no instance of a step can run, if that is so. */
  #heldBack(step: Step, before: Before): Held | undefined {
    if (!this.#selected.has(step.id)) return skipped('it is not selected');
    if (this.#run.signal.aborted) return { report: { status: 'cancelled', outputs: {} } };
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
      !step.condition.isTrue(this.#scope(before, {}));
    return isRuledOut ? skipped('its condition is false') : behindPending(unknown);
  }

  /** Why this one instance is not for this run, if that is so. */
  #passedOver(step: Step, instance: Instance, index: number): Held | undefined {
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

  /** `undefined` if it has stopped to wait for a writer. */
  async #runInstance(
    step: Step,
    { id, matrix }: Instance,
    before: Before,
    mustWaitFor: Job['mustWaitFor'],
  ): Promise<InstanceOutcome | undefined> {
    let settings: StepSettings | undefined;
    let startedAt = performance.now();
    const durationMs = (): number => Math.round(performance.now() - startedAt);
    try {
      const scope = this.#scope(before, matrix);
      if (step.condition && !step.condition.isTrue(scope)) return { id, ...skipped('its condition is false') };
      settings = validate(stepSettingsSchema, step.settings.evaluate(scope));
      const job = { ...this.#jobOf(step, id, scope, before), settings, mustWaitFor };
      this.#warnOfUnsetOutputs(step, id, before.needed);
      const { result, parcels, isPartial, ...report } = await this.#slots.run(() => {
        startedAt = performance.now();
        return execute(this.#run, job);
      });
      requireLastingResult(this.#run, step, id, report.outputs);
      // Under --shard, what follows a matrix waits for the last run, even in a shard that got all its instances.
      const isShare = step.matrix !== undefined && this.#run.options.shard !== undefined;
      return { id, result, parcels, isPartial: isPartial || isShare, report: { ...report, durationMs: durationMs() } };
    } catch (error) {
      if (error instanceof TooEarly) return undefined;
      const { report } = this.#failure(id, error);
      return {
        id,
        report: { ...report, ...(error instanceof FailedCheck && { stdout: error.result }), durationMs: durationMs() },
        isTolerated: report.status === 'failed' && settings?.['continue-on-error'],
      };
    }
  }

  #jobOf(step: Step, id: string, scope: Scope, { needed, writers }: Before): Omit<Job, 'settings' | 'mustWaitFor'> {
    const { action } = step;
    const options = step.options.evaluate(scope);
    const gaps = [
      ...gapsIn(this.#run.pipeline, step, options, step.settings.evaluate(scope)),
      ...lostTargetsIn(step, options),
    ];
    if (gaps.length > 0) throw new InputError(gaps);
    const parsed = 'kind' in action ? parseOptions(action.kind, options) : { value: undefined };
    if (parsed.problems) throw new InputError(parsed.problems);
    this.#run.secrets.addAddressesIn(parsed.value);
    const shard = step.matrix ? undefined : this.#run.options.shard;
    return {
      id,
      key: this.#keyOf(step, id, parsed.value, shard),
      action,
      options: parsed.value,
      upstream: new Map(needed.map((outcome) => [outcome.step.id, outcome.result])),
      relations: {
        hasDependants: this.#awaited.has(step.id),
        handedDown: () => handedDownTo(step, [...needed, ...writers]),
      },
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

  #scope(before: Before, matrix: JsonObject): Scope {
    const { needed, writers } = before;
    const { pipeline, env, hostEnv } = this.#run;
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
