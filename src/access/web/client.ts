import { unescape } from 'node:querystring';
import { collect, type ByteStream } from '../../base/streams/bytes.js';
import { once } from '../../base/async/concurrency.js';
import { PipelineError, TransientError, type ErrorCode } from '../../base/errors.js';
import { gunzip } from '../../base/streams/gzip.js';
import type { HttpRequest, HttpResponse } from '../../base/http/client.js';
import { readResuming } from '../../base/http/resume.js';
import { limits } from '../../base/limits.js';
import { withProgress } from '../../base/streams/progress.js';
import { withRetries } from '../../base/async/retry.js';
import type { Properties } from '../../config/consumers.js';
import { consumerOf, type CredentialLookup } from '../../config/credentials.js';
import type { Blob } from '../../oci/store.js';
import type { Session } from '../../repository/session.js';
import { spooledBlob } from '../content/content.js';
import { checksummed, type Checksum } from './checksum.js';
import { isEncoded, reasonIn } from './reason.js';
import { presenting } from './login-trial.js';
import { displayUrl } from './url.js';

export interface WebService {
  /** OCM's consumer type, such as `wget` or `NpmRegistry`. */
  readonly consumerType: string;
  /** Credentials are looked up for this address, and go to its origin alone. */
  readonly home: URL;
  /** A further origin of the same service that gets them. */
  readonly alsoTrusted?: string;
  /** A PEM certificate to trust. One that a stranger named does not count where credentials would be sent. */
  readonly ca?: { readonly pem: string; readonly isOwn: boolean };
  readonly isAnonymous?: boolean;
  /** A token is sent as the password of this user, unless the login names one; as Bearer only if that is refused. */
  readonly tokenUser?: string;
}

type WebRequest = Pick<HttpRequest, 'url' | 'method' | 'headers' | 'body' | 'followRedirects' | 'lane'>;

interface DownloadOptions {
  readonly checksum?: Checksum;
  /** Takes the bytes as they come, even if the server labels them `Content-Encoding: gzip`. */
  readonly keepsEncoding?: boolean;
}

interface Download {
  readonly blob: Blob;
  /** Where it came from, after redirects. */
  readonly url: URL;
  /** Without parameters. */
  readonly contentType?: string;
}

class CannotResume extends PipelineError {}

/** Talks to one service over HTTP: with its credentials, again after a passing failure, and with errors in words. */
export class WebClient {
  readonly #session: Session;
  readonly #service: WebService;
  readonly #login = once(() => this.#findLogin());
  #wantsBearer = false;

  constructor(session: Session, service: WebService) {
    this.#session = session;
    this.#service = service;
  }

  /** Sends a request and reads its answer, both again if need be. A refusal is thrown: NOT_FOUND, CONFLICT and so on. */
  exchange<T>(request: WebRequest, read: (response: HttpResponse) => Promise<T>): Promise<T> {
    return this.#retrying(request.url, async () => read(await this.#send(request)));
  }

  /** A listing or another answer that is small enough to hold. */
  document(request: WebRequest, limit: number = limits.documentBytes): Promise<{ bytes: Buffer; url: URL }> {
    const what = displayUrl(request.url);
    return this.exchange(request, async (response) => ({
      bytes: await collect(isEncoded(response) ? gunzip(response.body, what) : response.body, limit, what),
      url: response.url,
    }));
  }

  /** Into a temporary file. A broken download goes on at its offset if the content is provably the same, else starts over. */
  download(request: WebRequest, options: DownloadOptions = {}): Promise<Download> {
    return this.#retrying(request.url, () =>
      this.#download({ ...request, lane: 'download' }, options).catch((error: unknown) => {
        throw error instanceof CannotResume ? new TransientError('NETWORK', error.message) : error;
      }),
    );
  }

  async #retrying<T>(url: URL, attempt: () => Promise<T>): Promise<T> {
    return withRetries(await this.#session.http.settingsFor(url), this.#session.task.signal, attempt);
  }

  async #download(request: WebRequest, { checksum, keepsEncoding }: DownloadOptions): Promise<Download> {
    const { task, http } = this.#session;
    const what = displayUrl(request.url);
    const first = await this.#send(request);
    const size = request.method === 'HEAD' ? 0 : Number(first.header('content-length') ?? NaN);
    let unread: HttpResponse | undefined = first;
    const open = async (range: string | undefined): Promise<HttpResponse> => {
      const response = unread ?? (await this.#resume(request, range, validatorOf(first), checksum !== undefined));
      unread = undefined;
      return response;
    };
    if (size > 0) task.progress({ total: size });
    const policy = await http.settingsFor(request.url);
    let bytes: ByteStream = withProgress(
      task,
      readResuming({ open, policy, signal: task.signal, size: size >= 0 ? size : undefined }),
      { knowsTotal: size > 0 },
    );
    if (isEncoded(first) && !keepsEncoding) bytes = gunzip(bytes, what);
    try {
      const blob = await spooledBlob(task, checksummed(bytes, checksum, what), what);
      return {
        blob,
        url: first.url,
        contentType: first
          .header('content-type')
          ?.replace(/\s*;.*/s, '')
          .toLowerCase(),
      };
    } finally {
      await unread?.discard();
    }
  }

  async #resume(
    request: WebRequest,
    range: string | undefined,
    validator: string | undefined,
    hasChecksum: boolean,
  ): Promise<HttpResponse> {
    const broken = new CannotResume('NETWORK', `the download of ${displayUrl(request.url)} broke off.`);
    if ((request.method ?? 'GET') !== 'GET' || (validator === undefined && !hasChecksum)) throw broken;
    const response = await this.#send({ ...request, headers: { ...request.headers, range } });
    if (validatorOf(response) === validator) return response;
    await response.discard();
    throw broken;
  }

  async #send(request: WebRequest): Promise<HttpResponse> {
    const { http, task } = this.#session;
    const { ca } = this.#service;
    const properties = this.#isHome(request.url) ? (await this.#login()).credential?.properties : undefined;
    const trusted = [properties?.certificateAuthority, ca && (ca.isOwn || !properties) ? ca.pem : undefined];
    const tls = {
      ca: trusted.filter((pem): pem is string => !!pem),
      ...(properties?.certificate && { cert: properties.certificate, key: properties.privateKey }),
    };
    const send = (user: string | undefined): Promise<HttpResponse> => {
      const headers = { authorization: properties && this.#authorization(properties, user), ...request.headers };
      return presenting(task, request.url, headers.authorization, () =>
        http.send({ ...request, headers, tls, signal: task.signal }),
      );
    };
    const isAccepted = ({ status }: HttpResponse): boolean => status < (request.followRedirects === false ? 400 : 300);
    const tokenUser = this.#wantsBearer || !properties || !tokenOf(properties) ? undefined : this.#service.tokenUser;
    const response = await send(tokenUser);
    if (isAccepted(response)) return response;
    const refusal = await this.#refusal(request, response);
    if (tokenUser === undefined || refusal.code !== 'UNAUTHORIZED') throw refusal;
    const second = await send(undefined);
    this.#wantsBearer = isAccepted(second);
    if (this.#wantsBearer) return second;
    await second.discard();
    throw refusal;
  }

  #isHome({ origin }: URL): boolean {
    return origin === this.#service.home.origin || origin === this.#service.alsoTrusted;
  }

  async #findLogin(): Promise<CredentialLookup> {
    const { home, consumerType, isAnonymous } = this.#service;
    if (home.username === '' && home.password === '') {
      return isAnonymous ? { searched: [] } : this.#session.config.credentials.find(consumerOf(consumerType, home));
    }
    const [username = '', password = ''] = [home.username, home.password].map((part) => unescape(part));
    this.#session.task.hideSecret(password || username);
    return { searched: [], credential: { properties: { username, password }, origin: 'the URL' } };
  }

  #authorization(properties: Properties, tokenUser: string | undefined): string | undefined {
    const token = tokenOf(properties);
    if (token && tokenUser === undefined) return `Bearer ${token}`;
    const [username, password] = [properties.username || tokenUser, token || properties.password];
    if (!username && !password) return undefined;
    const encoded = Buffer.from(`${username ?? ''}:${password ?? ''}`).toString('base64');
    this.#session.task.hideSecret(encoded);
    return `Basic ${encoded}`;
  }

  async #refusal(request: WebRequest, response: HttpResponse): Promise<PipelineError> {
    const { status, url } = response;
    const words = await reasonIn(response);
    const answer = `${url.host} answered ${status}${words ? ` (${words})` : ''}`;
    const failure = (code: ErrorCode, reason: string): PipelineError =>
      new PipelineError(code, `cannot ${request.method ?? 'GET'} ${displayUrl(request.url)}: ${reason}`);
    if (status === 401 || status === 403) return failure('UNAUTHORIZED', `${answer}. ${await this.#aboutLogin(url)}`);
    if (status !== 404 && status !== 410) return failure(status === 409 ? 'CONFLICT' : 'REJECTED', `${answer}.`);
    const cure = (await this.#login()).credential ? '' : `; if it is private, add credentials for ${url.host}`;
    return failure(
      'NOT_FOUND',
      `it does not exist (${status}${/^(?:404\W*)?(?:not found)?$/i.test(words) ? '' : `: ${words}`}). Check the address${cure}.`,
    );
  }

  async #aboutLogin(url: URL): Promise<string> {
    const { home, consumerType, isAnonymous } = this.#service;
    if (!this.#isHome(url)) return `The credentials for ${home.host} are never sent to another host.`;
    const { credential, searched } = await this.#login();
    if (credential) return `The credentials from ${credential.origin} were refused; check them and their rights.`;
    if (isAnonymous) return 'Such a request from a stored descriptor is sent without credentials.';
    const places = searched.length > 0 ? ` Searched: ${searched.join(', ')}.` : '';
    return `No credentials for ${home.host} were found.${places} Add a consumer of type ${consumerType} to .ocmconfig.`;
  }
}

function tokenOf({ token, identityToken }: Properties): string | undefined {
  return token || identityToken;
}

/** What changes when the content does. */
function validatorOf(response: HttpResponse): string | undefined {
  return response.header('etag') ?? response.header('last-modified');
}
