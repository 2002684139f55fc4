// Where the Docker daemon listens, and how to connect to it.
import { readFile } from 'node:fs/promises';
import type https from 'node:https';
import path from 'node:path';
import * as z from 'zod';
import { hashHex } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import { ifExists, statOf } from '../../base/files/files.js';
import { tryReadJson } from '../../base/files/json-file.js';
import type { Environment } from '../../base/task.js';
import { defaultDockerConfigFile, readDockerConfig } from '../../config/docker-config.js';
import { withoutLogin } from '../../oci/image-reference.js';

const DEFAULT_HOST = process.platform === 'win32' ? 'npipe:////./pipe/docker_engine' : 'unix:///var/run/docker.sock';

const contextSchema = z.object({ Endpoints: z.object({ docker: z.object({ Host: z.string() }) }) });

interface Endpoint {
  readonly host: string;
  /** The folder of ca.pem, cert.pem and key.pem, if TLS is used. */
  readonly certificates?: string;
}

/** As the docker command decides: DOCKER_HOST, else the current context, else the usual socket. */
export async function endpointOf(env: Environment): Promise<Endpoint> {
  const configFile = defaultDockerConfigFile(env);
  const home = path.dirname(configFile);
  if (env.DOCKER_HOST)
    return { host: env.DOCKER_HOST, certificates: env.DOCKER_TLS_VERIFY ? env.DOCKER_CERT_PATH || home : undefined };

  const context = env.DOCKER_CONTEXT || (await readDockerConfig(configFile))?.currentContext;
  if (!context || context === 'default') return { host: DEFAULT_HOST };
  const metadataFile = path.join(home, 'contexts', 'meta', hashHex(context), 'meta.json');
  const metadata = contextSchema.safeParse(await tryReadJson(metadataFile)).data;
  if (!metadata)
    throw new InputError(`the Docker context "${context}" does not exist. Choose another, or set DOCKER_HOST.`);
  const certificates = path.join(home, 'contexts', 'tls', hashHex(context), 'docker');
  return { host: metadata.Endpoints.docker.Host, certificates: (await statOf(certificates)) && certificates };
}

export async function connectionTo({ host, certificates }: Endpoint): Promise<https.RequestOptions> {
  const [, scheme = 'tcp', address = ''] = /^(?:(\w+):\/\/)?(.*)$/s.exec(host) ?? [];
  if (scheme === 'unix') return { socketPath: address };
  if (scheme === 'npipe') return { socketPath: address.replaceAll('/', '\\') };
  const url = ['tcp', 'http', 'https'].includes(scheme) ? URL.parse(`tcp://${address}`) : null;
  if (!url?.hostname) {
    const message = `the Docker host ${withoutLogin(host)} cannot be used. Write unix:///path or tcp://host:port; forward the socket of an ssh:// host.`;
    throw new InputError(message, { code: 'UNSUPPORTED' });
  }
  const hostname = url.hostname.replace(/^\[|\]$/g, '');
  if (!certificates && scheme !== 'https') return { hostname, port: url.port || 2375 };
  const pem = async (name: string): Promise<Buffer | undefined> =>
    certificates ? ifExists(readFile(path.join(certificates, `${name}.pem`))) : undefined;
  return {
    protocol: 'https:',
    hostname,
    port: url.port || 2376,
    ca: await pem('ca'),
    cert: await pem('cert'),
    key: await pem('key'),
  };
}
