import http from 'node:http';
import https from 'node:https';
import * as z from 'zod';
import { collect, type ByteStream } from '../../base/streams/bytes.js';
import { PipelineError, messageOf, systemCode } from '../../base/errors.js';
import { quoteServer } from '../../base/http/failures.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { withProgress } from '../../base/streams/progress.js';
import type { Task } from '../../base/task.js';
import { idleTimeoutFor } from '../../config/network-settings.js';
import { connectionTo, endpointOf } from './endpoint.js';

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
    const { hostname, port } = this.#connection;
    const answer = await this.#get(
      `/images/${image}/json`,
      (body) => collect(body, limits.documentBytes, image),
      idleTimeoutFor(this.#task.hostEnv, hostname ? `${hostname}:${port}` : undefined),
    );
    if (!answer) return undefined;
    const id = z.object({ Id: z.string().regex(/^[\w:]+$/) }).safeParse(tryParseJson(answer.toString())).data?.Id;
    if (id) return id;
    throw new PipelineError('CORRUPT_DATA', `${this.name} does not answer like one. Check DOCKER_HOST.`);
  }

  /** Gives a temporary file with what `docker save` writes. That may be silent for minutes, so it has no timeout. */
  async save(id: string): Promise<string> {
    const task = this.#task;
    const file = await this.#get(`/images/${id}/get`, (body) =>
      task.spool(withProgress(task, body, { knowsTotal: false })),
    );
    if (file) return file;
    throw new PipelineError('NOT_FOUND', `${this.name} no longer has the image ${id}. Run the command again.`);
  }

  async #get<T>(
    resource: string,
    read: (body: ByteStream) => Promise<T>,
    idleTimeoutMs?: number,
  ): Promise<T | undefined> {
    const { signal } = this.#task;
    const options = { ...this.#connection, path: resource, signal, agent: false, timeout: idleTimeoutMs };
    const { get } = options.protocol === 'https:' ? https : http;
    let isSilent = false;
    const unreachable = (error: unknown): PipelineError => (isSilent ? this.#silence() : this.#unreachable(error));
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const request = get(options, resolve).on('error', (error) => reject(unreachable(error)));
      request.on('timeout', () => {
        isSilent = true;
        request.destroy();
      });
    });
    async function* body(): ByteStream {
      try {
        yield* response as ByteStream;
      } catch (error) {
        throw unreachable(error);
      }
    }
    if (response.statusCode === 200) return read(body());
    const words = quoteServer((await collect(body(), limits.documentBytes, this.name)).toString());
    // A 404 is also the answer to an export of which a layer or a platform was never pulled.
    if (response.statusCode === 404 && !/content digest|no suitable export target|does not provide/i.test(words))
      return undefined;
    throw new PipelineError('REJECTED', `${this.name} answered ${response.statusCode} (${words}).`);
  }

  #silence(): PipelineError {
    const cure = 'Restart it, or raise OCM_PIPELINE_IDLE_TIMEOUT if it is only busy';
    return new PipelineError('NETWORK', `${this.name} went silent. ${cure}.`);
  }

  #unreachable(cause: unknown): PipelineError {
    const reason = systemCode(cause) ?? messageOf(cause);
    const cure = reason === 'EACCES' ? 'This user may not use its socket' : 'Start it, or set DOCKER_HOST';
    return new PipelineError('NETWORK', `${this.name} cannot be reached (${reason}). ${cure}.`, { cause });
  }
}
