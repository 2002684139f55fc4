import { readFile } from 'node:fs/promises';
import type { Dispatcher } from 'undici';
import { stableJson } from '../json.js';
import type { Environment } from '../task.js';

export interface TlsSettings {
  /** PEM certificates trusted beside the usual ones. */
  readonly ca?: readonly string[];
  readonly cert?: string;
  readonly key?: string;
}

/** Connection pools, one for each set of TLS settings. */
export class Dispatchers {
  readonly #env: Environment;
  readonly #pools = new Map<string, Promise<Dispatcher>>();

  constructor(env: Environment) {
    this.#env = env;
  }

  get(url: URL, tls: TlsSettings, connectTimeoutMs: number): Promise<Dispatcher> {
    const direct = isLoopback(url.hostname);
    const key = stableJson([direct, tls, connectTimeoutMs]);
    const pool = this.#pools.get(key) ?? this.#create(direct, tls, connectTimeoutMs);
    this.#pools.set(key, pool);
    return pool;
  }

  async close(): Promise<void> {
    for (const pool of this.#pools.values()) await (await pool).destroy();
  }

  async #create(direct: boolean, { ca, cert, key }: TlsSettings, timeout: number): Promise<Dispatcher> {
    const connect = {
      cert,
      key,
      timeout,
      ca: ca?.length ? [...(await usualAuthorities()), ...ca] : undefined,
    };
    const variable = (name: string): string => this.#env[name.toLowerCase()] || this.#env[name] || '';
    const proxy = (name: string): string => variable(name).replace(/^(?!$|\w+:\/\/)/, 'http://');
    const [httpProxy, httpsProxy] = [proxy('HTTP_PROXY'), proxy('HTTPS_PROXY')];
    if (direct || (!httpProxy && !httpsProxy)) return (await import('./direct-agent.js')).directAgent({ connect });
    const { EnvHttpProxyAgent } = await import('./proxy-agent.js');
    return new EnvHttpProxyAgent({
      httpProxy,
      httpsProxy,
      noProxy: variable('NO_PROXY'),
      connect,
      requestTls: connect,
    });
  }
}

/** Naming any CA makes Node drop its own, and its list of those lacks the ones in NODE_EXTRA_CA_CERTS. */
async function usualAuthorities(): Promise<string[]> {
  const { rootCertificates } = await import('node:tls');
  const file = process.env.NODE_EXTRA_CA_CERTS;
  // Node has warned already if it cannot be read.
  const extra = file ? await readFile(file, 'utf8').catch(() => undefined) : undefined;
  return extra ? [...rootCertificates, extra] : [...rootCertificates];
}

/** As in Docker and Go programs, a proxy is never asked for this machine itself. */
function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127\.\d+\.\d+\.\d+$/.test(hostname);
}
