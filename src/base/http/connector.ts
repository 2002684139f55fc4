import { once as emitted } from 'node:events';
import http from 'node:http';
import type { Socket } from 'node:net';
import { PipelineError, TransientError } from '../errors.js';
import { readSetting } from '../setting.js';
import type { Environment } from '../task.js';
import { formatDuration, parseDuration } from '../text/units.js';
import { portOf } from './address.js';
import { Dialer } from './dial.js';
import { connectionFailure, silence } from './failures.js';
import type { Handshaker } from './handshake.js';
import { loginHeaders, proxyRefusal, refusalText, type Proxy } from './proxy.js';
import type { TlsSettings } from './tls.js';

export interface Route {
  readonly url: URL;
  readonly proxy: Proxy | undefined;
  readonly tls: TlsSettings;
  readonly idleTimeoutMs: number;
  readonly env: Environment;
}

/** Opens connections that are ready for a request to one origin: past the proxy and TLS, within one time limit. */
export class Connector {
  readonly #route: Route;
  readonly #dialer: Dialer;
  readonly #timeoutMs: number;
  readonly #handshakers = new Map<URL, Handshaker>();
  #wasReached = false;

  constructor(route: Route) {
    const { url, proxy, env } = route;
    const setting = { host: url.host, fallback: '30s', parse: (text: string) => parseDuration(text) || undefined };
    this.#route = route;
    this.#dialer = new Dialer(proxy?.url ?? url);
    this.#timeoutMs = readSetting(env, 'OCM_PIPELINE_CONNECT_TIMEOUT', setting);
  }

  async open(lifetime: AbortSignal): Promise<Socket> {
    const { url, proxy, idleTimeoutMs } = this.#route;
    const deadline = new AbortController();
    const { signal } = deadline;
    const giveUp = (): void => deadline.abort();
    const timer = setTimeout(giveUp, Math.min(this.#timeoutMs, idleTimeoutMs || Infinity, 2 ** 31 - 1));
    lifetime.addEventListener('abort', giveUp);
    let isProxyReached = false;
    const dial = (): Promise<Socket> => this.#dialer.dial(signal);
    const throughProxy = async (via: Proxy): Promise<Socket> => {
      const socket = await this.#secured(via.url, dial, signal).catch((error: unknown) => {
        throw connectionFailure(via.url, error, via.variable);
      });
      isProxyReached = true;
      // Proxies tunnel only to port 443 unless told otherwise, so plain HTTP is handed to them request by request.
      return url.protocol === 'https:' ? openTunnel(socket, via, url, signal) : socket;
    };
    try {
      const socket = await this.#secured(url, proxy ? () => throughProxy(proxy) : dial, signal);
      this.#wasReached = true;
      return socket;
    } catch (error) {
      throw signal.aborted ? this.#timeout(isProxyReached) : error;
    } finally {
      clearTimeout(timer);
      lifetime.removeEventListener('abort', giveUp);
    }
  }

  async #secured(url: URL, open: () => Promise<Socket>, signal: AbortSignal): Promise<Socket> {
    if (url.protocol !== 'https:') return open();
    const { Handshaker } = await import('./handshake.js');
    const handshaker = this.#handshakers.get(url) ?? new Handshaker(url, this.#route.tls, this.#route.env);
    this.#handshakers.set(url, handshaker);
    return handshaker.connect(open, signal);
  }

  /** A host that has never answered is behind a firewall rather than busy, so more tries would only add minutes. */
  #timeout(isProxyReached: boolean): PipelineError {
    const { url, proxy, idleTimeoutMs } = this.#route;
    if (idleTimeoutMs > 0 && idleTimeoutMs < this.#timeoutMs) return silence(proxy?.url ?? url);
    const [what, cure] = !proxy
      ? [
          url.host,
          `If a firewall is in the way, name your proxy in ${url.protocol === 'https:' ? 'HTTPS' : 'HTTP'}_PROXY`,
        ]
      : isProxyReached
        ? [`${url.host} through the proxy ${proxy.url.host}`, 'If the host is inside your network, list it in NO_PROXY']
        : [`the proxy ${proxy.url.host}`, `Check ${proxy.variable}`];
    const Failure = this.#wasReached ? TransientError : PipelineError;
    const problem = `connecting to ${what} timed out after ${formatDuration(this.#timeoutMs)}.`;
    return new Failure('NETWORK', `${problem} ${cure}; for a slow link, raise OCM_PIPELINE_CONNECT_TIMEOUT.`);
  }
}

async function openTunnel(socket: Socket, proxy: Proxy, url: URL, signal: AbortSignal): Promise<Socket> {
  const target = `${url.hostname}:${portOf(url)}`;
  const request = http.request({
    createConnection: () => socket,
    method: 'CONNECT',
    path: target,
    headers: { host: target, connection: 'keep-alive', 'user-agent': 'ocm-pipeline', ...loginHeaders(proxy) },
  });
  request.on('error', () => undefined).end();
  try {
    const [answer, , start] = (await emitted(request, 'connect', { signal })) as [http.IncomingMessage, Socket, Buffer];
    if (Math.floor((answer.statusCode ?? 0) / 100) === 2) return socket;
    socket.unshift(start);
    throw proxyRefusal(proxy, url, answer, await refusalText(answer, socket));
  } catch (error) {
    socket.destroy();
    throw connectionFailure(proxy.url, error, proxy.variable);
  }
}
