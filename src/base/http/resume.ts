import { sliceStream, type ByteStream } from '../streams/bytes.js';
import { TransientError } from '../errors.js';
import { RetryBudget, type RetryPolicy } from '../async/retry.js';
import { ServerFailure, type HttpResponse } from './client.js';

export interface ResumableRead {
  /** Sends the request with this `Range` header, and throws unless the answer is 200 or 206. */
  open(range: string | undefined): Promise<HttpResponse>;
  readonly policy: RetryPolicy;
  readonly signal: AbortSignal;
  readonly offset?: number;
  /** The size of the whole, if known: a body that ends early is then continued. */
  readonly size?: number;
}

/** A download that goes on at its offset when the connection breaks or stalls. */
export async function* readResuming(read: ResumableRead): ByteStream {
  const budget = new RetryBudget(read.policy, read.signal);
  let position = read.offset ?? 0;
  const ranges = new RangeRequests(read);
  for (;;) {
    try {
      const response = await ranges.openAt(position);
      for await (const chunk of await bodyFrom(response, position)) {
        position += chunk.length;
        budget.noteProgress();
        yield chunk;
      }
      if (position >= (read.size ?? 0)) return;
      throw new TransientError('NETWORK', `${response.url.host} sent only ${position} of ${read.size} bytes.`);
    } catch (error) {
      if (position === read.size && error instanceof TransientError) return;
      await budget.spend(error);
    }
  }
}

/** Asks for the rest, and for the whole where a server fails on ranges alone, as Nexus does with 500. */
class RangeRequests {
  readonly #read: ResumableRead;
  #failures = 0;

  constructor(read: ResumableRead) {
    this.#read = read;
  }

  async openAt(position: number): Promise<HttpResponse> {
    // Some servers stumble over a range from zero, so one is sent only to resume.
    if (position === 0) return this.#read.open(undefined);
    try {
      const response = await this.#read.open(`bytes=${position}-`);
      this.#failures = 0;
      return response;
    } catch (error) {
      if (!(error instanceof ServerFailure)) throw error;
      // Starting again is dear, so what looks like an outage has all its tries first.
      const patience = Math.min(error.status === 500 ? 2 : Infinity, this.#read.policy.retries);
      if (++this.#failures < patience) throw error;
      return this.#read.open(undefined);
    }
  }
}

async function bodyFrom(response: HttpResponse, position: number): Promise<ByteStream> {
  if (response.status !== 206) return position === 0 ? response.body : sliceStream(response.body, position);
  const start = Number(/^bytes (\d+)-/.exec(response.header('content-range') ?? '')?.[1]);
  if (start <= position) return sliceStream(response.body, position - start);
  await response.discard();
  throw new TransientError('NETWORK', `${response.url.host} answered with another range than the one asked for.`);
}
