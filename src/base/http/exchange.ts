// One request and its answer.
import http from 'node:http';
import type { Socket } from 'node:net';
import type { ByteStream } from '../streams/bytes.js';
import { systemCode, toPipelineError } from '../errors.js';
import { definedEntries } from '../json.js';
import { bareHostname } from './address.js';
import { silence } from './failures.js';

export interface Exchange {
  readonly url: URL;
  /** Instead of the address's own, for one that must not be normalised. */
  readonly path?: string;
  readonly method: string;
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** A stream can be sent again only if a function makes it. */
  readonly body?: Uint8Array | string | ByteStream | (() => ByteStream);
  readonly signal?: AbortSignal;
  /** How long the server may keep us waiting. Waiting for the body's source, or for the answer's reader, is not that. */
  readonly idleTimeoutMs: number;
}

/** A reused connection broke before any answer, and the request can be sent again as it is. */
export class StaleConnection extends Error {}

interface Upload {
  isAtSource: boolean;
  sentBytes: number;
}

/** About what the system buffers. An upload that got further was being received, and is better resumed. */
const UNRECEIVED_BYTES = 4 * 1024 * 1024;

/** Resolves once the answer's head is there. A failure of the body's source comes out as a `PipelineError`. */
export function exchange(agent: http.Agent, given: Exchange): Promise<http.IncomingMessage> {
  const { url, path = url.pathname + url.search, method, body, signal, idleTimeoutMs } = given;
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = http.request({
      agent,
      protocol: url.protocol,
      hostname: bareHostname(url),
      port: url.port,
      method,
      path,
      headers: Object.fromEntries(definedEntries(given.headers)),
    });
    const upload: Upload = { isAtSource: false, sentBytes: 0 };
    const isWhole = typeof body === 'string' || ArrayBuffer.isView(body);
    const canRepeat = typeof body !== 'object' || isWhole;
    let answer: http.IncomingMessage | undefined;
    const fail = (error: Error): void => {
      reject(error);
      (answer ?? request).destroy(error);
    };
    const abort = (): void => fail(toPipelineError(signal?.reason));
    signal?.addEventListener('abort', abort);
    request.on('close', () => signal?.removeEventListener('abort', abort));
    request.on('error', (cause) => {
      const wasReset = request.reusedSocket && ['ECONNRESET', 'EPIPE'].includes(systemCode(cause) ?? '');
      const isStale = wasReset && canRepeat && upload.sentBytes <= UNRECEIVED_BYTES;
      reject(isStale ? new StaleConnection(cause.message, { cause }) : cause);
    });
    request.on('socket', (socket: Socket) => {
      const onQuiet = (): void => {
        const isOurTurn = answer ? answer.complete || answer.readableLength > 0 : upload.isAtSource;
        if (isOurTurn) socket.setTimeout(idleTimeoutMs);
        else fail(silence(url));
      };
      socket.setTimeout(idleTimeoutMs).on('timeout', onQuiet);
      request.on('close', () => socket.off('timeout', onQuiet));
    });
    request.on('response', (incoming: http.IncomingMessage) => {
      // A body that breaks before anyone reads it must not crash the process; the reader gets the error.
      answer = incoming.on('error', () => undefined);
      // A server that has answered early wants no more of the upload.
      answer.on('close', () => request.writableEnded || request.destroy());
      resolve(answer);
    });

    if (body === undefined) request.end();
    else if (isWhole) request.setHeader('content-length', Buffer.byteLength(body)).end(body);
    else
      sendStream(request, typeof body === 'function' ? body() : body, upload).catch((error: unknown) =>
        fail(toPipelineError(error)),
      );
  });
}

async function sendStream(request: http.ClientRequest, body: ByteStream, upload: Upload): Promise<void> {
  let wake = (): void => undefined;
  request.on('drain', () => wake()).on('close', () => wake());
  upload.isAtSource = true;
  for await (const chunk of endingPromptly(body, Number(request.getHeader('content-length')))) {
    upload.isAtSource = false;
    upload.sentBytes += chunk.length;
    if (!request.destroyed && !request.write(chunk)) await new Promise<void>((resolve) => (wake = resolve));
    if (request.destroyed) return;
    upload.isAtSource = true;
  }
  upload.isAtSource = false;
  request.end();
}

/** Lets the source tidy up before its last bytes go, so that no answer overtakes the body's end. */
async function* endingPromptly(body: ByteStream, length: number): ByteStream {
  const last: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size === length) last.push(chunk);
    else yield* [...last.splice(0), chunk];
  }
  yield* last;
}
