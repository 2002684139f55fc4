import { sliceStream, type ByteStream } from '../bytes.js';
import { TransientError } from '../errors.js';
import { RetryBudget, type RetryPolicy } from '../retry.js';
import type { HttpResponse } from './client.js';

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
  for (;;) {
    try {
      // Some servers stumble over a range from zero, so one is sent only to resume.
      const response = await read.open(position > 0 ? `bytes=${position}-` : undefined);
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

async function bodyFrom(response: HttpResponse, position: number): Promise<ByteStream> {
  if (response.status !== 206) return position === 0 ? response.body : sliceStream(response.body, position);
  const start = Number(/^bytes (\d+)-/.exec(response.header('content-range') ?? '')?.[1]);
  if (start <= position) return sliceStream(response.body, position - start);
  await response.discard();
  throw new TransientError('NETWORK', `${response.url.host} answered with another range than the one asked for.`);
}
