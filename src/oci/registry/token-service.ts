import * as z from 'zod';
import { collect } from '../../base/streams/bytes.js';
import { PipelineError } from '../../base/errors.js';
import type { HttpClient, HttpRequest, HttpResponse } from '../../base/http/client.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import type { RegistryAddress } from '../image-reference.js';
import type { Challenge } from './challenge.js';
import { basicHeader, type LoginSource, type RegistryLogin } from './login.js';

export interface Token {
  readonly value: string;
  readonly renewAt: number;
}

const tokenSchema = z.object({
  token: z.string().nullish(),
  access_token: z.string().nullish(),
  expires_in: z.coerce.number().nullish().catch(undefined),
});

/** The registry's default, when a token does not say. */
const DEFAULT_TOKEN_SECONDS = 60;

/** The service that a registry's Bearer challenge names. */
export class TokenService {
  readonly #address: RegistryAddress;
  readonly #http: HttpClient;
  readonly #logins: LoginSource;
  readonly #lifetime: AbortSignal;
  /** The identity tokens that it would not exchange, and that go as passwords. */
  readonly #unexchanged = new Set<string>();

  constructor(address: RegistryAddress, http: HttpClient, logins: LoginSource, lifetime: AbortSignal) {
    this.#address = address;
    this.#http = http;
    this.#logins = logins;
    this.#lifetime = lifetime;
  }

  async ask(
    { parameters }: Challenge,
    scopes: readonly string[],
    login: RegistryLogin | undefined,
  ): Promise<HttpResponse> {
    const realm = this.#realm(parameters.realm);
    const { service } = parameters;
    const get = (): Promise<HttpResponse> => this.#get(realm, service, scopes, login);
    if (!login?.identityToken || this.#unexchanged.has(login.identityToken)) return get();

    const form = new URLSearchParams({
      grant_type: 'refresh_token',
      refresh_token: login.identityToken,
      client_id: 'ocm-pipeline',
      service: service ?? '',
      ...(scopes.length > 0 && { scope: scopes.join(' ') }),
    });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    // The secret is in the body, which a redirect would carry along.
    const exchange = await this.#send({ url: realm, method: 'POST', headers, body: form.toString() }, false);
    const offersExchange = [200, 400, 401, 403].includes(exchange.status);
    // Beside a user name it may be meant as the password, which is how the legacy CLI sends it.
    if (exchange.status === 200 || (offersExchange && !login.username)) return exchange;
    await exchange.excerpt();
    const fallback = await get();
    if (offersExchange && fallback.status !== 200) return fallback.discard().then(() => exchange);
    this.#unexchanged.add(login.identityToken);
    return fallback;
  }

  /** From an answer of 200. */
  async read(response: HttpResponse, askedAt: number): Promise<Token> {
    const { host } = this.#address;
    const body = await collect(response.body, limits.manifestBytes, `the token from ${host}`);
    const answer = tokenSchema.safeParse(tryParseJson(body.toString())).data;
    const value = answer?.token || answer?.access_token;
    if (!value) throw new PipelineError('UNAUTHORIZED', `the token service of ${host} answered without a token.`);
    // Renewed with a quarter of its life left, so that it outlives the request that it opens.
    return { value, renewAt: askedAt + (answer.expires_in || DEFAULT_TOKEN_SECONDS) * 750 };
  }

  #get(
    realm: URL,
    service: string | undefined,
    scopes: readonly string[],
    login: RegistryLogin | undefined,
  ): Promise<HttpResponse> {
    const url = new URL(realm);
    if (service) url.searchParams.set('service', service);
    for (const scope of scopes) url.searchParams.append('scope', scope);
    return this.#send({ url, headers: { authorization: basicHeader(login, this.#logins) } }, true);
  }

  #send(request: Omit<HttpRequest, 'signal'>, followRedirects: boolean): Promise<HttpResponse> {
    return this.#http.send({ ...request, followRedirects, signal: this.#lifetime, lane: 'token' });
  }

  #realm(written = ''): URL {
    const { host, scheme } = this.#address;
    const realm = URL.parse(written);
    if (realm && (realm.protocol === 'https:' || realm.protocol === `${scheme}:`)) return realm;
    throw new PipelineError(
      'UNAUTHORIZED',
      `${host} names a token service that is not at an HTTPS address, which is refused.`,
    );
  }
}
