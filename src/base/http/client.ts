import type { IncomingMessage } from 'node:http';
import { drain, sliceStream, type ByteStream } from '../streams/bytes.js';
import { once } from '../async/concurrency.js';
import { PipelineError, TransientError } from '../errors.js';
import type { RetryPolicy } from '../async/retry.js';
import { headOf } from '../streams/head.js';
import type { Environment } from '../task.js';
import { formatDuration } from '../text/units.js';
import { Connections } from './connections.js';
import { connectionFailure, parseRetryAfter, quoteServer } from './failures.js';
import { Lane } from './lane.js';
import { Pause } from './throttle.js';
import { withOwnTls, type TlsSettings } from './tls.js';

export interface HostSettings extends RetryPolicy {
  /** Downloads, and uploads, under way at once. Twice as many small requests may be. */
  readonly connections: number;
  /** What that may grow to for small requests to a far host. */
  readonly mostConnections?: number;
  /** How long nothing may move. A transfer that moves has no time limit. */
  readonly idleTimeoutMs: number;
  readonly tls: TlsSettings;
}

export interface HttpRequest {
  readonly url: URL;
  readonly method?: string;
  /** Sent to the first origin only, apart from `accept` and `range`. */
  readonly headers?: Readonly<Record<string, string | undefined>>;
  /** A function, so that the request can be sent again. */
  readonly body?: Uint8Array | string | (() => ByteStream);
  readonly signal: AbortSignal;
  /** Lanes have limits of their own, so that uploads never hold the places that their downloads wait for. */
  readonly lane?: 'control' | 'token' | 'download' | 'upload';
  /** Of those that wait for a lane, the highest goes first. */
  readonly priority?: number;
  readonly followRedirects?: boolean;
  /** Trust or identity for this request's origin, beyond the host's settings. */
  readonly tls?: TlsSettings;
}

/** Its place in the lane is held until the body has been read or discarded. */
export interface HttpResponse {
  readonly status: number;
  /** Where the answer came from, after redirects. */
  readonly url: URL;
  /** What follows the status on its line. */
  readonly statusText?: string;
  header(name: string): string | undefined;
  readonly body: ByteStream;
  /** The start of the body, for a message. Never fails, and may be asked for again. */
  excerpt(): Promise<string>;
  discard(): Promise<void>;
}

const MOST_REDIRECTS = 10;
const LONGEST_PAUSE_MS = 5 * 60_000;
const EXCERPT_BYTES = 8192;
/** Reading a longer body to keep its connection costs more than a new one. */
const WORTH_SKIPPING_BYTES = 128 * 1024;
const PASSING_STATUS = new Set([408, 425, 500, 502, 503, 504, 520, 521, 522, 523, 524]);
const REDIRECT_STATUS = new Set([301, 302, 303, 307, 308]);

/** Sends a request that has its place in the lane, with further headers. */
export type Dispatch = (headers?: HttpRequest['headers']) => Promise<HttpResponse>;

/** An answer such as 503, which the next try may not get. */
export class ServerFailure extends TransientError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('NETWORK', message);
    this.status = status;
  }
}

/**
 * Sends single requests, and waits for its turn under a rate limit. Any other failure worth another try is a
 * `TransientError`; trying again is the caller's.
 */
export class HttpClient {
  readonly settingsFor: (url: URL) => Promise<HostSettings>;
  readonly #connections: Connections;
  readonly #lanes = new Map<string, Lane>();
  readonly #pauses = new Map<string, Pause>();

  constructor(env: Environment, settingsFor: (url: URL) => Promise<HostSettings>) {
    this.#connections = new Connections(env);
    this.settingsFor = settingsFor;
  }

  /** `around` runs at the last moment, so that a token cannot expire in the queue. */
  async send(
    request: HttpRequest,
    around = (dispatch: Dispatch): Promise<HttpResponse> => dispatch(),
  ): Promise<HttpResponse> {
    const { lane, pause } = await this.#limitsOf(request);
    const throttle = lane.throttleOf(request.method ?? 'GET');
    for (;;) {
      const turn = await throttle.enter(request.priority);
      let leaveLane: (() => void) | undefined;
      // A connection is free only on the loop's next turn; a successor that came sooner would open another.
      const leave = (): void =>
        void setImmediate(() => {
          leaveLane?.();
          turn.leave();
        });
      try {
        leaveLane = await lane.enter(request.priority);
        await turn.begin(request.signal);
        const response = await around(async (headers) => {
          const sentAt = performance.now();
          const answer = await this.#follow({ ...request, headers: { ...request.headers, ...headers } }, leave);
          lane.answeredAfter(performance.now() - sentAt);
          return answer;
        });
        if (response.status !== 429 && !PASSING_STATUS.has(response.status)) {
          turn.served();
          return response;
        }
        const { answer, waitMs } = await readPassingFailure(response);
        if (response.status !== 429) {
          if (waitMs !== undefined) pause.extend(waitMs);
          throw new ServerFailure(response.status, answer);
        }
        turn.refused(new PipelineError('RATE_LIMITED', answer), waitMs);
        leave();
      } catch (error) {
        leave();
        request.signal.throwIfAborted();
        throw error;
      }
    }
  }

  close(): void {
    this.#connections.close();
  }

  async #limitsOf({ url, lane: name = 'control' }: HttpRequest) {
    const settings = await this.settingsFor(url);
    const { connections, mostConnections = connections } = settings;
    // Streams hold buffers, so their lanes do not grow.
    const widths =
      name === 'control'
        ? { usual: 2 * connections, widest: 2 * mostConnections }
        : { usual: connections, widest: connections };
    const pause = entryOf(this.#pauses, url.origin, () => new Pause());
    return { pause, lane: entryOf(this.#lanes, `${name} ${url.origin}`, () => new Lane(widths, settings, pause)) };
  }

  async #follow(first: HttpRequest, leave: () => void): Promise<HttpResponse> {
    let request = first;
    for (let hops = 0; hops <= MOST_REDIRECTS; hops++) {
      const answer = await this.#dispatch(request);
      const {
        statusCode = 0,
        headers: { location },
      } = answer;
      if (!REDIRECT_STATUS.has(statusCode) || !location || first.followRedirects === false) {
        return wrapResponse(request, answer, leave);
      }
      await skipBody(answer);
      request = redirected(request, statusCode, location);
    }
    throw new PipelineError('NETWORK', `${first.url.host} redirects more than ${MOST_REDIRECTS} times.`);
  }

  async #dispatch({ url, method = 'GET', headers, body, signal, tls }: HttpRequest): Promise<IncomingMessage> {
    const { idleTimeoutMs, tls: usual } = await this.settingsFor(url);
    return this.#connections.send(
      {
        url,
        method,
        headers: { 'user-agent': 'ocm-pipeline', ...headers },
        body,
        signal,
        idleTimeoutMs,
      },
      tls ? withOwnTls(usual, tls) : usual,
    );
  }
}

function entryOf<T>(map: Map<string, T>, key: string, create: () => T): T {
  const entry = map.get(key) ?? create();
  map.set(key, entry);
  return entry;
}

/** Throws where waiting would take too long. */
async function readPassingFailure(response: HttpResponse): Promise<{ answer: string; waitMs: number | undefined }> {
  const { status, url } = response;
  const waitMs = parseRetryAfter(response.header('retry-after'));
  const words = quoteServer(await response.excerpt());
  const answer = `${url.host} answered ${status}${words ? ` (${words})` : ''}.`;
  const code = status === 429 ? 'RATE_LIMITED' : 'NETWORK';
  if (status === 429 && /pull rate limit/i.test(words)) {
    const cure =
      'This is the pull quota, which lasts for hours. Log in (docker login) for a larger one, or use a mirror.';
    throw new PipelineError(code, `${answer} ${cure}`);
  }
  if (waitMs !== undefined && waitMs > LONGEST_PAUSE_MS) {
    throw new PipelineError(code, `${answer} It asks to wait ${formatDuration(waitMs)}; run the command again then.`);
  }
  return { answer, waitMs };
}

function redirected(request: HttpRequest, status: number, location: string): HttpRequest {
  const url = URL.parse(location, request.url.href);
  if (!url || (url.protocol !== 'https:' && url.protocol !== request.url.protocol)) {
    throw new PipelineError(
      'NETWORK',
      `${request.url.host} redirects to an address that is not HTTPS, which is refused.`,
    );
  }
  const { accept, range, 'content-type': type, 'content-length': length, ...confidential } = request.headers ?? {};
  const isSameOrigin = url.origin === request.url.origin;
  const keepsBody = status >= 307;
  return {
    ...request,
    url,
    method: keepsBody || request.method === 'HEAD' ? request.method : 'GET',
    body: keepsBody ? request.body : undefined,
    tls: isSameOrigin ? request.tls : { ca: request.tls?.ca },
    headers: {
      accept,
      range,
      ...(keepsBody && { 'content-type': type, 'content-length': length }),
      ...(isSameOrigin && confidential),
    },
  };
}

async function skipBody(answer: IncomingMessage): Promise<void> {
  if (answer.complete) answer.resume();
  else await drain(sliceStream(answer, 0, WORTH_SKIPPING_BYTES)).catch(() => undefined);
}

function wrapResponse({ url, signal }: HttpRequest, answer: IncomingMessage, leave: () => void): HttpResponse {
  async function* read(): ByteStream {
    try {
      yield* answer as ByteStream;
    } catch (error) {
      signal.throwIfAborted();
      throw connectionFailure(url, error);
    } finally {
      leave();
    }
  }
  const body = read();
  return {
    status: answer.statusCode ?? 0,
    url,
    statusText: answer.statusMessage,
    header: (name) => [answer.headers[name] ?? []].flat().join(', ') || undefined,
    body,
    excerpt: once(() => headOf(body, EXCERPT_BYTES).then(String, () => '')),
    discard: () => skipBody(answer).then(leave),
  };
}
