// Reached only through import(), so that a run without a network does not load Node's.
import http from 'node:http';
import type { AgentOptions } from 'node:https';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions, SecureContext } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { PipelineError, TransientError } from '../errors.js';
import { connectionFailure, silence } from './failures.js';
import { portOf } from './proxy.js';
import { secureContextOf, type TlsSettings } from './tls.js';

/** Shorter than servers wait, so that a request seldom meets a connection that is being closed. */
const UNUSED_CONNECTION_MS = 4000;

export interface Route {
  readonly url: URL;
  readonly proxy: URL | undefined;
  readonly tls: TlsSettings;
  readonly idleTimeoutMs: number;
}

/** The connections to one origin. `lifetime` ends the tunnels that are still being opened. */
export async function createAgent(route: Route, lifetime: AbortSignal): Promise<http.Agent> {
  const { url, proxy } = route;
  const isSecure = url.protocol === 'https:';
  const secureContext = isSecure || proxy?.protocol === 'https:' ? await secureContextOf(route.tls) : undefined;
  const agent = await newAgent(url, { keepAlive: true, timeout: UNUSED_CONNECTION_MS, secureContext });
  if (!proxy) return agent;
  const connect = async (options: ConnectionOptions): Promise<Duplex> => {
    const socket = await openTunnel({ ...route, proxy }, secureContext, lifetime);
    return isSecure ? (await import('node:tls')).connect({ ...options, socket }) : socket;
  };
  return Object.assign(agent, {
    createConnection: (options: ConnectionOptions, done: (error: unknown, socket?: Duplex) => void): void =>
      void connect(options).then((socket) => done(null, socket), done),
  });
}

async function newAgent({ protocol }: URL, options: AgentOptions): Promise<http.Agent> {
  return protocol === 'https:' ? new (await import('node:https')).Agent(options) : new http.Agent(options);
}

async function openTunnel(
  { url, proxy, idleTimeoutMs }: Route & { readonly proxy: URL },
  secureContext: SecureContext | undefined,
  signal: AbortSignal,
): Promise<Duplex> {
  const { auth, hostname, port } = urlToHttpOptions(proxy);
  const target = `${url.hostname}:${portOf(url)}`;
  const login = auth && { 'proxy-authorization': `Basic ${Buffer.from(auth).toString('base64')}` };
  const request = http.request({
    // The proxy's certificate must name the proxy, and not the host in the header.
    agent: await newAgent(proxy, { secureContext, servername: hostname && !isIP(hostname) ? hostname : '' }),
    protocol: proxy.protocol,
    hostname,
    port,
    method: 'CONNECT',
    path: target,
    headers: { host: target, connection: 'keep-alive', ...login },
    timeout: idleTimeoutMs,
    signal,
  });
  return new Promise((resolve, reject) => {
    request.on('timeout', () => request.destroy(silence(proxy)));
    request.on('error', (error) => reject(connectionFailure(proxy, error)));
    request.on('connect', ({ statusCode = 0 }, socket) => {
      if (statusCode === 200) return resolve(socket.setTimeout(0));
      socket.destroy();
      const cure = 'Check HTTPS_PROXY and its login, or list the host in NO_PROXY.';
      const Failure = statusCode >= 500 ? TransientError : PipelineError;
      reject(new Failure('NETWORK', `the proxy answered ${statusCode} when asked for ${url.host}. ${cure}`));
    });
    request.end();
  });
}
