import { Memo, once } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import type { Dispatch, HttpClient, HttpResponse } from '../../base/http/client.js';
import type { RegistryAddress } from '../image-reference.js';
import { apiOriginOf } from './api-origin.js';
import { parseChallenge, type Challenge } from './challenge.js';
import { LoginStanding, basicHeader, isRefusal, type LoginSource, type RegistryLogin } from './login.js';
import { Denial, describeAnswer } from './refusals.js';
import { TokenService, type Token } from './token-service.js';

/** What a request needs to be allowed. */
export interface Access {
  readonly repository: string;
  readonly write: boolean;
  /** A repository to mount from. */
  readonly alsoPull?: string;
  /** These are rights of their own, beside pulling and pushing. */
  readonly purpose?: 'delete' | 'catalog';
}

/** One try of one request. */
export interface Attempt {
  readonly access: Access;
  /** Its body is a stream, which may in turn wait for a download from this registry. */
  readonly isUpload: boolean;
  /** See `LoginSource`. */
  readonly renewedAfter: number | undefined;
  /** The `Authorization` header that it went with. */
  sent?: string;
}

/** Basic and Bearer authentication against one registry. */
export class Authenticator {
  challenge: Challenge | undefined;
  readonly #address: RegistryAddress;
  readonly #http: HttpClient;
  readonly #logins: LoginSource;
  readonly #lifetime: AbortSignal;
  readonly #service: TokenService;
  readonly #tokens = new Memo<Token>();
  readonly #standings = new Map<string, LoginStanding>();
  readonly #passedOver = new Set<LoginStanding>();
  /** Behind a proxy that rewrites paths, a repository has another name in the challenge than in the address. */
  readonly #otherNames = new Map<string, string>();

  /** Tokens are shared between steps, so fetching one ends with `lifetime` rather than with any one step. */
  constructor(address: RegistryAddress, http: HttpClient, logins: LoginSource, lifetime: AbortSignal) {
    this.#address = address;
    this.#http = http;
    this.#logins = logins;
    this.#lifetime = lifetime;
    this.#service = new TokenService(address, http, logins, lifetime);
  }

  /** Sends with an `Authorization` header, once the registry has asked for one. */
  async send(attempt: Attempt, dispatch: Dispatch): Promise<HttpResponse> {
    const { challenge } = this;
    if (!challenge) return dispatch();
    const { access } = attempt;
    const login = await this.#loginFor(attempt);
    const send = (header: string | undefined): Promise<HttpResponse> =>
      dispatch({ authorization: (attempt.sent = header) });
    if (login?.registryToken) return send(`Bearer ${login.registryToken}`);
    if (challenge.scheme === 'bearer') return send(`Bearer ${await this.#token(challenge, access, login)}`);
    if (login && attempt.isUpload) await this.#standingOf(login).settle();
    return this.#present(login, access, () => send(basicHeader(login, this.#logins)));
  }

  /** If a read is denied without the login, `refusal` still blames that. */
  async #loginFor({ access, renewedAfter }: Attempt): Promise<RegistryLogin | undefined> {
    const { login } = await this.#logins.find(this.#address, access.repository, renewedAfter);
    if (!login?.isBorrowed || access.write) return login;
    const standing = this.#standingOf(login);
    if (standing.rejection === undefined) return login;
    if (!this.#passedOver.has(standing))
      this.#logins.warn(`the login from ${login.origin} is refused, so reads go without it: ${standing.rejection}`);
    this.#passedOver.add(standing);
    return undefined;
  }

  /** Learns from a refusal: how to authenticate, and that the header which was sent is no good. */
  async noteRefusal(response: HttpResponse, { access, sent }: Attempt): Promise<void> {
    const offered = parseChallenge(response.header('www-authenticate'));
    this.challenge = offered ?? this.challenge ?? (await this.#challengeAtRoot());
    const key = this.#scopesOf(access).join(' ');
    const known = this.#tokens.peek(key);
    const token = await known?.catch(() => undefined);
    if (sent === `Bearer ${token?.value}` && this.#tokens.peek(key) === known) this.#tokens.forget(key);
    const named = /^repository:(\S+):[\w,*]+$/.exec(offered?.parameters.scope ?? '')?.[1];
    if (sent && named && named !== access.repository && !access.alsoPull && !access.write)
      this.#otherNames.set(access.repository, named);
  }

  /** The error for a lasting refusal. It is a `Denial` unless the login itself is wrong. */
  async refusal(access: Access, answer: string): Promise<PipelineError> {
    const { host } = this.#address;
    const { repository, write } = access;
    if (!this.challenge) return new Denial(`${answer} It asks for no login, so its own rules forbid this.`, true);
    const { login, searched } = await this.#logins.find(this.#address, repository);
    if (!login) {
      const cure = `Run "docker login ${host}", or add them to .ocmconfig.`;
      const doubt = write ? '' : ` If it needs none, ${repository} does not exist.`;
      return new Denial(
        `${answer} No credentials for ${host} were found in: ${searched.join('; ')}. ${cure}${doubt}`,
        false,
      );
    }
    const objection = await this.#standingOf(login).objection();
    if (objection !== undefined)
      return this.#wrongLogin(login, access, objection.length > answer.length ? objection : answer);
    const meaning = write
      ? `they may not ${access.purpose === 'delete' ? 'delete from' : 'push to'} ${repository}`
      : `${repository} does not exist, or they may not pull it`;
    return new Denial(`${answer} The credentials from ${login.origin} were sent and are valid, but ${meaning}.`, true);
  }

  #wrongLogin({ origin }: RegistryLogin, { repository, write }: Access, answer: string): PipelineError {
    const cure = `check that they are current and may ${write ? 'push to' : 'pull'} ${repository}`;
    return new PipelineError('UNAUTHORIZED', `${answer} The credentials from ${origin} were sent: ${cure}.`);
  }

  /** Some registries forbid a repository to strangers, and say only at their root how to log in. */
  readonly #challengeAtRoot = once(async () => {
    const response = await this.#askRoot(undefined);
    await response.discard();
    const isOwn = response.url.origin === apiOriginOf(this.#address);
    return isOwn ? parseChallenge(response.header('www-authenticate')) : undefined;
  });

  #askRoot(authorization: string | undefined): Promise<HttpResponse> {
    const url = new URL('/v2/', apiOriginOf(this.#address));
    return this.#http.send({ url, headers: { authorization }, signal: this.#lifetime, lane: 'token' });
  }

  /** The one way by which a password leaves. */
  async #present(
    login: RegistryLogin | undefined,
    access: Access,
    send: () => Promise<HttpResponse>,
  ): Promise<HttpResponse> {
    if (!login) return send();
    const standing = this.#standingOf(login);
    const response = await standing.present(send, this.challenge?.scheme === 'bearer');
    if (response && standing.rejection === undefined) return response;
    throw this.#wrongLogin(login, access, standing.rejection ?? '');
  }

  #standingOf(login: RegistryLogin): LoginStanding {
    const { username, password, identityToken, registryToken } = login;
    const logIn = (): Promise<HttpResponse> => {
      if (registryToken) return this.#askRoot(`Bearer ${registryToken}`);
      if (this.challenge?.scheme === 'bearer') return this.#service.ask(this.challenge, [], login);
      return this.#askRoot(basicHeader(login, this.#logins));
    };
    const key = JSON.stringify([username, password, identityToken, registryToken]);
    const standing = this.#standings.get(key) ?? new LoginStanding(logIn);
    this.#standings.set(key, standing);
    return standing;
  }

  async #token(challenge: Challenge, access: Access, login: RegistryLogin | undefined): Promise<string> {
    const scopes = this.#scopesOf(access);
    const key = scopes.join(' ');
    const fetch = async (): Promise<Token> => {
      const askedAt = Date.now();
      const response = await this.#present(login, access, () => this.#service.ask(challenge, scopes, login));
      if (response.status === 200) return this.#service.read(response, askedAt);
      const answer = await describeAnswer(response, `the token service of ${this.#address.host}`);
      throw isRefusal(response) ? await this.refusal(access, answer) : new PipelineError('UNAUTHORIZED', answer);
    };
    const known = this.#tokens.peek(key);
    if (known && (await known).renewAt < Date.now() && this.#tokens.peek(key) === known) this.#tokens.forget(key);
    return (await this.#tokens.get(key, fetch)).value;
  }

  #scopesOf({ repository, write, purpose, alsoPull = this.#otherNames.get(repository) }: Access): string[] {
    if (purpose) return [purpose === 'catalog' ? 'registry:catalog:*' : `repository:${repository}:pull,push,delete`];
    const own = `repository:${repository}:${write ? 'pull,push' : 'pull'}`;
    return alsoPull ? [own, `repository:${alsoPull}:pull`] : [own];
  }
}
