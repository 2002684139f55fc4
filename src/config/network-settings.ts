import { readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import { InputError } from '../base/errors.js';
import { ifExists } from '../base/files/files.js';
import type { HostSettings } from '../base/http/client.js';
import type { TlsSettings } from '../base/http/tls.js';
import { readSetting } from '../base/setting.js';
import type { Environment } from '../base/task.js';
import { parseDuration } from '../base/text/units.js';
import { defaultDockerConfigFile } from './docker-config.js';
import { ANY_HOST, type Config } from './model.js';

function parseCount(least: number): (text: string) => number | undefined {
  return (text) => (/^\d+$/.test(text) && Number(text) >= least ? Number(text) : undefined);
}

export function idleTimeoutFor(env: Environment, host?: string, configured?: number): number {
  return readSetting(env, 'OCM_PIPELINE_IDLE_TIMEOUT', { host, configured, fallback: '2m', parse: parseDuration });
}

export async function hostSettings(
  url: URL,
  env: Environment,
  config: Pick<Config, 'connections' | 'rootCertificates'>,
): Promise<HostSettings> {
  const withPort = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`;
  const { connections } = config;
  const profile = { ...connections.get(ANY_HOST), ...(connections.get(withPort) ?? connections.get(url.hostname)) };
  const setting = (name: string, fallback: string, parse: (text: string) => number | undefined, configured?: number) =>
    readSetting(env, `OCM_PIPELINE_${name}`, { host: url.host, configured, fallback, parse });
  const own = url.protocol === 'https:' ? await certificatesFor(url.host, env) : {};
  return {
    connections: setting('CONNECTIONS', '32', parseCount(1)),
    // A number that the user has set does not grow.
    mostConnections: setting('CONNECTIONS', '128', parseCount(1)),
    idleTimeoutMs: idleTimeoutFor(env, url.host, profile.idleTimeoutMs),
    retries: setting('RETRIES', '6', parseCount(0), profile.retries),
    firstDelayMs: setting('RETRY_DELAY', '200ms', parseDuration, profile.firstDelayMs),
    tls: { ...own, ca: [...config.rootCertificates, ...(own.ca ?? [])], trustsAnyServer: profile.trustsAnyServer },
  };
}

/** As Docker lays them out: `certs.d/<host>/` holds CAs as `*.crt`, and a client's `*.cert` with its `*.key`. */
async function certificatesFor(host: string, env: Environment): Promise<TlsSettings> {
  for (const root of [path.dirname(defaultDockerConfigFile(env)), '/etc/docker', '/etc/containers']) {
    const folder = path.join(root, 'certs.d', host);
    // A folder of another user is as good as none.
    const names = (await readdir(folder).catch(() => undefined))?.sort();
    if (!names) continue;
    const read = (name: string): Promise<string> => readFile(path.join(folder, name), 'utf8');
    const client = names.find((name) => name.endsWith('.cert'));
    const key = client && (await ifExists(read(client.replace(/cert$/, 'key'))));
    if (client && !key)
      throw new InputError(`${path.join(folder, client)} has no .key file beside it. Add the certificate's key.`);
    return {
      ca: await Promise.all(names.filter((name) => name.endsWith('.crt')).map(read)),
      cert: client && (await read(client)),
      key,
    };
  }
  return {};
}
