// Reached only through import(), so that a run without a network does not load Node's.
import http from 'node:http';
import type { Duplex } from 'node:stream';
import { Connector, type Route } from './connector.js';
import { StaleConnection, exchange, type Exchange } from './exchange.js';
import { isProxysOwn, loginHeaders, proxyFor, proxyRefusal, refusalText, type Proxy } from './proxy.js';

/** Shorter than servers wait, so that a request seldom meets a connection that is being closed. */
const UNUSED_CONNECTION_MS = 4000;
/** A proxy's cache would show a tag where it was, or a blob that is gone. */
const PAST_CACHES = { 'cache-control': 'no-cache, no-transform', pragma: 'no-cache' };

/** The connections to one origin. They end with `lifetime`. */
export class Pool {
  readonly #agent: http.Agent;
  /** The proxy that is handed whole requests, as for plain HTTP. */
  readonly #forwarder: Proxy | undefined;

  constructor(route: Omit<Route, 'proxy'>, lifetime: AbortSignal) {
    const { url, env } = route;
    const proxy = proxyFor(url, env);
    const connector = new Connector({ ...route, proxy });
    const isSecure = url.protocol === 'https:';
    this.#forwarder = isSecure ? undefined : proxy;
    this.#agent = Object.assign(new http.Agent({ keepAlive: true, timeout: UNUSED_CONNECTION_MS }), {
      protocol: url.protocol,
      defaultPort: isSecure ? 443 : 80,
      createConnection: (_options: unknown, done: (error: unknown, socket?: Duplex) => void): void =>
        void connector.open(lifetime).then((socket) => done(null, socket), done),
    });
    lifetime.addEventListener('abort', () => this.#agent.destroy());
  }

  async send(request: Exchange): Promise<http.IncomingMessage> {
    const proxy = this.#forwarder;
    if (!proxy) return this.#exchange(request);
    const { url, path = url.pathname + url.search } = request;
    const headers = { ...PAST_CACHES, ...request.headers, ...loginHeaders(proxy) };
    const answer = await this.#exchange({ ...request, path: url.origin + path, headers });
    if (isProxysOwn(answer)) throw proxyRefusal(proxy, url, answer, await refusalText(answer, answer));
    return answer;
  }

  /** A connection that died while it waited says nothing of the server, so that request goes again at once. */
  async #exchange(request: Exchange): Promise<http.IncomingMessage> {
    try {
      return await exchange(this.#agent, request);
    } catch (error) {
      if (!(error instanceof StaleConnection)) throw error;
      // Whatever ended it has most likely ended those that waited with it.
      for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
      return exchange(this.#agent, request);
    }
  }
}
