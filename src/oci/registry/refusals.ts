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

/** For an optional part of the protocol, any lasting "no" means that the registry does not offer it. */
export function isDeclined(error: unknown): error is PipelineError {
  return error instanceof PipelineError && ['UNAUTHORIZED', 'REJECTED'].includes(error.code);
}

/** A registry's "no" that another try would not change. */
export async function rejection(
  response: HttpResponse,
  cureFor?: (answer: string) => string | undefined,
): Promise<PipelineError> {
  const answer = await describeAnswer(response);
  const plainHttp = /HTTP request (?:to an HTTPS server|was sent to HTTPS)/.test(answer)
    ? 'It speaks HTTPS: remove "http://".'
    : undefined;
  return new PipelineError('REJECTED', [answer, plainHttp ?? cureFor?.(answer)].filter(Boolean).join(' '));
}
