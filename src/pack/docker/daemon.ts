import { readFile } from 'node:fs/promises';
import http from 'node:http';
import https from 'node:https';
import path from 'node:path';
import * as z from 'zod';
import { collect, watchStream, type ByteStream } from '../../base/bytes.js';
import { hashHex } from '../../base/digest.js';
import { InputError, PipelineError, messageOf, systemCode } from '../../base/errors.js';
import { ifExists, statOf } from '../../base/files.js';
import { quoteServer } from '../../base/http/failures.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import type { Environment, Task } from '../../base/task.js';
import { defaultDockerConfigFile } from '../../config/docker-config.js';
import { withoutLogin } from '../../oci/image-reference.js';

const DEFAULT_HOST = process.platform === 'win32' ? 'npipe:////./pipe/docker_engine' : 'unix:///var/run/docker.sock';

interface Endpoint {
  readonly host: string;
  /** The folder of ca.pem, cert.pem and key.pem, if TLS is used. */
  readonly certificates?: string;
}

/** The Engine API of Docker or Podman. It mostly listens on a socket, which the shared HTTP client does not reach. */
export class DockerDaemon {
  readonly name: string;
  readonly #task: Task;
  readonly #connection: https.RequestOptions;

  private constructor(task: Task, host: string, connection: https.RequestOptions) {
    this.name = `the Docker daemon at ${host}`;
    this.#task = task;
    this.#connection = connection;
  }

  static async of(task: Task): Promise<DockerDaemon> {
    const endpoint = await endpointOf(task.hostEnv);
    return new DockerDaemon(task, endpoint.host, await connectionTo(endpoint));
  }

  async imageId(image: string): Promise<string | undefined> {
    const answer = await this.#get(`/images/${image}/json`, (body) => collect(body, limits.documentBytes, image));
    if (!answer) return undefined;
    const id = z.object({ Id: z.string().regex(/^[\w:]+$/) }).safeParse(tryParseJson(answer.toString())).data?.Id;
    if (id) return id;
    throw new PipelineError('CORRUPT_DATA', `${this.name} does not answer like one. Check DOCKER_HOST.`);
  }

  /** Gives a temporary file with what `docker save` writes. */
  async save(id: string): Promise<string> {
    const task = this.#task;
    const file = await this.#get(`/images/${id}/get`, (body) =>
      task.spool(watchStream(body, task.signal, (done) => task.progress({ done, total: done }))),
    );
    if (file) return file;
    throw new PipelineError('NOT_FOUND', `${this.name} no longer has the image ${id}. Run the command again.`);
  }

  async #get<T>(resource: string, read: (body: ByteStream) => Promise<T>): Promise<T | undefined> {
    const { signal } = this.#task;
    const options = { ...this.#connection, path: resource, signal, agent: false };
    const { get } = options.protocol === 'https:' ? https : http;
    const response = await new Promise<http.IncomingMessage>((resolve, reject) =>
      get(options, resolve).on('error', (error) => reject(this.#unreachable(error))),
    );
    const unreachable = (error: unknown): PipelineError => this.#unreachable(error);
    async function* body(): ByteStream {
      try {
        yield* response as ByteStream;
      } catch (error) {
        throw unreachable(error);
      }
    }
    if (response.statusCode === 200) return read(body());
    const words = quoteServer((await collect(body(), limits.documentBytes, this.name)).toString());
    if (response.statusCode === 404) return undefined;
    throw new PipelineError('REJECTED', `${this.name} answered ${response.statusCode} (${words}).`);
  }

  #unreachable(cause: unknown): PipelineError {
    const reason = systemCode(cause) ?? messageOf(cause);
    const cure = reason === 'EACCES' ? 'This user may not use its socket' : 'Start it, or set DOCKER_HOST';
    return new PipelineError('NETWORK', `${this.name} cannot be reached (${reason}). ${cure}.`, { cause });
  }
}

/** As the docker command decides: DOCKER_HOST, else the current context, else the usual socket. */
async function endpointOf(env: Environment): Promise<Endpoint> {
  const configFile = defaultDockerConfigFile(env);
  const home = path.dirname(configFile);
  if (env.DOCKER_HOST)
    return { host: env.DOCKER_HOST, certificates: env.DOCKER_TLS_VERIFY ? env.DOCKER_CERT_PATH || home : undefined };

  const read = async <T>(file: string, schema: z.ZodType<T>): Promise<T | undefined> =>
    schema.safeParse(tryParseJson((await ifExists(readFile(file, 'utf8'))) ?? '')).data;
  const context =
    env.DOCKER_CONTEXT || (await read(configFile, z.object({ currentContext: z.string() })))?.currentContext;
  if (!context || context === 'default') return { host: DEFAULT_HOST };
  const metadata = await read(
    path.join(home, 'contexts', 'meta', hashHex(context), 'meta.json'),
    z.object({ Endpoints: z.object({ docker: z.object({ Host: z.string() }) }) }),
  );
  if (!metadata)
    throw new InputError(`the Docker context "${context}" does not exist. Choose another, or set DOCKER_HOST.`);
  const certificates = path.join(home, 'contexts', 'tls', hashHex(context), 'docker');
  return { host: metadata.Endpoints.docker.Host, certificates: (await statOf(certificates)) && certificates };
}

async function connectionTo({ host, certificates }: Endpoint): Promise<https.RequestOptions> {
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
