import * as z from 'zod';
import { PipelineError } from '../../base/errors.js';
import type { HttpResponse } from '../../base/http/client.js';
import { quoteServer } from '../../base/http/failures.js';
import { tryParseJson } from '../../base/json.js';
import { parseChallenge } from './challenge.js';

/**
 * A 401 or 403 that is not the fault of a wrong login. Quay, Docker Hub and GHCR answer so for a repository that does
 * not exist, so that a stranger cannot tell it from a private one.
 */
export class Denial extends PipelineError {
  /** False if the registry wants a login and none was found. */
  readonly isLoggedIn: boolean;

  constructor(message: string, isLoggedIn: boolean) {
    super('UNAUTHORIZED', message);
    this.isLoggedIn = isLoggedIn;
  }
}

/** A registry's "no" that another try would not change. */
export class Rejection extends PipelineError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('REJECTED', message);
    this.status = status;
  }
}

/** The error itself or what caused it, if that is of this kind. */
function causeOf<T>(error: unknown, Kind: abstract new (...args: never[]) => T): T | undefined {
  if (error instanceof Kind) return error;
  return error instanceof Error ? causeOf(error.cause, Kind) : undefined;
}

export function denialIn(error: unknown): Denial | undefined {
  return causeOf(error, Denial);
}

/** Whether a valid login was denied, which is how some registries say that a repository does not exist. */
export function isHidden(error: unknown): boolean {
  return denialIn(error)?.isLoggedIn === true;
}

export function unlessHidden<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    if (!isHidden(error)) throw error;
    return undefined;
  });
}

export function rejectionIn(error: unknown): Rejection | undefined {
  return causeOf(error, Rejection);
}

/** Harbor answers 412 for a manifest that it has, but that the project's policy lets nobody pull yet. */
export function isWithheld(error: unknown): boolean {
  return rejectionIn(error)?.status === 412;
}

/** For an optional part of the protocol, any lasting "no" means that the registry does not offer it. */
export function isDeclined(error: unknown): error is PipelineError {
  return error instanceof PipelineError && ['UNAUTHORIZED', 'REJECTED'].includes(error.code);
}

const words = z.string().optional().catch(undefined);
const errorsSchema = z.object({ errors: z.array(z.object({ code: words, message: words, detail: words })) });

/** One sentence with the status and the service's own words. Reads the body. */
export async function describeAnswer(response: HttpResponse, speaker = response.url.host): Promise<string> {
  const body = await response.excerpt();
  const errors = errorsSchema.safeParse(tryParseJson(body)).data?.errors;
  const lines = errors?.map(({ code, message, detail }) =>
    [...new Set([code, message, detail])].filter(Boolean).join(': '),
  );
  const { error, error_description: description = error } =
    parseChallenge(response.header('www-authenticate'))?.parameters ?? {};
  const said = [lines ? [...new Set(lines)].join('; ') : body, description ?? ''].map(quoteServer).filter(Boolean);
  return `${speaker} answered ${response.status}${said.length > 0 ? ` (${said.join('; ')})` : ''}.`;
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
