// The HTTP API of HashiCorp Vault and OpenBao.
import * as z from 'zod';
import { InputError, PipelineError } from '../../base/errors.js';
import { ask } from '../../base/http/ask.js';
import type { HttpClient } from '../../base/http/client.js';
import { quoteServer } from '../../base/http/failures.js';
import type { TlsSettings } from '../../base/http/tls.js';
import { tryParseJson, type JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { consumerOf, type Consumer, type Credential } from '../credentials.js';
import { segmentsOf } from '../identity.js';
import { ambientLogin } from './environment.js';

export interface VaultPlace {
  readonly address: string;
  readonly namespace?: string;
  readonly mountPath: string;
  readonly path?: string;
}

interface Means {
  readonly task: Pick<Task, 'hostEnv' | 'hideSecret'>;
  readonly http: HttpClient;
  readonly signal: AbortSignal;
  findLogin(consumer: Consumer): Promise<Credential | undefined>;
}

const loginAnswer = z.object({ auth: z.object({ client_token: z.string().min(1) }) });
const refusal = z.object({ errors: z.array(z.string()) });

export class VaultClient {
  readonly name: string;
  readonly #server: URL;
  readonly #namespace: string | undefined;
  readonly #means: Means;
  #tls: TlsSettings | undefined;
  #token: string | undefined;

  private constructor(server: URL, namespace: string | undefined, means: Means) {
    this.name = `Vault at ${server.host}`;
    this.#server = server;
    this.#namespace = namespace;
    this.#means = means;
  }

  /** Logs in with the configured credentials, or else with the token of Vault's own command line. */
  static async open({ address, namespace, mountPath, path }: VaultPlace, means: Means): Promise<VaultClient> {
    const server = URL.parse(address);
    if (!server || !/^https?:$/.test(server.protocol))
      throw new InputError("Vault's address is not a URL. Write one such as https://vault.example.com:8200.");
    const client = new VaultClient(server, namespace, means);
    const ambient = await ambientLogin(means.task.hostEnv, server);
    const attributes = { namespace, mountpath: mountPath };
    const login = await means.findLogin({ ...consumerOf('HashiCorpVault', server), path, attributes });
    client.#tls = ambient.tls;
    const token = (login && (await client.#tokenFor(login))) ?? ambient.token;
    if (!token)
      throw new PipelineError(
        'UNAUTHORIZED',
        `there is no login for ${client.name}. Set VAULT_ADDR and VAULT_TOKEN, or configure a consumer of type HashiCorpVault.`,
      );
    means.task.hideSecret(token);
    client.#token = token;
    return client;
  }

  /** `undefined` if there is nothing at that path. */
  read<T>(schema: z.ZodType<T>, path: readonly string[], query = ''): Promise<T | undefined> {
    return this.#send(schema, path, query);
  }

  async write<T>(schema: z.ZodType<T>, path: readonly string[], body: JsonObject): Promise<T> {
    const answer = await this.#send(schema, path, '', body);
    if (answer !== undefined) return answer;
    throw new PipelineError('NOT_FOUND', `${this.name} has nothing at ${path.join('/')}. Check that it is enabled.`);
  }

  /** `undefined` for an entry that holds no more than certificates. */
  async #tokenFor({ properties, origin }: Credential): Promise<string | undefined> {
    const { token, roleid, secretid, authmeth = token ? 'token' : (roleid ?? secretid) && 'approle' } = properties;
    if (authmeth === undefined) return undefined;
    if (authmeth === 'token' && token) return token;
    if (authmeth !== 'approle' || !roleid || !secretid)
      throw new InputError(
        `the login for ${this.name} from ${origin} is incomplete. Give "authmeth: token" with "token", or "authmeth: approle" with "roleid" and "secretid".`,
      );
    this.#means.task.hideSecret(secretid);
    const { auth } = await this.write(loginAnswer, ['auth/approle/login'], { role_id: roleid, secret_id: secretid });
    return auth.client_token;
  }

  async #send<T>(
    schema: z.ZodType<T>,
    path: readonly string[],
    query: string,
    body?: JsonObject,
  ): Promise<T | undefined> {
    const { http, signal } = this.#means;
    const segments = path.flatMap((part) => segmentsOf(part));
    const base = this.#server.origin + this.#server.pathname.replace(/\/+$/, '');
    const { status, body: bytes } = await ask(http, {
      url: new URL(`${base}/v1/${segments.map(encodeURIComponent).join('/')}${query}`),
      method: body ? 'POST' : 'GET',
      headers: { 'x-vault-token': this.#token, 'x-vault-namespace': this.#namespace, 'x-vault-request': 'true' },
      body: body && JSON.stringify(body),
      tls: this.#tls,
      // A login's secret is in its body, which a redirect would take along.
      followRedirects: false,
      signal,
    });
    if (status === 404) return undefined;
    const answer = tryParseJson(bytes.toString());
    const parsed = status === 200 ? schema.safeParse(answer).data : undefined;
    if (parsed !== undefined) return parsed;
    // Only its list of errors is quoted: anything else may hold secrets.
    const words = quoteServer(refusal.safeParse(answer).data?.errors.join(' ') ?? '');
    const isDenied = status === 401 || status === 403 || (status === 400 && !this.#token);
    const cure = isDenied
      ? 'Check the login, and that its policy allows this path.'
      : status < 400
        ? 'Check that the address is that of the active Vault server, and the path that of the right engine.'
        : '';
    throw new PipelineError(
      isDenied ? 'UNAUTHORIZED' : 'REJECTED',
      `${this.name} answered ${status}${words && ` (${words})`} for ${segments.join('/')}. ${cure}`.trim(),
    );
  }
}
