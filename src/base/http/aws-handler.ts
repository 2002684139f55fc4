import { readFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { once } from '../async/concurrency.js';
import { headOf } from '../streams/head.js';
import type { Environment } from '../task.js';
import { Connections } from './connections.js';
import { withOwnTls, type TlsSettings } from './tls.js';

interface SdkRequest {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly method: string;
  readonly path: string;
  readonly query?: Record<string, string | string[] | null>;
  readonly headers: Record<string, string>;
  readonly body?: Uint8Array | string | Readable;
}

/** The SDK's errors hold it as `$response`. */
export interface AwsResponse {
  readonly statusCode: number;
  readonly headers: IncomingMessage['headers'];
  readonly body: Readable;
  /** The text of an error, which the SDK drops unless it is in AWS's own format. */
  readonly refusal?: string;
}

const REFUSAL_BYTES = 64 * 1024;

/** The `requestHandler` for every client of the AWS SDK, whose own knows no proxies and waits for ever. */
export class AwsHandler {
  readonly #connections: Connections;
  readonly #idleTimeoutMs: number;
  readonly #tls: () => Promise<TlsSettings>;

  constructor(env: Environment, { tls = {}, idleTimeoutMs = 120_000 }: { tls?: TlsSettings; idleTimeoutMs?: number }) {
    this.#connections = new Connections(env);
    this.#idleTimeoutMs = idleTimeoutMs;
    this.#tls = once(async () => withOwnTls(tls, { ca: await caBundle(env) }));
  }

  async handle(
    request: SdkRequest,
    { abortSignal }: { abortSignal?: unknown } = {},
  ): Promise<{ response: AwsResponse }> {
    const url = new URL(`${request.protocol}//${request.hostname}${request.port ? `:${request.port}` : ''}`);
    const query = Object.entries(request.query ?? {}).flatMap(([name, values]) =>
      [values].flat().map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(value ?? '')}`),
    );
    const { method, headers, body } = request;
    const path = query.length > 0 ? `${request.path}?${query.join('&')}` : request.path;
    const signal = abortSignal as AbortSignal | undefined;
    const exchange = { url, path, method, headers, body, signal, idleTimeoutMs: this.#idleTimeoutMs };
    const answer = await this.#connections.send(exchange, await this.#tls());
    const head = { statusCode: answer.statusCode ?? 0, headers: answer.headers };
    if (head.statusCode < 400) return { response: { ...head, body: answer } };
    const refusal = await headOf(answer, REFUSAL_BYTES);
    return { response: { ...head, body: Readable.from(refusal), refusal: refusal.toString() } };
  }

  close(): void {
    this.#connections.close();
  }
}

/** As with the system's roots, a file that cannot be read shows once a certificate is not trusted. */
async function caBundle({ AWS_CA_BUNDLE: file }: Environment): Promise<string[]> {
  return file
    ? readFile(file, 'utf8').then(
        (pem) => [pem],
        () => [],
      )
    : [];
}
