import { sleep } from '../../base/async/concurrency.js';
import { backoff } from '../../base/async/retry.js';

const FIRST_WAIT_MS = 100;
/** The waits stop doubling after this many. */
const DOUBLINGS = 4;

/** Stands in place of a reference for a repository that was created. No tag can be spelt so. */
export const REPOSITORY_ITSELF = ':';

interface Write {
  readonly digest: string;
  /** What a tag named before, which a replica may still show. */
  readonly replaced: string | undefined;
  /** By when it has to show. */
  readonly deadline: number;
}

/** What this run has written to one registry. Replicated ones, such as ACR, ECR and Docker Hub, show it only after a moment. */
export class RecentWrites {
  readonly #lagMs: number;
  readonly #writes = new Map<string, Map<string, Write>>();
  readonly #tagsSeen = new Map<string, string>();

  constructor(lagMs: number) {
    this.#lagMs = lagMs;
  }

  /** A reference is a tag, or the digest of a manifest or blob. */
  note(repository: string, reference: string, digest: string): void {
    const writes = this.#writes.get(repository) ?? new Map<string, Write>();
    const seen = this.#tagsSeen.get(`${repository} ${reference}`);
    const replaced = seen === digest ? undefined : seen;
    this.#writes.set(repository, writes.set(reference, { digest, replaced, deadline: Date.now() + this.#lagMs }));
  }

  noteSeen(repository: string, tag: string, digest: string): void {
    this.#tagsSeen.set(`${repository} ${tag}`, digest);
  }

  /** For when something is deleted, and so is no longer waited for. */
  forget(repository: string): void {
    this.#writes.delete(repository);
  }

  find(repository: string, reference: string): Write | undefined {
    return this.#writes.get(repository)?.get(reference);
  }

  /** Those that need not show yet. */
  references(repository: string): string[] {
    return [...(this.#writes.get(repository) ?? [])].flatMap(([reference, { deadline }]) =>
      deadline > Date.now() ? reference : [],
    );
  }

  /** Waits before another look at these references. Resolves to false, at once, if none is worth waiting for. */
  async wait(repository: string, references: readonly string[], looks: number, signal: AbortSignal): Promise<boolean> {
    const isYoung = (reference: string): boolean => (this.find(repository, reference)?.deadline ?? 0) > Date.now();
    return references.some(isYoung) && pause(looks, signal);
  }

  /** The same for a deletion that was accepted at this time. */
  async waitSince(time: number, looks: number, signal: AbortSignal): Promise<boolean> {
    return time + this.#lagMs > Date.now() && pause(looks, signal);
  }
}

async function pause(looks: number, signal: AbortSignal): Promise<true> {
  await sleep(backoff(Math.min(looks, DOUBLINGS), FIRST_WAIT_MS), signal);
  return true;
}
