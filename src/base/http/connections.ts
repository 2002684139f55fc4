import { setMaxListeners } from 'node:events';
import type { Agent, IncomingMessage } from 'node:http';
import { Memo, once } from '../concurrency.js';
import type { Environment } from '../task.js';
import type { Exchange } from './exchange.js';
import { connectionFailure } from './failures.js';
import { proxyFor } from './proxy.js';
import { fingerprintOf, type TlsSettings } from './tls.js';

const loadExchange = once(() => import('./exchange.js'));

/** Connection pools, one for each origin and set of TLS settings. */
export class Connections {
  readonly #env: Environment;
  readonly #agents = new Memo<Agent>();
  readonly #lifetime = new AbortController();

  constructor(env: Environment) {
    this.#env = env;
    setMaxListeners(0, this.#lifetime.signal);
  }

  async send(request: Exchange, tls: TlsSettings): Promise<IncomingMessage> {
    const { url, idleTimeoutMs } = request;
    const { signal } = this.#lifetime;
    try {
      const agent = await this.#agents.get(`${url.origin} ${fingerprintOf(tls)}`, async () => {
        const { createAgent } = await import('./agent.js');
        const created = await createAgent({ url, proxy: proxyFor(url, this.#env), tls, idleTimeoutMs }, signal);
        signal.addEventListener('abort', () => created.destroy());
        return created;
      });
      const { exchange } = await loadExchange();
      signal.throwIfAborted();
      return await exchange(agent, request);
    } catch (error) {
      throw connectionFailure(url, error);
    }
  }

  close(): void {
    this.#lifetime.abort();
  }
}
