import { setMaxListeners } from 'node:events';
import { Memo } from '../base/async/concurrency.js';
import { HttpClient, type HostSettings } from '../base/http/client.js';
import { withOwnTls } from '../base/http/tls.js';
import { readSetting } from '../base/setting.js';
import type { Task } from '../base/task.js';
import { parseDuration } from '../base/text/units.js';
import type { Config } from '../config/model.js';
import { hostSettings } from '../config/network-settings.js';
import { formatRegistry, type RegistryAddress } from '../oci/image-reference.js';
import { RegistryClient, type Surroundings } from '../oci/registry/client.js';
import type { LoginLookup } from '../oci/registry/login.js';
import { Ecr } from './ecr.js';

/** The connections and tokens of a run. */
export class Network {
  readonly http: HttpClient;
  readonly #config: Config;
  readonly #ecr: Ecr;
  readonly #surroundings: Surroundings;
  readonly #registries = new Map<string, RegistryClient>();
  readonly #lifetime = new AbortController();

  constructor(task: Task, config: Config) {
    const settings = new Memo<HostSettings>();
    setMaxListeners(0, this.#lifetime.signal);
    this.http = new HttpClient(task.hostEnv, (url) =>
      settings.get(url.origin, async () => {
        const general = await hostSettings(url, task.hostEnv, config);
        return { ...general, tls: withOwnTls(general.tls, await config.tlsFor(url)) };
      }),
    );
    this.#config = config;
    this.#ecr = new Ecr(task, this.http, this.#lifetime.signal);
    this.#surroundings = {
      http: this.http,
      lifetime: this.#lifetime.signal,
      logins: {
        hideSecret: (value) => task.hideSecret(value),
        warn: (message) => task.warn(message),
        find: (...asked) => this.#findLogin(...asked),
      },
      writeLagMs: (host) =>
        readSetting(task.hostEnv, 'OCM_PIPELINE_WRITE_LAG', { host, fallback: '10s', parse: parseDuration }),
      registry: (address) => this.registry(address),
      createRepository: (registry, repository) => this.#ecr.createRepository(registry, repository),
    };
  }

  registry({ scheme, host }: RegistryAddress): RegistryClient {
    const key = formatRegistry({ scheme, host });
    const client = this.#registries.get(key) ?? new RegistryClient({ scheme, host }, this.#surroundings);
    this.#registries.set(key, client);
    return client;
  }

  close(): void {
    this.#lifetime.abort();
    this.http.close();
  }

  async #findLogin(address: RegistryAddress, path: string, renewedAfter?: number): Promise<LoginLookup> {
    const consumer = { type: 'OCIRegistry', ...address, path };
    const { credential, searched } = await this.#config.credentials.find(consumer, renewedAfter);
    const { password, identityToken, registryToken } = credential?.properties ?? {};
    // An entry may hold no more than a certificate.
    if (credential && (password ?? identityToken ?? registryToken) !== undefined)
      return {
        searched,
        login: { ...credential.properties, origin: credential.origin, isBorrowed: credential.isBorrowed },
      };
    const fromAws = await this.#ecr.login(address, renewedAfter);
    return { login: fromAws.login, searched: [...searched, ...fromAws.searched] };
  }
}
