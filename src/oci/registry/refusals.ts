import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import { quoteServer } from '../../base/http/failures.js';
import { tryParseJson } from '../../base/json.js';

const errorsSchema = z.object({
  errors: z.array(z.object({ code: z.string().optional(), message: z.string().optional() })),
});

/** One sentence with the status and the registry's own words. Reads the body. */
export async function describeAnswer(response: HttpResponse): Promise<string> {
  const body = await response.excerpt();
  const errors = errorsSchema.safeParse(tryParseJson(body)).data?.errors;
  const lines = errors?.map(({ code, message }) => [code, message].filter(Boolean).join(': '));
  const words = quoteServer(lines ? [...new Set(lines)].join('; ') : body);
  return `${response.url.host} answered ${response.status}${words ? ` (${words})` : ''}.`;
}

/** A registry's "no" that another try would not change. */
export class Rejection extends PipelineError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('REJECTED', message);
    this.status = status;
  }
}

export async function rejection(
  response: HttpResponse,
  cureFor?: (answer: string) => string | undefined,
): Promise<Rejection> {
  const answer = await describeAnswer(response);
  const plainHttp = /HTTP request (?:to an HTTPS server|was sent to HTTPS)/.test(answer)
    ? 'It speaks HTTPS: remove "http://".'
    : undefined;
  return new Rejection(response.status, [answer, plainHttp ?? cureFor?.(answer)].filter(Boolean).join(' '));
}
