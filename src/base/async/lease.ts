import { Gate } from './concurrency.js';
import { PipelineError } from '../errors.js';

/** Something that is opened by its first user, shared, and closed after its last. */
export interface Leasable<T> {
  /** Users with the same key share one instance. */
  readonly key: string;
  open(): T | Promise<T>;
  close?(value: T): void | Promise<void>;
  readonly maxUsers?: number;
  /** How long it stays open with no user. `Infinity` keeps it until the pool closes. */
  readonly graceMs?: number;
}

export interface Lease<T> {
  /** Throws after `release`. */
  readonly value: T;
  release(): void;
}

interface Entry {
  readonly opened: Promise<unknown>;
  readonly close: () => Promise<void>;
  readonly gate: Gate;
  users: number;
  timer?: NodeJS.Timeout;
}

const DEFAULT_GRACE_MS = 1000;

export class LeasePool {
  readonly #entries = new Map<string, Entry>();
  readonly #closing = new Map<string, Promise<void>>();
  readonly #onCloseFailure: (error: unknown) => void;
  #closed = false;

  constructor(onCloseFailure: (error: unknown) => void) {
    this.#onCloseFailure = onCloseFailure;
  }

  async acquire<T>(leasable: Leasable<T>): Promise<Lease<T>> {
    const { key, graceMs = DEFAULT_GRACE_MS } = leasable;
    if (this.#closed) throw new PipelineError('INTERNAL', `${key} was asked for after the run had ended.`);
    const entry = this.#entries.get(key) ?? this.#open(leasable);
    clearTimeout(entry.timer);
    entry.users++;
    const value = (await entry.opened) as T;
    const leave = await entry.gate.enter();
    let released = false;
    const isOver = (): boolean => released || this.#closed;
    return {
      get value() {
        if (isOver()) throw new PipelineError('INTERNAL', `${key} was used after its release.`);
        return value;
      },
      release: () => {
        if (released) return;
        released = true;
        leave();
        if (--entry.users > 0 || graceMs === Infinity || this.#closed) return;
        entry.timer = setTimeout(() => void this.#close(key, entry), graceMs).unref();
      },
    };
  }

  /** Closes everything, the newest first, whether or not it was released. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const [key, entry] of [...this.#entries].reverse()) await this.#close(key, entry);
    await Promise.all(this.#closing.values());
  }

  #open<T>(leasable: Leasable<T>): Entry {
    // A predecessor must have let go of its files first.
    const opened = Promise.resolve(this.#closing.get(leasable.key)).then(() => leasable.open());
    const entry: Entry = {
      opened,
      close: () =>
        opened.then(
          (value) => leasable.close?.(value),
          () => undefined,
        ),
      gate: new Gate(leasable.maxUsers ?? Infinity),
      users: 0,
    };
    this.#entries.set(leasable.key, entry);
    opened.catch(() => this.#entries.delete(leasable.key));
    return entry;
  }

  #close(key: string, entry: Entry): Promise<void> {
    clearTimeout(entry.timer);
    this.#entries.delete(key);
    const closing = entry.close().catch(this.#onCloseFailure);
    this.#closing.set(key, closing);
    return closing;
  }
}
