import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { Memo } from '../async/concurrency.js';
import type { Environment } from '../task.js';
import type { Exchange } from './exchange.js';
import { connectionFailure } from './failures.js';
import type { Pool } from './pool.js';
import { fingerprintOf, type TlsSettings } from './tls.js';

/** Connection pools, one for each origin and set of TLS settings. */
export class Connections {
  readonly #env: Environment;
  readonly #pools = new Memo<Pool>();
  readonly #lifetime = new AbortController();

  constructor(env: Environment) {
    this.#env = env;
    setMaxListeners(0, this.#lifetime.signal);
  }

  async send(request: Exchange, tls: TlsSettings): Promise<IncomingMessage> {
    const { url, idleTimeoutMs } = request;
    const { signal } = this.#lifetime;
    try {
      const pool = await this.#pools.get(`${url.origin} ${fingerprintOf(tls)}`, async () => {
        const { Pool } = await import('./pool.js');
        return new Pool({ url, tls, idleTimeoutMs, env: this.#env }, signal);
      });
      signal.throwIfAborted();
      return await pool.send(request);
    } catch (error) {
      throw connectionFailure(url, error);
    }
  }

  close(): void {
    this.#lifetime.abort();
  }
}
