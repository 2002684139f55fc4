import { abortable, sleep } from '../../base/async/concurrency.js';
import { InputError, PipelineError, messageOf } from '../../base/errors.js';
import type { Place } from '../../base/files/place.js';
import { backoff } from '../../base/async/retry.js';
import { formatDuration, parseDuration } from '../../base/text/units.js';
import { attempt, type Finished, type Job } from './cached-or-run.js';
import type { Run } from './shared-by-steps.js';
import { StepTask } from './step-task.js';

const FIRST_RETRY_DELAY_MS = 1000;
/** How long a step may take to clean up after its signal has fired. */
const GRACE_MS = 5000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Stops a step that is about to read what another is yet to write. It is started again after that one. */
export class TooEarly extends PipelineError {
  constructor() {
    super('CANCELLED', 'another step is yet to write what it reads.');
  }
}

/** Runs a job under its lock, with its timeout and retries. */
export async function execute(run: Run, job: Job): Promise<Finished & { readonly stdout?: string }> {
  const canBeCached =
    'script' in job.action
      ? typeof job.settings.cache === 'object'
      : 'prepare' in job.action.kind && !job.action.kind.alwaysRuns;
  const onWait = (): void =>
    run.emit({ type: 'step-log', step: job.id, text: 'waiting for another run that is at this step' });
  const unlock =
    canBeCached && !run.options.dryRun ? await run.state.lock(job.key, { signal: run.signal, onWait }) : undefined;
  const retries = run.options.dryRun ? 0 : (job.settings.retries ?? 0);
  try {
    for (let failures = 1; ; failures++) {
      try {
        return await attemptInTime(run, job);
      } catch (error) {
        const isUsersMistake = error instanceof InputError && error.code === 'INVALID_INPUT';
        if (failures > retries || isUsersMistake || error instanceof TooEarly || run.signal.aborted) throw error;
        const delay = backoff(failures, FIRST_RETRY_DELAY_MS);
        run.emit({
          type: 'warning',
          step: job.id,
          message: `try ${failures} of ${retries + 1} failed; again in ${formatDuration(delay)}: ${messageOf(error)}`,
        });
        await sleep(delay, run.signal);
      }
    }
  } finally {
    await unlock?.();
  }
}

async function attemptInTime(run: Run, job: Job): Promise<Finished & { readonly stdout?: string }> {
  const { timeout } = job.settings;
  const [stopping, abandoning] = [new AbortController(), new AbortController()];
  const timers: NodeJS.Timeout[] = [];
  const stop = (reason: PipelineError): void => {
    stopping.abort(reason);
    timers.push(setTimeout(() => abandoning.abort(reason), GRACE_MS));
  };
  const cancel = (): void => stop(new PipelineError('CANCELLED', 'the run was interrupted.'));
  run.signal.throwIfAborted();
  run.signal.addEventListener('abort', cancel);
  if (timeout !== undefined) {
    const late = new PipelineError('TIMEOUT', `it did not finish within its timeout of ${timeout}.`);
    timers.push(setTimeout(() => stop(late), Math.min(LONGEST_TIMER_MS, parseDuration(timeout) ?? 0)));
  }
  const willRead = (place: Place): void => {
    // What a step has opened may be used by others after it has ended.
    if (stopping.signal.aborted || !job.mustWaitFor(place)) return;
    stop(new TooEarly());
    stopping.signal.throwIfAborted();
  };
  const task = new StepTask(run, job.id, {
    signal: stopping.signal,
    key: job.key,
    willRead,
    relations: job.relations,
    shard: job.shard,
  });
  try {
    return { ...(await abortable(attempt(run, job, task), abandoning.signal)), stdout: task.stdout };
  } catch (error) {
    stopping.signal.throwIfAborted();
    throw error;
  } finally {
    run.signal.removeEventListener('abort', cancel);
    timers.forEach(clearTimeout);
    // Whatever the step left under way, such as a download that others had shared, ends here.
    stopping.abort(new PipelineError('CANCELLED', 'the step has ended.'));
    task.end();
  }
}
