import type { Place } from '../../base/files/place.js';
import { behindPending, skipped, type Held, type InstanceOutcome } from '../running/outcome.js';
import type { Precedence } from './precedence.js';

/** The instances of one step. They run at once, but for those that read what another one writes. */
export class Siblings {
  readonly #precedence: Precedence;
  readonly #outcomes = new Map<string, Promise<InstanceOutcome>>();
  /** By instance: the writers that it has waited for. */
  readonly #awaited = new Map<string, ReadonlySet<string>>();

  constructor(precedence: Precedence) {
    this.#precedence = precedence;
  }

  /** Deferred, so that all are known by the time that the first looks for its writers. */
  start(id: string, run: () => Promise<InstanceOutcome>): Promise<InstanceOutcome> {
    const outcome = Promise.resolve().then(run);
    this.#outcomes.set(id, outcome);
    return outcome;
  }

  /** Resolves to why the instance cannot run, if that is so. */
  async waitForWriters(id: string): Promise<Held | undefined> {
    const waits = this.#precedence.waitsOf(id);
    this.#awaited.set(id, new Set(waits.map(({ writer }) => writer)));
    for (const { writer, isGate } of waits) {
      const outcome = await this.#outcomes.get(writer);
      if (!outcome || !isGate) continue;
      const { report, isTolerated, followsFailure } = outcome;
      if ((report.status === 'failed' && !isTolerated) || followsFailure) {
        const how = followsFailure ? 'follows a failure' : 'failed';
        return { ...skipped(`${writer}, which writes what it reads, ${how}`), followsFailure: true };
      }
      if (outcome.isPartial) return { ...skipped('it waits for the run without --shard'), isPartial: true };
      if (report.status === 'pending') return behindPending([writer]);
    }
    return undefined;
  }

  mustWaitFor(id: string, place: Place): boolean {
    return this.#precedence.linkLate(id, place).some(({ writer }) => !this.#awaited.get(id)?.has(writer));
  }
}
