import { setMaxListeners } from 'node:events';
import { Memo } from '../base/concurrency.js';
import { HttpClient, type HostSettings } from '../base/http/client.js';
import { withOwnTls } from '../base/http/tls.js';
import type { Task } from '../base/task.js';
import type { Config } from '../config/model.js';
import { formatRegistry, type RegistryAddress } from '../oci/image-reference.js';
import type { LoginSource } from '../oci/registry/authenticator.js';
import { RegistryClient } from '../oci/registry/client.js';
import { hostSettings } from './network-settings.js';

/** The connections and tokens of a run. */
export class Network {
  readonly http: HttpClient;
  readonly #logins: LoginSource;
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
    this.#logins = {
      hideSecret: (value) => task.hideSecret(value),
      async find(address, path, renewedAfter) {
        const { credential, searched } = await config.credentials.find(
          { type: 'OCIRegistry', ...address, path },
          renewedAfter,
        );
        return { searched, login: credential && { ...credential.properties, origin: credential.origin } };
      },
    };
  }

  registry({ scheme, host }: RegistryAddress): RegistryClient {
    const key = formatRegistry({ scheme, host });
    const client =
      this.#registries.get(key) ?? new RegistryClient({ scheme, host }, this.http, this.#logins, this.#lifetime.signal);
    this.#registries.set(key, client);
    return client;
  }

  close(): void {
    this.#lifetime.abort();
    this.http.close();
  }
}
