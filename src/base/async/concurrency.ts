import { setTimeout as delay } from 'node:timers/promises';
import pLimit from 'p-limit';

/** Like `Promise.all`, but nothing is still running when it fails. */
export function all<T extends readonly unknown[] | []>(work: T): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }>;
export function all<T>(work: Iterable<T>): Promise<Awaited<T>[]>;
export async function all(work: Iterable<unknown>): Promise<unknown[]> {
  const failures: unknown[] = [];
  const watched = Array.from(work, (item) =>
    Promise.resolve(item).catch((error: unknown) => void failures.push(error)),
  );
  const results = await Promise.all(watched);
  if (failures.length > 0) throw failures[0];
  return results;
}

/** Maps with at most `width` calls under way. After a failure no new call starts. */
export async function mapLimited<T, R>(
  items: Iterable<T>,
  width: number,
  action: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const list = [...items];
  const queue = list.entries();
  const results: R[] = [];
  let failed = false;
  const worker = async (): Promise<void> => {
    try {
      for (const [index, item] of queue) {
        if (failed) return;
        results[index] = await action(item, index);
      }
    } catch (error) {
      failed = true;
      throw error;
    }
  };
  await all(Array.from({ length: Math.min(width, list.length) }, worker));
  return results;
}

/** Computes each key's value once. A failure is forgotten, so that the next caller tries again. */
export class Memo<Value, Key = string> {
  readonly #values = new Map<Key, Promise<Value>>();

  get(key: Key, compute: () => Promise<Value>): Promise<Value> {
    const known = this.#values.get(key);
    if (known) return known;
    const value = compute();
    this.#values.set(key, value);
    value.catch(() => this.#values.get(key) === value && this.#values.delete(key));
    return value;
  }

  peek(key: Key): Promise<Value> | undefined {
    return this.#values.get(key);
  }

  forget(key: Key): void {
    this.#values.delete(key);
  }
}

/** A function that computes its value on the first call only. */
export function once<T>(compute: () => Promise<T>): () => Promise<T> {
  const memo = new Memo<T>();
  return () => memo.get('', compute);
}

/** Lets at most `width` holders in at a time. */
export class Gate {
  readonly #limit;
  readonly #waiting: { readonly priority: number; readonly entered: (leave: () => void) => void }[] = [];

  constructor(width: number) {
    this.#limit = pLimit(width);
  }

  run<T>(action: () => Promise<T>): Promise<T> {
    return this.#limit(action);
  }

  /** Those who are inside stay there. */
  resize(width: number): void {
    if (width !== this.#limit.concurrency) this.#limit.concurrency = width;
  }

  /** For a stay that outlasts one call. Resolves to the function that leaves. A higher priority gets in sooner. */
  enter(priority = 0): Promise<() => void> {
    return new Promise((entered) => {
      const place = this.#waiting.findLastIndex((other) => other.priority >= priority) + 1;
      this.#waiting.splice(place, 0, { priority, entered });
      void this.#limit(() => new Promise<void>((leave) => this.#waiting.shift()?.entered(leave)));
    });
  }
}

/** Runs the actions of one key one after another. */
export class KeyedMutex {
  readonly #tails = new Map<string, Promise<unknown>>();

  run<T>(key: string, action: () => Promise<T>): Promise<T> {
    const result = (this.#tails.get(key) ?? Promise.resolve()).then(action);
    const tail: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.#tails.get(key) === tail && this.#tails.delete(key));
    this.#tails.set(key, tail);
    return result;
  }
}

/** Rejects with the signal's own reason. */
export async function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  try {
    await delay(milliseconds, undefined, { signal });
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  }
}

/** Stops waiting when the signal fires; the work itself goes on. */
export async function abortable<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  let stop = (): void => undefined;
  const aborted = new Promise<void>((resolve) => (stop = resolve));
  if (signal.aborted) stop();
  signal.addEventListener('abort', stop);
  try {
    await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener('abort', stop);
  }
  signal.throwIfAborted();
  return work;
}
