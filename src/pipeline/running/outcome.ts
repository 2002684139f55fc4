import { InputError } from '../../base/errors.js';
import type { Json, JsonObject } from '../../base/json.js';
import type { ExpressionReference } from '../expressions/expression.js';
import type { Parcel } from './handover.js';
import type { Step } from '../file/model.js';
import type { PlanStatus, StepReport } from '../report/report.js';

export interface InstanceOutcome {
  readonly id: string;
  readonly report: StepReport<PlanStatus>;
  readonly result?: string;
  readonly parcels?: readonly Parcel[];
  /** It failed, but `continue-on-error` lets the run go on. */
  readonly isTolerated?: boolean;
  /** It was skipped, since another instance that writes what it reads has failed. */
  readonly followsFailure?: boolean;
  /** Its work, or a part of it, is left to another shard or to the last run. */
  readonly isPartial?: boolean;
}

/** The steps that have ended before one starts. */
export interface Before {
  /** Those that the file names. */
  readonly needed: readonly StepOutcome[];
  /** Those that write what it reads. */
  readonly writers: readonly StepOutcome[];
}

/** A step with all its instances, as its dependants see it. */
export class StepOutcome {
  readonly step: Step;
  readonly instances: readonly InstanceOutcome[];
  /** With the steps that write what it reads. */
  readonly needed: readonly StepOutcome[];
  /** This step or one before it failed. */
  readonly followsFailure: boolean;
  /** This step or one that it needs was skipped. A writer that is skipped only leaves its place as it was. */
  readonly followsSkip: boolean;
  /** In a plan: as things stand, this step or one before it would fail. */
  readonly wouldFail: boolean;

  constructor(step: Step, instances: readonly InstanceOutcome[], { needed, writers }: Before) {
    this.step = step;
    this.instances = instances;
    this.needed = [...needed, ...writers];
    this.followsFailure = this.conclusion === 'failure' || this.needed.some(({ followsFailure }) => followsFailure);
    this.followsSkip = this.conclusion === 'skipped' || needed.some(({ followsSkip }) => followsSkip);
    this.wouldFail =
      instances.some(({ report }) => report.status === 'pending' && report.error) ||
      this.needed.some(({ wouldFail }) => wouldFail);
  }

  /** In a workflow's words, before `continue-on-error` is applied. */
  get outcome(): string {
    return summarise(this.instances.map(({ report }) => report.status));
  }

  get conclusion(): string {
    return summarise(this.instances.map(({ report, isTolerated }) => (isTolerated ? 'done' : report.status)));
  }

  get isPartial(): boolean {
    return this.instances.some(({ isPartial }) => isPartial);
  }

  /** In a plan: it would run, and what it would give is not known. */
  get isUnforeseeable(): boolean {
    return this.instances.some(({ report, result }) => report.status === 'pending' && result === undefined);
  }

  get result(): string {
    return this.instances.map(({ report, result }) => result ?? report.status).join();
  }

  /** The value of `steps.<id>`. Each output of a matrix step is a list over the instances that ran. */
  toContext({ path: [, field, name], location }: ExpressionReference): JsonObject {
    const reports = this.instances
      .map(({ report }) => report)
      .filter(({ status }) => ['done', 'cached', 'pending'].includes(status));
    const isUnset =
      field === 'outputs' && name !== undefined && reports.some(({ outputs }) => outputs[name] === undefined);
    if (isUnset && 'kind' in this.step.action) {
      const why = reports.some(({ outputs }) => outputs.refs)
        ? ' It has several roots or targets: use "refs".'
        : ` Guard this step with an "if" on one that it did set: ${Object.keys(reports[0]?.outputs ?? {}).join(', ')}.`;
      throw new InputError({ message: `step "${this.step.id}" did not set its output "${name}".${why}`, location });
    }
    const names = new Set([
      ...reports.flatMap(({ outputs }) => Object.keys(outputs)),
      ...(this.step.matrix && name ? [name] : []),
    ]);
    const valuesOf = (output: string): Json[] => reports.map(({ outputs }) => (outputs[output] ?? null) as Json);
    const outputs = Object.fromEntries(
      [...names].map((output) => [output, this.step.matrix ? valuesOf(output) : valuesOf(output)[0]]),
    );
    const statuses = this.instances.map(({ report }) => report.status);
    return {
      outputs,
      outcome: this.outcome,
      conclusion: this.conclusion,
      status: this.step.matrix ? statuses : statuses[0],
    };
  }
}

function summarise(statuses: readonly PlanStatus[]): string {
  if (statuses.includes('failed')) return 'failure';
  if (statuses.includes('cancelled')) return 'cancelled';
  return statuses.every((status) => status === 'skipped') ? 'skipped' : 'success';
}

/** The outcome of an instance that does not run. */
export type Held = Omit<InstanceOutcome, 'id'>;

export function skipped(reason: string): Held {
  return { report: { status: 'skipped', outputs: {}, reason } };
}

/** In a plan. */
export function behindPending(ids: readonly string[]): Held {
  return { report: { status: 'pending', outputs: {}, reason: `it depends on ${ids.join(', ')}, which would run` } };
}
