import { Gate } from '../../base/concurrency.js';
import { PipelineError, TransientError } from '../../base/errors.js';
import type { HostSettings, HttpClient, HttpRequest, HttpResponse } from '../../base/http/client.js';
import { isDockerHub, type RegistryAddress } from '../image-reference.js';
import { Authenticator, type Access, type LoginSource } from './authenticator.js';
import { describeAnswer } from './refusals.js';

/** Authenticated requests to one registry, shared by all steps of a run. */
export class RegistryClient {
  readonly address: RegistryAddress;
  readonly origin: string;
  /** What this registry turned out not to support, so that it is asked only once. */
  readonly lacks = new Set<'chunks' | 'referrers' | `referrers in ${string}`>();
  firstReferrersAnswer: Promise<unknown> | undefined;
  /** Each holds a chunk in memory. */
  readonly chunkedUploads = new Gate(4);
  readonly #http: HttpClient;
  readonly #authenticator: Authenticator;

  constructor(address: RegistryAddress, http: HttpClient, logins: LoginSource, lifetime: AbortSignal) {
    this.address = address;
    this.origin = new URL(
      `${address.scheme}://${isDockerHub(address.host) ? 'registry-1.docker.io' : address.host}`,
    ).origin;
    this.#http = http;
    this.#authenticator = new Authenticator(address, http, logins, lifetime);
  }

  settings(): Promise<HostSettings> {
    return this.#http.settingsFor(new URL(this.origin));
  }

  /** Sends one request, and again with fresh credentials if it is refused. Any other answer is the caller's. */
  async send(request: HttpRequest, access: Access): Promise<HttpResponse> {
    // An upload may continue at another host, which must not see this one's credentials.
    if (request.url.origin !== this.origin) return this.#http.send(request);
    const startedAt = Date.now();
    for (let refusals = 0, renewedAfter: number | undefined; ; refusals++) {
      let sent: string | undefined;
      let response: HttpResponse;
      try {
        response = await this.#http.send(request, async () => ({
          authorization: (sent = await this.#authenticator.header(access, renewedAfter)),
        }));
      } catch (error) {
        const isRefusedLogin = error instanceof PipelineError && error.code === 'UNAUTHORIZED';
        if (!isRefusedLogin || renewedAfter !== undefined) throw error;
        renewedAfter = startedAt;
        continue;
      }
      if ((response.status !== 401 && response.status !== 403) || response.url.origin !== this.origin) return response;

      const answer = await describeAnswer(response);
      if (response.status === 403 && /rate limit/i.test(answer)) {
        this.#http.pause(request.url, 1000);
        throw new TransientError('RATE_LIMITED', answer);
      }
      await this.#authenticator.noteRefusal(response, access, sent);
      if (refusals >= 2 || (refusals > 0 && sent === undefined))
        throw await this.#authenticator.refusal(access, answer);
      // Passwords expire too (ECR answers 403 then), so they are looked up once more.
      if (sent !== undefined) renewedAfter = startedAt;
    }
  }
}
