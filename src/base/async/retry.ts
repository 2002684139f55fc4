import { sleep } from './concurrency.js';
import { PipelineError, TransientError } from '../errors.js';

export interface RetryPolicy {
  /** Tries after the first. */
  readonly retries: number;
  readonly firstDelayMs: number;
}

const LONGEST_DELAY_MS = 20_000;

/** Doubles with each failure. The jitter keeps parallel requests from coming back in step. */
export function backoff(failures: number, firstDelayMs: number): number {
  return Math.min(LONGEST_DELAY_MS, firstDelayMs * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
}

/** No longer transient, so that a loop around the one that gave up does not multiply the tries. */
export function exhausted(error: PipelineError, tries: number): PipelineError {
  const cure =
    error.code === 'DIGEST_MISMATCH'
      ? `Tried ${tries} times, so the fault lies with the server or a proxy before it.`
      : `Tried ${tries} times; run the same command again to resume.`;
  return new PipelineError(error.code, `${error.message} ${cure}`, { cause: error });
}

/** Counts the failures of one piece of work, and decides after each whether it goes on. */
export class RetryBudget {
  readonly #policy: RetryPolicy;
  readonly #signal: AbortSignal;
  #failures = 0;

  constructor(policy: RetryPolicy, signal: AbortSignal) {
    this.#policy = policy;
    this.#signal = signal;
  }

  /** Work that moves forward is never given up. */
  noteProgress(): void {
    this.#failures = 0;
  }

  /** Waits if another try makes sense, and throws otherwise. */
  async spend(error: unknown): Promise<void> {
    this.#signal.throwIfAborted();
    if (!(error instanceof TransientError)) throw error;
    if (++this.#failures > this.#policy.retries) throw exhausted(error, this.#failures);
    await sleep(backoff(this.#failures, this.#policy.firstDelayMs), this.#signal);
  }
}

export async function withRetries<T>(
  policy: RetryPolicy,
  signal: AbortSignal,
  attempt: (budget: RetryBudget) => Promise<T>,
): Promise<T> {
  const budget = new RetryBudget(policy, signal);
  for (;;) {
    try {
      return await attempt(budget);
    } catch (error) {
      await budget.spend(error);
    }
  }
}
