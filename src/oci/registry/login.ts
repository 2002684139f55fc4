import { Gate } from '../../base/async/concurrency.js';
import type { HttpResponse } from '../../base/http/client.js';
import type { RegistryAddress } from '../image-reference.js';
import { describeAnswer } from './refusals.js';

export interface RegistryLogin {
  readonly username?: string;
  readonly password?: string;
  /** A refresh token, which the registry exchanges for access tokens. */
  readonly identityToken?: string;
  /** An access token, sent as it is. */
  readonly registryToken?: string;
  /** Where it was found, for messages. */
  readonly origin: string;
  /** Stored for another tool. Once it has proved wrong, reads go without it. */
  readonly isBorrowed?: boolean;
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
  warn(message: string): void;
}

export function basicHeader(login: RegistryLogin | undefined, logins: LoginSource): string | undefined {
  const secret = login?.password ?? login?.identityToken;
  if (secret === undefined) return undefined;
  const encoded = Buffer.from(`${login?.username ?? ''}:${secret}`).toString('base64');
  logins.hideSecret(encoded);
  return `Basic ${encoded}`;
}

export function isRefusal({ status }: HttpResponse): boolean {
  return status === 401 || status === 403;
}

/** What OAuth answers to a wrong password. It has other causes too, such as a scope that is malformed or missing. */
const BAD_REQUEST = 400;

interface Objection {
  readonly status: number;
  readonly answer: string;
}

/** Long enough for one wave of refusals, and too short to miss that a password has expired. */
const VERDICT_LASTS_MS = 5000;

/**
 * What a registry thinks of one login. Until it has been accepted, one request at a time may carry it, and once it has
 * proved wrong none does: registries lock a user out after a few failures, Nexus after three.
 */
export class LoginStanding {
  /** The registry's answer, if the login has proved wrong. */
  rejection: string | undefined;
  readonly #logIn: () => Promise<HttpResponse>;
  readonly #turn = new Gate(1);
  #isAccepted = false;
  #verdict: { readonly at: number; readonly objection: Promise<Objection | undefined> } | undefined;

  /** `logIn` presents the login without asking for any repository, as `docker login` does. */
  constructor(logIn: () => Promise<HttpResponse>) {
    this.#logIn = logIn;
  }

  /** Sends a request that carries the login. Gives `undefined`, and sends nothing, if it has proved wrong. */
  async present(send: () => Promise<HttpResponse>, isForToken: boolean): Promise<HttpResponse | undefined> {
    const leave = this.#isAccepted ? undefined : await this.#turn.enter();
    if (this.#isAccepted) {
      leave?.();
      return send();
    }
    try {
      if (this.rejection !== undefined) return undefined;
      const response = await send();
      if (isRefusal(response) || (isForToken && response.status === BAD_REQUEST)) await this.#judge(response);
      else if (response.status < 400 || response.status === 404) this.#isAccepted = true;
      return response;
    } finally {
      leave?.();
    }
  }

  /** Settles the matter for a request that cannot go alone. */
  async settle(): Promise<void> {
    if (this.#isAccepted) return;
    // Whatever the verdict: waiting for its turn could mean waiting for itself.
    await this.objection();
    this.#isAccepted = this.rejection === undefined;
  }

  /** What the registry has against the login itself. If nothing, then a refusal was about a repository. */
  async objection(): Promise<string | undefined> {
    return this.rejection ?? this.#objectionAfter(undefined);
  }

  /** A 400 to the login alone counts only if the request before it, with the `status`, got a 400 too. */
  async #objectionAfter(status: number | undefined): Promise<string | undefined> {
    if (!this.#verdict || this.#verdict.at + VERDICT_LASTS_MS < Date.now()) {
      const objection = this.#logIn().then(async (response) =>
        isRefusal(response) || response.status === BAD_REQUEST
          ? { status: response.status, answer: await describeAnswer(response) }
          : response.discard().then(() => undefined),
      );
      objection.catch(() => (this.#verdict = undefined));
      this.#verdict = { at: Date.now(), objection };
    }
    const objection = await this.#verdict.objection;
    return objection?.status === BAD_REQUEST && status !== BAD_REQUEST ? undefined : objection?.answer;
  }

  async #judge(response: HttpResponse): Promise<void> {
    const answer = await describeAnswer(response);
    // Nexus answers 403 where only rights are lacking, so its 401 needs no second opinion.
    const isNexus = /\bNexus\b/.test(`${response.header('server')} ${response.header('www-authenticate')}`);
    const objection = isNexus && response.status === 401 ? answer : await this.#objectionAfter(response.status);
    if (objection === undefined) this.#isAccepted = true;
    // The answer to a HEAD request has no words.
    else this.rejection = objection.length > answer.length ? objection : answer;
  }
}
