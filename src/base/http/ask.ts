import { collect } from '../streams/bytes.js';
import { withRetries } from '../async/retry.js';
import type { HttpClient, HttpRequest } from './client.js';

const MOST_BYTES = 4 * 1024 * 1024;

export interface Answer {
  readonly status: number;
  readonly body: Buffer;
}

/** For a small request that may be repeated. Its answer is read whole, whatever its status. */
export async function ask(http: HttpClient, request: HttpRequest & { body?: Uint8Array | string }): Promise<Answer> {
  const { url, body, signal } = request;
  const length = body === undefined ? undefined : String(Buffer.byteLength(body));
  return withRetries(await http.settingsFor(url), signal, async () => {
    const response = await http.send({ ...request, headers: { ...request.headers, 'content-length': length } });
    return { status: response.status, body: await collect(response.body, MOST_BYTES, `the answer of ${url.host}`) };
  });
}
