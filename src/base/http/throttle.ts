import { Gate, sleep } from '../async/concurrency.js';
import type { PipelineError } from '../errors.js';
import { backoff, exhausted, type RetryPolicy } from '../async/retry.js';

const SHORTEST_PAUSE_MS = 250;

/** A time before which nothing is sent. */
export class Pause {
  #until = 0;

  get remainingMs(): number {
    return this.#until - Date.now();
  }

  extend(milliseconds: number): void {
    this.#until = Math.max(this.#until, Date.now() + Math.max(SHORTEST_PAUSE_MS, milliseconds));
  }
}

/** One request's stay in a throttle. */
export interface Turn {
  /** Waits out the pauses. Throws if the host was given up while this request waited. */
  begin(signal: AbortSignal): Promise<void>;
  served(): void;
  /** The host has asked to slow down, perhaps for `waitMs`. Throws if it has run out of tries. */
  refused(error: PipelineError, waitMs: number | undefined): void;
  leave(): void;
}

/**
 * Fits one kind of request to a host's rate limit: a refusal halves how many are under way, and answers let that grow
 * again. The tries are the host's and not each request's, so waiting in line costs none while the line moves.
 */
export class Throttle {
  readonly #policy: RetryPolicy;
  readonly #gate: Gate;
  readonly #hostPause: Pause;
  readonly #ownPause = new Pause();
  #widest: number;
  #width: number;
  #underWay = 0;
  /** Counts the slowdowns. Of the requests that were sent in one round, only the first refusal is news. */
  #round = 0;
  #hasMoved = false;
  #standstills = 0;
  #gaveUp: PipelineError | undefined;

  constructor(widest: number, policy: RetryPolicy, hostPause: Pause) {
    this.#policy = policy;
    this.#width = this.#widest = widest;
    this.#gate = new Gate(widest);
    this.#hostPause = hostPause;
  }

  /** Once the host has asked to slow down, only its answers widen the throttle. */
  limitTo(widest: number): void {
    this.#widest = widest;
    this.#resize(this.#round === 0 ? widest : this.#width);
  }

  async enter(priority?: number): Promise<Turn> {
    const earlierFailure = this.#gaveUp;
    const leaveGate = await this.#gate.enter(priority);
    let round: number | undefined;
    return {
      begin: async (signal) => {
        const remaining = (): number => Math.max(this.#hostPause.remainingMs, this.#ownPause.remainingMs);
        while (remaining() > 0) await sleep(remaining(), signal);
        signal.throwIfAborted();
        if (this.#gaveUp && this.#gaveUp !== earlierFailure) throw this.#gaveUp;
        round = this.#round;
        this.#underWay++;
      },
      served: () => {
        [this.#hasMoved, this.#standstills] = [true, 0];
        this.#resize(this.#width + 1 / this.#width);
      },
      refused: (error, waitMs) => {
        if (waitMs !== undefined) this.#hostPause.extend(waitMs);
        if (round === this.#round) this.#slowDown(error);
      },
      leave: () => {
        if (round !== undefined) this.#underWay--;
        round = undefined;
        leaveGate();
      },
    };
  }

  #slowDown(error: PipelineError): void {
    // Others that are still under way may be what the host is busy with.
    const isStandstill = !this.#hasMoved && this.#underWay === 1;
    this.#round++;
    this.#hasMoved = false;
    this.#resize(Math.min(this.#width, this.#underWay) / 2);
    if (!isStandstill) return this.#ownPause.extend(this.#policy.firstDelayMs * (0.5 + Math.random() / 2));
    const tries = ++this.#standstills;
    // The limit may count other kinds of request too.
    if (tries <= this.#policy.retries) return this.#hostPause.extend(backoff(tries, this.#policy.firstDelayMs));
    this.#standstills = 0;
    throw (this.#gaveUp = exhausted(error, tries));
  }

  #resize(width: number): void {
    this.#width = Math.min(this.#widest, Math.max(1, width));
    this.#gate.resize(Math.floor(this.#width));
  }
}
