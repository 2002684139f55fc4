import { Gate } from '../async/concurrency.js';
import type { RetryPolicy } from '../async/retry.js';
import { Throttle, type Pause } from './throttle.js';

/** Up to this round trip a lane has its usual width: further connections would cost more than they save. */
const NEAR_MS = 50;

/**
 * Bounds one kind of traffic to one host. It widens in step with the distance, so that a far host gets no more requests
 * a second than a near one. The distance is the quickest answer so far, which a busy host does not lengthen.
 */
export class Lane {
  readonly #usual: number;
  readonly #widest: number;
  readonly #policy: RetryPolicy;
  readonly #pause: Pause;
  readonly #gate: Gate;
  readonly #throttles = new Map<string, Throttle>();
  #width: number;
  #quickestMs = Infinity;

  constructor(widths: { readonly usual: number; readonly widest: number }, policy: RetryPolicy, hostPause: Pause) {
    this.#width = this.#usual = widths.usual;
    this.#widest = widths.widest;
    this.#policy = policy;
    this.#pause = hostPause;
    this.#gate = new Gate(this.#width);
  }

  /** Hosts limit each operation on its own: ECR takes 10 manifests a second, and answers 2,000 reads. */
  throttleOf(method: string): Throttle {
    const throttle = this.#throttles.get(method) ?? new Throttle(this.#width, this.#policy, this.#pause);
    this.#throttles.set(method, throttle);
    return throttle;
  }

  enter(priority?: number): Promise<() => void> {
    return this.#gate.enter(priority);
  }

  answeredAfter(milliseconds: number): void {
    if (milliseconds >= this.#quickestMs) return;
    this.#quickestMs = milliseconds;
    this.#width = Math.min(this.#widest, Math.floor(this.#usual * Math.max(1, milliseconds / NEAR_MS)));
    this.#gate.resize(this.#width);
    for (const throttle of this.#throttles.values()) throttle.limitTo(this.#width);
  }
}
