import { Gate } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import type { Dispatch, HostSettings, HttpClient, HttpRequest, HttpResponse } from '../../base/http/client.js';
import type { RegistryAddress } from '../image-reference.js';
import { apiOriginOf } from './api-origin.js';
import { Authenticator, type Access, type Attempt } from './authenticator.js';
import { parseChallenge, type Challenge } from './challenge.js';
import { isRefusal, type LoginSource } from './login.js';
import { RecentWrites } from './recent-writes.js';
import { describeAnswer } from './refusals.js';
import { SmallUploads } from './small-blobs.js';

/** What the registries of a run share. */
export interface Surroundings {
  readonly http: HttpClient;
  readonly logins: LoginSource;
  /** Ends with the run. */
  readonly lifetime: AbortSignal;
  /** How long a registry may take to show what it has accepted. */
  writeLagMs(host: string): number;
  registry(address: RegistryAddress): RegistryClient;
  /** Resolves to false if it was there already, and to `undefined` for a registry whose API we do not know. */
  createRepository(registry: RegistryClient, repository: string): Promise<boolean | undefined>;
}

const MOST_HANDOVERS = 3;

/** Authenticated requests to one registry, shared by all steps of a run. */
export class RegistryClient {
  readonly address: RegistryAddress;
  readonly origin: string;
  readonly surroundings: Surroundings;
  /** What this registry turned out not to support, so that it is asked only once. */
  readonly lacks = new Set<'chunks' | 'tags as cursors' | 'referrers' | `referrers in ${string}`>();
  firstReferrersAnswer: Promise<unknown> | undefined;
  /** Each holds a chunk in memory. */
  readonly chunkedUploads = new Gate(4);
  readonly smallUploads = new SmallUploads();
  readonly recentWrites: RecentWrites;
  readonly #http: HttpClient;
  readonly #authenticator: Authenticator;

  constructor(address: RegistryAddress, surroundings: Surroundings) {
    const { http, logins, lifetime } = surroundings;
    this.address = address;
    this.origin = apiOriginOf(address);
    this.surroundings = surroundings;
    this.recentWrites = new RecentWrites(surroundings.writeLagMs(address.host));
    this.#http = http;
    this.#authenticator = new Authenticator(address, http, logins, lifetime);
  }

  /** How it has asked for a login, which also tells what product it is. */
  get challenge(): Challenge | undefined {
    return this.#authenticator.challenge;
  }

  settings(): Promise<HostSettings> {
    return this.#http.settingsFor(new URL(this.origin));
  }

  /** Sends one request, and again with fresh credentials if it is refused. Any other answer is the caller's. */
  async send(request: HttpRequest, access: Access, handovers = 0): Promise<HttpResponse> {
    // An upload may continue at another host, which must not see this one's credentials.
    if (request.url.origin !== this.origin) return this.#http.send(request);
    const startedAt = Date.now();
    for (let renewedAfter: number | undefined; ;) {
      const hadChallenge = this.challenge !== undefined;
      const attempt: Attempt = { access, renewedAfter, isUpload: request.lane === 'upload' };
      let response: HttpResponse;
      try {
        response = await this.#http.send(request, (dispatch) =>
          this.#authenticator.send(attempt, unmaskingLimits(dispatch)),
        );
      } catch (error) {
        const isRefusedLogin = error instanceof PipelineError && error.code === 'UNAUTHORIZED';
        if (!isRefusedLogin || renewedAfter !== undefined) throw error;
        renewedAfter = startedAt;
        continue;
      }
      if (!isRefusal(response)) return response;
      const moved = handovers < MOST_HANDOVERS ? movedRepository(request, access, response) : undefined;
      if (moved) {
        await response.discard();
        const other = this.surroundings.registry(moved.address);
        return other.send({ ...request, url: response.url }, { repository: moved.name, write: false }, handovers + 1);
      }
      if (response.url.origin !== this.origin) return response;

      const answer = await describeAnswer(response);
      await this.#authenticator.noteRefusal(response, attempt);
      if (!hadChallenge && attempt.sent === undefined && this.challenge) continue;
      if (renewedAfter !== undefined || attempt.sent === undefined)
        throw await this.#authenticator.refusal(access, answer);
      // Passwords expire too (ECR answers 403 then), so they are looked up once more.
      renewedAfter = startedAt;
    }
  }
}

/** GHCR gives its secondary rate limit as a 403. */
function unmaskingLimits(dispatch: Dispatch): Dispatch {
  return async (headers) => {
    const response = await dispatch(headers);
    if (response.status !== 403) return response;
    const isLimit = /rate limit/i.test(await response.excerpt()) || response.header('retry-after') !== undefined;
    return isLimit ? { ...response, status: 429 } : response;
  };
}

/**
 * The repository that a read was redirected to, if that asks for a login of its own. A write is never handed on: its
 * registry could then write elsewhere in the user's name.
 */
function movedRepository(
  { url: asked, method = 'GET' }: HttpRequest,
  access: Access,
  response: HttpResponse,
): { address: RegistryAddress; name: string } | undefined {
  const { url } = response;
  const challenge = parseChallenge(response.header('www-authenticate'));
  if (!challenge || url.href === asked.href || !['GET', 'HEAD'].includes(method)) return undefined;
  const name =
    /^\/v2\/(.+)\/(?:manifests|blobs|tags|referrers)\/[^/]+$/.exec(url.pathname)?.[1] ??
    /^repository:(\S+):/.exec(challenge.parameters.scope ?? '')?.[1];
  if (name === undefined || (url.origin === asked.origin && name === access.repository)) return undefined;
  return { address: { scheme: url.protocol === 'http:' ? 'http' : 'https', host: url.host }, name };
}
