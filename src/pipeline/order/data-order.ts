// Order follows data: a step that reads what another writes waits for it, though the file does not say so.
import type { JsonObject } from '../../base/json.js';
import type { Place } from '../../base/files/place.js';
import type { ExpressionReference } from '../expressions/expression.js';
import { NO_FOOTPRINT, footprintOf, type Footprint, type Knowledge } from './footprint.js';
import { sortSteps } from '../file/graph.js';
import type { Instance } from '../file/matrix.js';
import type { Step } from '../file/model.js';
import type { StepOutcome } from '../running/outcome.js';
import { Precedence, type Wait } from './precedence.js';
import type { Run } from '../running/shared-by-steps.js';
import { createScope } from '../expressions/scope.js';
import { StepTask } from '../running/step-task.js';

export class DataOrder {
  readonly #run: Run;
  readonly #selected: ReadonlySet<string>;
  readonly #steps: ReadonlyMap<string, Step>;
  readonly #precedence: Precedence;
  readonly #footprints = new Map<string, Footprint>();
  readonly #ended = new Map<string, StepOutcome>();
  readonly #warned = new Set<string>();
  #surveying: Promise<void> = Promise.resolve();

  private constructor(run: Run, selected: ReadonlySet<string>) {
    this.#run = run;
    this.#selected = selected;
    this.#steps = new Map(sortSteps(run.pipeline.steps).order.map((step) => [step.id, step]));
    this.#precedence = new Precedence(run.pipeline.steps, (id, wait) => this.#warnOfTie(id, wait));
  }

  /** With all that can be told before anything runs. Only the selected steps write anything. */
  static async of(run: Run, selected: ReadonlySet<string>): Promise<DataOrder> {
    const order = new DataOrder(run, selected);
    if (order.#steps.size > 1) await order.#survey([...order.#steps.values()]);
    order.#warnOfUnselected();
    return order;
  }

  waitsOf(id: string): Wait[] {
    return this.#precedence.waitsOf(id);
  }

  /** Whether another step waits for this one, or may turn out to once its places are known. */
  mayBeAwaited(id: string): boolean {
    if (this.#precedence.hasFollowers(id)) return true;
    const isWriter = this.#precedence.touches.get(id)?.some(({ use }) => use === 'write' || use === 'amend') ?? false;
    return (
      isWriter &&
      [...this.#footprints].some(([other, { awaited }]) => other !== id && this.#isToCome(other) && awaited.length > 0)
    );
  }

  noteEnd(outcome: StepOutcome): void {
    this.#ended.set(outcome.step.id, outcome);
  }

  /** The steps that have not ended and that this one must wait for. Each end may reveal further ones. */
  async awaitedBy(id: string): Promise<string[]> {
    await (this.#surveying = this.#surveying.then(() => this.#catchUp()));
    if (this.#precedence.touches.get(id)?.some(({ use }) => use !== 'write')) {
      const open = [...this.#footprints].filter(([other, { mayWriteMore }]) => mayWriteMore && this.#isToCome(other));
      const behind = open.length > 0 ? this.#precedence.behind(id) : undefined;
      const sources = open.flatMap(([other, { awaited }]) => (behind?.has(other) ? [] : awaited));
      this.#precedence.linkToLearn(id, sources);
      // A source has ended during the survey.
      if (this.#outdated().length > 0) return this.awaitedBy(id);
    }
    return this.waitsOf(id)
      .map(({ writer }) => writer)
      .filter((writer) => !this.#ended.has(writer));
  }

  endedGatesOf(id: string): StepOutcome[] {
    return this.waitsOf(id).flatMap(({ writer, isGate }) => (isGate && this.#ended.get(writer)) || []);
  }

  /** For a place that a step comes upon while it works. `considered` are the writers that it has started behind. */
  mustWaitFor(id: string, place: Place, considered: readonly StepOutcome[]): boolean {
    return this.#precedence.linkLate(id, place).some(({ writer, isGate }) => {
      const outcome = this.#ended.get(writer);
      if (!outcome) return true;
      const holdsBack = outcome.followsFailure || outcome.isPartial || outcome.isUnforeseeable;
      return isGate && holdsBack && !considered.includes(outcome);
    });
  }

  /** The instances of one step may read each other's places too. */
  async amongInstances(step: Step, instances: readonly Instance[]): Promise<Precedence> {
    const members = instances.map(({ id }) => ({ id, needs: [] }));
    const precedence = new Precedence(members, (id, wait) => this.#warnOfTie(id, wait, step.id));
    if (instances.length < 2) return precedence;
    await this.#withKnowledge(async (knowledge) => {
      for (const { id, matrix } of instances)
        precedence.touches.set(id, (await footprintOf(step, knowledge, matrix)).touches);
    });
    precedence.link();
    return precedence;
  }

  /** The places that this instance's options are marked to write, as far as they are known by now. */
  async writtenBy(step: Step, matrix: JsonObject | undefined): Promise<Place[]> {
    if (!('kind' in step.action)) return [];
    const places: Place[] = [];
    await this.#withKnowledge(async (knowledge) => {
      for (const { use, place } of (await footprintOf(step, knowledge, matrix)).touches)
        if (use === 'write') places.push(place);
    });
    return places;
  }

  #isToCome(id: string): boolean {
    return this.#selected.has(id) && !this.#ended.has(id);
  }

  #outdated(): Step[] {
    const hasEnded = (source: string): boolean => this.#ended.has(source);
    return [...this.#steps.values()].filter(
      ({ id }) => this.#footprints.get(id)?.awaited.some(hasEnded) && this.#isToCome(id),
    );
  }

  async #catchUp(): Promise<void> {
    const outdated = this.#outdated();
    if (outdated.length > 0) await this.#survey(outdated);
  }

  async #survey(steps: readonly Step[]): Promise<void> {
    await this.#withKnowledge(async (knowledge, ended) => {
      for (const step of steps) {
        const footprint = await footprintOf(step, knowledge);
        // In a plan, a step that has ended may still leave its outputs open.
        const awaited = footprint.awaited.filter((id) => !ended.has(id));
        this.#footprints.set(step.id, { ...footprint, awaited });
        if (this.#selected.has(step.id) && footprint.touches.length > 0)
          this.#precedence.touches.set(step.id, footprint.touches);
      }
    });
    this.#precedence.link((id) => this.#isToCome(id));
  }

  async #withKnowledge(
    action: (knowledge: Knowledge, ended: ReadonlyMap<string, StepOutcome>) => Promise<void>,
  ): Promise<void> {
    const { pipeline, env, hostEnv } = this.#run;
    const task = new StepTask(this.#run, '');
    // Steps go on ending meanwhile, and one survey must see one moment.
    const ended = new Map(this.#ended);
    const outcomeOf = ({ path: [id = ''] }: ExpressionReference): StepOutcome | undefined => ended.get(id);
    const step = (reference: ExpressionReference): JsonObject => outcomeOf(reference)?.toContext(reference) ?? {};
    const knowledge: Knowledge = {
      task,
      scope: (matrix) => createScope({ vars: pipeline.vars, env, hostEnv, matrix, step }),
      isKnown: (reference) =>
        reference.context === 'steps'
          ? outcomeOf(reference)?.isUnforeseeable === false
          : reference.context !== 'vars' || !pipeline.missingVars.has(reference.path[0] ?? ''),
      earlier: (id) => {
        const earlier = this.#steps.get(id);
        return earlier && { step: earlier, footprint: this.#footprints.get(id) ?? NO_FOOTPRINT };
      },
    };
    await action(knowledge, ended).finally(() => task.end());
  }

  /** `--only` adds no writer: that could be a release which no one has asked for. */
  #warnOfUnselected(): void {
    const left = new Map(
      [...this.#footprints].filter(([id]) => !this.#selected.has(id)).map(([id, { touches }]) => [id, touches]),
    );
    for (const [id, touches] of left.size > 0 ? this.#precedence.touches : []) {
      const behind = this.#precedence.behind(id);
      const claim = this.#precedence
        .claimsOf(id, touches, left)
        .find(({ writer, isGate }) => isGate && !behind.has(writer));
      if (claim)
        this.#warn(
          id,
          `it takes ${claim.place?.label} as it is, since ${claim.writer}, which writes there, is not selected.`,
        );
    }
  }

  #warnOfTie(id: string, { writer, place }: Wait, matrixStep?: string): void {
    const cure = matrixStep ? 'Make two steps of them' : 'Use "needs"';
    this.#warn(
      id,
      `it reads ${place?.label} before ${writer} writes there, since each depends on the other's result. ${cure} to choose the order.`,
    );
  }

  #warn(step: string, message: string): void {
    if (!this.#warned.has(step + message)) this.#run.emit({ type: 'warning', step, message });
    this.#warned.add(step + message);
  }
}
