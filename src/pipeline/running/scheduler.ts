import { Gate } from '../../base/async/concurrency.js';
import type { Place } from '../../base/files/place.js';
import { validate } from '../../base/schema.js';
import { heldBack, passedOver, scopeOf, selectedSteps } from './admission.js';
import type { Job } from './cached-or-run.js';
import type { DataOrder } from '../order/data-order.js';
import { reportError } from '../report/error-report.js';
import { TooEarly, execute } from './retries-and-timeout.js';
import { FailedCheck } from '../kind/failed-check.js';
import { PartialFailure } from '../kind/partial-failure.js';
import { withDelivered } from './delivered.js';
import { stepSettingsSchema, type StepSettings } from '../file/schema.js';
import { sortSteps } from '../file/graph.js';
import { jobOf, warnOfUnsetOutputs } from './job.js';
import { expandMatrix, type Instance } from '../file/matrix.js';
import type { Step } from '../file/model.js';
import { StepOutcome, skipped, type Before, type Held, type InstanceOutcome } from './outcome.js';
import type { Run } from './shared-by-steps.js';
import { Siblings } from '../order/siblings.js';
import { requireLastingResult } from '../state/stand-in.js';

const DEFAULT_CONCURRENCY = 32;

/** Starts each step as soon as those that it needs have ended. A failure stops only what depends on it. */
export class Scheduler {
  readonly #run: Run;
  readonly #slots: Gate;
  readonly #selected: Set<string>;
  readonly #order: DataOrder;
  readonly #outcomes = new Map<string, Promise<StepOutcome>>();

  constructor(run: Run, order: DataOrder) {
    this.#run = run;
    this.#order = order;
    this.#slots = new Gate(run.options.concurrency ?? DEFAULT_CONCURRENCY);
    this.#selected = selectedSteps(run);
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
      held = heldBack(this.#run, this.#selected, step, before);
      const canExpand = !held || step.matrix?.references.every(({ context }) => context !== 'steps');
      if (step.matrix && canExpand)
        instances = this.#toldApart(expandMatrix(step.id, step.matrix.evaluate(scopeOf(this.#run, before, {}))));
    } catch (error) {
      if (!held) return [this.#announce(this.#failure(step.id, error))];
    }
    if (instances.length === 0) return [this.#announce({ id: step.id, ...(held ?? skipped('its matrix is empty')) })];
    const siblings = new Siblings(await this.#order.amongInstances(step, held ? [] : instances));
    return Promise.all(
      instances.map((instance, index) =>
        siblings.start(instance.id, async () => {
          const idle = held ?? passedOver(this.#run, this.#selected, step, instance, index);
          const outcome = idle ? { id: instance.id, ...idle } : await this.#runInTurn(step, instance, before, siblings);
          // A matrix that could not be expanded has one instance in place of all.
          const matrix = step.matrix && instance.id === step.id ? undefined : instance.matrix;
          const isInDoubt = idle && [...before.needed, ...before.writers].some(({ wouldFail }) => wouldFail);
          const report = await withDelivered(outcome.report, async () =>
            isInDoubt ? [] : this.#order.writtenBy(step, matrix),
          );
          return this.#announce({ ...outcome, report });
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
      const heldNow = heldBack(this.#run, this.#selected, step, before);
      if (heldNow) return { id, ...heldNow };
    }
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
      const scope = scopeOf(this.#run, before, matrix);
      if (step.condition && !step.condition.isTrue(scope)) return { id, ...skipped('its condition is false') };
      settings = validate(stepSettingsSchema, step.settings.evaluate(scope));
      const job = {
        ...jobOf(this.#run, step, id, scope, before, this.#order.mayBeAwaited(step.id)),
        settings,
        mustWaitFor,
      };
      warnOfUnsetOutputs(this.#run, step, id, before.needed);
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
        report: {
          ...report,
          ...(error instanceof FailedCheck && { stdout: error.result }),
          ...(error instanceof PartialFailure && { delivered: error.delivered }),
          durationMs: durationMs(),
        },
        isTolerated: report.status === 'failed' && settings?.['continue-on-error'],
      };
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
