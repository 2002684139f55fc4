// One try of one step: fingerprint it, skip it if its effect is still there, else run it and record that.
import { definedEntries, isObject } from '../../base/json.js';
import type { Place } from '../../base/files/place.js';
import type { StepSettings } from '../file/schema.js';
import type { Parcel } from './handover.js';
import type { Step } from '../file/model.js';
import { ALWAYS_RUNS, FIRST_TIME, FORCED } from '../report/reasons.js';
import type { Delivered, Outputs } from '../report/report.js';
import type { Run } from './shared-by-steps.js';
import type { StepRecord } from '../state/records.js';
import type { Work } from '../kind/step-kind.js';
import type { Relations, StepTask } from './step-task.js';

/** A step instance with all its expressions evaluated. */
export interface Job {
  readonly id: string;
  /** Names its record and its lock. */
  readonly key: string;
  readonly action: Step['action'];
  readonly options: unknown;
  readonly settings: StepSettings;
  /** The result of each step that it depends on. */
  readonly upstream: ReadonlyMap<string, string>;
  readonly relations: Relations;
  readonly shard: StepTask['shard'];
  /** Whether another step is yet to write a place that this one is about to read. */
  readonly mustWaitFor: (place: Place) => boolean;
}

export interface Finished {
  readonly status: 'done' | 'cached' | 'pending';
  readonly reason?: string;
  readonly details?: readonly string[];
  readonly delivered?: readonly Delivered[];
  readonly outputs: Outputs;
  /** What dependants put into their fingerprints. In a plan it is absent where it cannot be foreseen. */
  readonly result?: string;
  readonly parcels?: readonly Parcel[];
  readonly isPartial?: boolean;
}

export async function attempt(run: Run, job: Job, task: StepTask): Promise<Finished> {
  const { fingerprint } = task;
  for (const [id, result] of job.upstream) fingerprint.add(`step ${id}`, result);
  const work = await prepare(run, job, task);
  const { inputs, value } = fingerprint;
  const counters = ('kind' in job.action && job.action.kind.counters) || [];
  const finish = (status: Finished['status'], record: Pick<StepRecord, 'effect'>, outputs: Outputs): Finished => {
    const lasting = definedEntries(outputs).filter(([name]) => !counters.includes(name));
    return {
      status,
      outputs,
      parcels: task.parcels,
      isPartial: work.isPartial,
      result: fingerprint.hash([value, Object.fromEntries(lasting), record.effect]),
    };
  };
  const probe = async (): Promise<string | undefined> => {
    const effect = await work.probe?.();
    return effect === undefined ? undefined : fingerprint.hash(effect);
  };
  // A share of the work delivers nothing yet.
  const delivered = async (outputs?: Outputs): Promise<Finished['delivered']> =>
    work.isPartial ? [] : work.delivered?.(outputs);

  const record = await run.state.read(job.key);
  const recalled = { ...run.paths.restore(record?.outputs), ...Object.fromEntries(counters.map((name) => [name, 0])) };
  let reason = reasonBeforeProbing(run, job, task, work, record);
  if (record && reason === undefined) {
    const effect = await probe();
    if (effect !== undefined && effect === record.effect) {
      await work.recall?.();
      task.signal.throwIfAborted();
      const outputs = { ...recalled, ...(await work.recount?.(recalled)) };
      return { ...finish('cached', record, outputs), delivered: await delivered(outputs) };
    }
    reason = 'its result is missing or was changed';
  }
  if (run.options.dryRun) {
    // A step that always runs is expected to give what it gave last time.
    const expected =
      !work.probe && record?.fingerprint === value ? finish('pending', record, recalled) : { outputs: {} };
    return { ...expected, status: 'pending', reason, details: await work.preview?.(), delivered: await delivered() };
  }

  run.emit({ type: 'step-started', step: job.id, reason: reason ?? '' });
  if (record) await run.state.forget(job.key);
  const outputs = Object.fromEntries(definedEntries(await work.run()));
  const made = { effect: await probe() };
  task.signal.throwIfAborted();
  const isWorthRecording = work.probe !== undefined || run.pipeline.file !== undefined;
  if (isWorthRecording && !fingerprint.dependsOnSecret && !run.secrets.appearIn(outputs)) {
    await run.state.write(job.key, {
      step: run.secrets.redact(job.id),
      fingerprint: value,
      inputs,
      outputs: run.paths.remove(outputs),
      ...made,
    });
  }
  return { ...finish('done', made, outputs), reason, delivered: await delivered(outputs) };
}

async function prepare(run: Run, { action, options, settings }: Job, task: StepTask): Promise<Work> {
  if ('script' in action)
    return (await import('../shell/shell-step.js')).prepareShellStep(task, action.script, settings, run.secrets);
  const { kind } = action;
  task.fingerprint.add('the step kind', kind.kind);
  for (const [name, value] of definedEntries(isObject(options) ? options : {})) {
    if (!kind.credentials?.includes(name)) task.fingerprint.add(`option ${name}`, value);
  }
  if (task.shard) task.fingerprint.add('the shard', task.shard);
  return 'prepare' in kind ? kind.prepare(options, task) : { run: async () => kind.run(options, task) };
}

/** `undefined` if only the probe can tell. */
function reasonBeforeProbing(
  run: Run,
  job: Job,
  { fingerprint }: StepTask,
  work: Work,
  record: StepRecord | undefined,
): string | undefined {
  if (!work.probe) return ALWAYS_RUNS;
  if (run.options.force) return FORCED;
  if (job.settings.cache === false) return 'its cache is off';
  if (fingerprint.dependsOnSecret) return 'it uses a secret, which is never recorded';
  if (!record) return FIRST_TIME;
  return record.fingerprint === fingerprint.value ? undefined : fingerprint.describeChangesSince(record.inputs);
}
