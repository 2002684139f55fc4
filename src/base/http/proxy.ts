import { InputError } from '../errors.js';
import type { Environment } from '../task.js';

/** The proxy that the environment names for an address, if any. HTTP_PROXY serves HTTPS too if it stands alone. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const variable = (name: string): string => env[name.toLowerCase()] || env[name] || '';
  const name = url.protocol === 'https:' && variable('HTTPS_PROXY') ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  if (!variable(name) || isLoopback(url.hostname) || isListed(url, variable('NO_PROXY'))) return undefined;
  const proxy = URL.parse(variable(name).replace(/^(?!\w+:\/\/)/, 'http://'));
  if (proxy && /^https?:$/.test(proxy.protocol)) return proxy;
  // Not repeated, since it may hold a login.
  throw new InputError(`${name} is not the address of an HTTP proxy. Write one such as http://proxy.example.com:3128.`);
}

export function portOf({ port, protocol }: URL): string {
  return port || (protocol === 'https:' ? '443' : '80');
}

/** As in Docker and Go programs, a proxy is never asked for this machine itself. */
function isLoopback(hostname: string): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127\.\d+\.\d+\.\d+$/.test(hostname);
}

/** An entry stands for a host and all below it, at any port unless it names one. */
function isListed(url: URL, list: string): boolean {
  const hostname = url.hostname.replace(/\.$/, '');
  return list.split(/[,\s]+/).some((entry) => {
    const bracketed = /^[^[]*:.*:/.test(entry) ? `[${entry}]` : entry;
    const [, host, port = portOf(url)] = /^(?:\*?\.)?(.+?)\.?(?::(\d+))?$/.exec(bracketed.toLowerCase()) ?? [];
    return host !== undefined && port === portOf(url) && (host === '*' || `.${hostname}`.endsWith(`.${host}`));
  });
}
