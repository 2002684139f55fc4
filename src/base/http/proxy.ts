import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import { InputError, PipelineError, TransientError } from '../errors.js';
import type { Environment } from '../task.js';
import { bareHostname, portOf } from './address.js';
import { quoteServer } from './failures.js';

const PAGE_BYTES = 32 * 1024;
const PAGE_WAIT_MS = 1000;

export interface Proxy {
  readonly url: URL;
  /** The variable that names it, for messages. */
  readonly variable: string;
}

/** The proxy that the environment names for an address, if any. HTTP_PROXY serves HTTPS too if it stands alone. */
export function proxyFor(url: URL, env: Environment): Proxy | undefined {
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || '').trim();
  const variable = url.protocol === 'https:' && read('HTTPS_PROXY') ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  if (!read(variable) || isLoopback(url.hostname) || isListed(url, read('NO_PROXY'))) return undefined;
  const proxy = URL.parse(read(variable).replace(/^(?!\w+:\/\/)/, 'http://'));
  if (proxy && /^https?:$/.test(proxy.protocol)) return { url: proxy, variable };
  // Not repeated, since it may hold a login.
  throw new InputError(
    `${variable} is not the address of an HTTP proxy. Write one such as http://proxy.example.com:3128.`,
  );
}

/** As in Docker and Go programs, a proxy is never asked for this machine itself. */
function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127\.\d+\.\d+\.\d+$/.test(hostname);
}

/** An entry is a range of addresses, or stands for a host and all below it, at any port unless it names one. */
function isListed(url: URL, list: string): boolean {
  const hostname = url.hostname.replace(/\.$/, '');
  return list.split(/[,\s]+/).some((entry) => {
    if (entry.includes('/')) return isInRange(bareHostname(url), entry);
    const bracketed = /^[^[]*:.*:/.test(entry) ? `[${entry}]` : entry;
    const [, host, port = portOf(url)] = /^(?:\*?\.)?(.+?)\.?(?::(\d+))?$/.exec(bracketed.toLowerCase()) ?? [];
    if (host === undefined || port !== portOf(url)) return false;
    // An IPv6 address has many spellings, and so has a name with letters beyond ASCII.
    const canonical = /[^\w.-]/.test(host) ? URL.parse(`http://${host}`)?.hostname : host;
    return host === '*' || (canonical !== undefined && `.${hostname}`.endsWith(`.${canonical}`));
  });
}

/** As in Go and curl, a name is not looked up for this: behind a proxy it often cannot be. */
function isInRange(address: string, range: string): boolean {
  const [, start = '', bits] = /^\[?(.*?)\]?\/(\d+)$/.exec(range) ?? [];
  const version = isIP(start);
  if (version === 0 || version !== isIP(address) || Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(start, Number(bits), family);
  return list.check(address, family);
}

function encodedLogin({ url: { username, password } }: Proxy): string | undefined {
  return username || password
    ? Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')
    : undefined;
}

export function loginHeaders(proxy: Proxy): Record<string, string> {
  const login = encodedLogin(proxy);
  return login ? { 'proxy-authorization': `Basic ${login}` } : {};
}

/** Whether a proxy made this answer up itself. Taken for the server's, it would blame a login, or mean "not there". */
export function isProxysOwn({ statusCode = 0, headers }: IncomingMessage): boolean {
  const isMarked = 'x-squid-error' in headers || /;\s*error=/.test(String(headers['proxy-status']));
  return statusCode === 407 || (statusCode >= 400 && isMarked);
}

/** Reads as much of a refusal's body as comes promptly, and ends its connection. */
export async function refusalText({ headers }: IncomingMessage, body: Readable): Promise<string> {
  const length = Math.min(PAGE_BYTES, Number(headers['content-length'] ?? Infinity));
  const timer = setTimeout(() => body.destroy(), length > 0 ? PAGE_WAIT_MS : 0);
  let text = Buffer.alloc(0);
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      text = Buffer.concat([text, chunk]);
      if (text.length >= length) break;
    }
  } catch {
    // What has come so far will do.
  }
  clearTimeout(timer);
  // Node does not undo the chunks of an answer to CONNECT.
  return headers['transfer-encoding'] ? text.toString().replace(/(?:^|\r\n)[\da-f]+\r\n/gi, '') : text.toString();
}

export function proxyRefusal(proxy: Proxy, url: URL, answer: IncomingMessage, body: string): PipelineError {
  const { statusCode = 0, statusMessage = '', headers } = answer;
  // Error pages like to repeat the request.
  const secrets = [encodedLogin(proxy), unescape(proxy.url.password)].filter((secret): secret is string => !!secret);
  const page = secrets.reduce((text, secret) => text.replaceAll(secret, '***'), body);
  const words = quoteServer(page.replace(/(:\/\/[^\s?"<]*)\?[^\s"<]*/g, '$1')) || quoteServer(statusMessage);
  const schemes = String(headers['proxy-authenticate'] ?? 'Basic');
  const cure =
    statusCode !== 407
      ? `Ask for ${url.host} to be let through, or list it in NO_PROXY.`
      : /\bbasic\b/i.test(schemes)
        ? `Check the login in ${proxy.variable}, which is written http://user:password@${proxy.url.host}.`
        : `It wants a login by ${quoteServer(schemes)}, but only Basic is supported. Put a relay such as Cntlm or Px before it.`;
  const Failure = statusCode >= 500 ? TransientError : PipelineError;
  const asked = `the proxy ${proxy.url.host} answered ${statusCode} when asked for ${url.host}`;
  return new Failure('NETWORK', `${asked}${words ? ` (${words})` : ''}. ${cure}`);
}
