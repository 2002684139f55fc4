import * as z from 'zod';
import { collect } from '../../base/bytes.js';
import { Memo } from '../../base/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import type { HttpClient, HttpRequest, HttpResponse } from '../../base/http/client.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import type { RegistryAddress } from '../image-reference.js';
import { parseChallenge, type Challenge } from './challenge.js';

export interface RegistryLogin {
  readonly username?: string;
  readonly password?: string;
  /** A refresh token, which the registry exchanges for access tokens. */
  readonly identityToken?: string;
  /** An access token, sent as it is. */
  readonly registryToken?: string;
  /** Where it was found, for messages. */
  readonly origin: string;
}

export interface LoginLookup {
  readonly login?: RegistryLogin;
  /** The places that were searched, for messages. */
  readonly searched: readonly string[];
}

export interface LoginSource {
  /** `renewedAfter`: an answer from before that time was refused, so a credential helper must be asked again. */
  find(address: RegistryAddress, repository: string, renewedAfter?: number): Promise<LoginLookup>;
  hideSecret(value: string): void;
}

/** What a request needs to be allowed. */
export interface Access {
  readonly repository: string;
  readonly write: boolean;
  /** A repository to mount from. */
  readonly alsoPull?: string;
}

interface Token {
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

/** Basic and Bearer authentication against one registry. */
export class Authenticator {
  readonly #address: RegistryAddress;
  readonly #http: HttpClient;
  readonly #logins: LoginSource;
  readonly #lifetime: AbortSignal;
  readonly #tokens = new Memo<Token>();
  #challenge: Challenge | undefined;

  /** Tokens are shared between steps, so fetching one ends with `lifetime` rather than with any one step. */
  constructor(address: RegistryAddress, http: HttpClient, logins: LoginSource, lifetime: AbortSignal) {
    this.#address = address;
    this.#http = http;
    this.#logins = logins;
    this.#lifetime = lifetime;
  }

  /** The `Authorization` header, once the registry has asked for one. */
  async header(access: Access, renewedAfter?: number): Promise<string | undefined> {
    const challenge = this.#challenge;
    if (!challenge) return undefined;
    const { login } = await this.#logins.find(this.#address, access.repository, renewedAfter);
    if (login?.registryToken) return `Bearer ${login.registryToken}`;
    if (challenge.scheme === 'basic') return this.#basic(login);

    const key = scopesOf(access).join(' ');
    const fetch = (): Promise<Token> => this.#fetchToken(challenge, access, login);
    const known = this.#tokens.peek(key);
    if (known && (await known).renewAt < Date.now() && this.#tokens.peek(key) === known) this.#tokens.forget(key);
    return `Bearer ${(await this.#tokens.get(key, fetch)).value}`;
  }

  /** Learns from a refusal: how to authenticate, and that the header which was sent is no good. */
  async noteRefusal(response: HttpResponse, access: Access, sent: string | undefined): Promise<void> {
    this.#challenge = parseChallenge(response.header('www-authenticate')) ?? this.#challenge;
    const key = scopesOf(access).join(' ');
    const known = this.#tokens.peek(key);
    const token = await known?.catch(() => undefined);
    if (sent === `Bearer ${token?.value}` && this.#tokens.peek(key) === known) this.#tokens.forget(key);
  }

  async refusal({ repository, write }: Access, answer: string): Promise<PipelineError> {
    const { host } = this.#address;
    const { login, searched } = await this.#logins.find(this.#address, repository);
    const cure = login
      ? `The credentials from ${login.origin} were sent: check that they are current and may ${write ? 'push to' : 'pull'} ${repository}.`
      : `No credentials for ${host} were found in: ${searched.join('; ')}. Run "docker login ${host}", or add them to .ocmconfig.`;
    return new PipelineError('UNAUTHORIZED', `${answer} ${cure}`);
  }

  #basic(login: RegistryLogin | undefined): string | undefined {
    const secret = login?.password ?? login?.identityToken;
    if (secret === undefined) return undefined;
    const encoded = Buffer.from(`${login?.username ?? ''}:${secret}`).toString('base64');
    this.#logins.hideSecret(encoded);
    return `Basic ${encoded}`;
  }

  async #fetchToken({ parameters }: Challenge, access: Access, login: RegistryLogin | undefined): Promise<Token> {
    const { host, scheme } = this.#address;
    const realm = URL.parse(parameters.realm ?? '');
    if (!realm || (realm.protocol !== 'https:' && realm.protocol !== `${scheme}:`)) {
      throw new PipelineError(
        'UNAUTHORIZED',
        `${host} names a token service that is not at an HTTPS address, which is refused.`,
      );
    }
    const issuedAt = Date.now();
    const response = await this.#http.send({
      ...this.#tokenRequest(realm, parameters.service, access, login),
      signal: this.#lifetime,
      lane: 'token',
    });
    if (response.status !== 200) {
      await response.discard();
      throw await this.refusal(access, `the token service of ${host} answered ${response.status}.`);
    }
    const body = await collect(response.body, limits.manifestBytes, `the token from ${host}`);
    const answer = tokenSchema.safeParse(tryParseJson(body.toString())).data;
    const value = answer?.token || answer?.access_token;
    if (!value) throw new PipelineError('UNAUTHORIZED', `the token service of ${host} answered without a token.`);
    // Renewed with a quarter of its life left, so that it outlives the request that it opens.
    return { value, renewAt: issuedAt + (answer.expires_in || DEFAULT_TOKEN_SECONDS) * 750 };
  }

  #tokenRequest(
    realm: URL,
    service: string | undefined,
    access: Access,
    login: RegistryLogin | undefined,
  ): Omit<HttpRequest, 'signal'> {
    if (login?.identityToken) {
      const form = new URLSearchParams({
        grant_type: 'refresh_token',
        refresh_token: login.identityToken,
        client_id: 'ocm-pipeline',
        service: service ?? '',
        scope: scopesOf(access).join(' '),
      });
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      // The secret is in the body, which a redirect would carry along.
      return { url: realm, method: 'POST', headers, body: form.toString(), followRedirects: false };
    }
    if (service) realm.searchParams.set('service', service);
    for (const scope of scopesOf(access)) realm.searchParams.append('scope', scope);
    return { url: realm, headers: { authorization: this.#basic(login) } };
  }
}

function scopesOf({ repository, write, alsoPull }: Access): string[] {
  const own = `repository:${repository}:${write ? 'pull,push' : 'pull'}`;
  return alsoPull ? [own, `repository:${alsoPull}:pull`] : [own];
}
