// Reads a large body over several connections at once, where one connection is the limit.
import { setMaxListeners } from 'node:events';
import type { ByteStream } from '../streams/bytes.js';
import { PipelineError, TransientError } from '../errors.js';
import { withRetries } from '../async/retry.js';
import { readResuming, type ResumableRead } from './resume.js';

const MiB = 1024 * 1024;
const WORTH_SPLITTING_BYTES = 32 * MiB;
const WORTH_SPLITTING_MS = 2000;
const RANGES_AT_ONCE = 12;
/** The ranges under way are in memory, and a kill loses them. So they stay below 36 MiB, and below a tenth of the body. */
const LARGEST_RANGE_BYTES = 3 * MiB;
const FEWEST_RANGES = 128;
/** How long a connection is watched for one verdict. */
const WATCH_MS = 200;
/** Ranges that are not this much faster than one connection are given up: the link itself is full. */
const LEAST_GAIN = 1.25;

type SizedRead = ResumableRead & { readonly size: number };

/** One body at a time, which bounds the memory of the process. */
let isAnySplit = false;

/** Like `readResuming`. It starts with one plain request, and comes back to that if ranges fail or gain nothing. */
export function readLarge(read: SizedRead): ByteStream {
  return read.size - (read.offset ?? 0) < WORTH_SPLITTING_BYTES ? readResuming(read) : readSplitting(read);
}

async function* readSplitting(read: SizedRead): ByteStream {
  const { size } = read;
  const at = { position: read.offset ?? 0, splitsFrom: 0, takesRanges: false };
  let probe: Promise<unknown> | undefined;
  do {
    const watch = new Watch();
    let isSplit = false;
    try {
      for await (const chunk of readResuming({ ...read, offset: at.position })) {
        at.position += chunk.length;
        watch.arrived(chunk.length);
        yield chunk;
        watch.waitsAgain();
        const isWorthIt = watch.isLimit && size - at.position > watch.bytesPerMs * WORTH_SPLITTING_MS;
        if (!isWorthIt || isAnySplit || at.position < at.splitsFrom) continue;
        // The first connection goes on meanwhile, so a server that refuses ranges costs nothing.
        probe ??= new Range(read, size - 1, size).isWhole.then((isWhole) => (at.takesRanges = isWhole));
        isAnySplit = isSplit = at.takesRanges;
        if (isSplit) break;
      }
      if (!isSplit) return;
      for await (const chunk of readRanges(read, at, watch.bytesPerMs)) {
        at.position += chunk.length;
        yield chunk;
      }
    } finally {
      if (isSplit) isAnySplit = false;
    }
    // A link that was full may have room later.
    at.splitsFrom = at.position + size / 8;
  } while (at.position < size);
}

/** In order. Ends early if a range cannot be had, or if all together are hardly faster than `singleRate`. */
async function* readRanges(
  read: SizedRead,
  at: { position: number; takesRanges: boolean },
  singleRate: number,
): ByteStream {
  const rangeBytes = Math.min(LARGEST_RANGE_BYTES, Math.ceil(read.size / FEWEST_RANGES));
  const stop = new AbortController();
  const signal = AbortSignal.any([read.signal, stop.signal]);
  setMaxListeners(0, signal);
  const startedAt = performance.now();
  const ranges: Range[] = [];
  let [next, end] = [at.position, read.size];
  try {
    for (let finished = 0; ; finished++) {
      const gain = (finished * rangeBytes) / (performance.now() - startedAt) / singleRate;
      // The first round pays for new connections.
      if (finished === 3 * RANGES_AT_ONCE && gain < LEAST_GAIN) end = next;
      while (ranges.length < RANGES_AT_ONCE && next < end)
        ranges.push(new Range({ ...read, signal }, next, (next = Math.min(end, next + rangeBytes))));
      const range = ranges.shift();
      if (!range) return;
      yield* range.read();
      at.takesRanges = await range.isWhole;
      if (!at.takesRanges) return;
    }
  } finally {
    stop.abort();
  }
}

/** One range, fetched into memory whether or not its reader is ready. */
class Range {
  /** Never rejects: why a server fails is told by the plain request that follows. */
  readonly isWhole: Promise<boolean>;
  readonly #chunks: Uint8Array[] = [];
  readonly #end: number;
  #position: number;
  #isOver = false;
  #wake = (): void => undefined;

  constructor(read: ResumableRead, start: number, end: number) {
    [this.#position, this.#end] = [start, end];
    this.isWhole = withRetries(read.policy, read.signal, () => this.#fetch(read))
      .catch(() => undefined)
      .then(() => {
        this.#isOver = true;
        this.#wake();
        return this.#position === end;
      });
  }

  async *read(): ByteStream {
    while (!this.#isOver || this.#chunks.length > 0) {
      const chunk = this.#chunks.shift();
      if (chunk) yield chunk;
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  async #fetch(read: ResumableRead): Promise<void> {
    if (this.#position === this.#end) return;
    const span = `${this.#position}-${this.#end - 1}`;
    const response = await read.open(`bytes=${span}`);
    if (response.status !== 206 || !response.header('content-range')?.startsWith(`bytes ${span}/`))
      return response.discard();
    for await (const chunk of response.body) {
      read.signal.throwIfAborted();
      if (this.#position + chunk.length > this.#end) throw new PipelineError('NETWORK', 'the range is too long.');
      this.#position += chunk.length;
      this.#chunks.push(chunk);
      this.#wake();
    }
    if (this.#position < this.#end) throw new TransientError('NETWORK', 'the range is too short.');
  }
}

/** Tells whether a download waits for its connection, rather than for its reader or for the processor. */
class Watch {
  isLimit = false;
  bytesPerMs = 0;
  #period: { readonly startedAt: number; readonly idleMs: number; bytes: number; readerMs: number } | undefined;
  #arrivedAt = 0;

  arrived(bytes: number): void {
    const now = (this.#arrivedAt = performance.now());
    const period = this.#period;
    if (period) period.bytes += bytes;
    const elapsed = now - (period?.startedAt ?? -Infinity);
    if (elapsed < WATCH_MS) return;
    const idleMs = performance.eventLoopUtilization().idle;
    this.#period = { startedAt: now, idleMs, bytes: 0, readerMs: 0 };
    if (!period) return;
    this.isLimit = period.readerMs < elapsed / 4 && idleMs - period.idleMs > elapsed / 2;
    this.bytesPerMs = period.bytes / elapsed;
  }

  waitsAgain(): void {
    if (this.#period) this.#period.readerMs += performance.now() - this.#arrivedAt;
  }
}
