import { collect } from '../../base/bytes.js';
import { limits } from '../../base/limits.js';
import type { Endpoint } from './endpoint.js';
import { rejection } from './refusals.js';

export interface Page {
  readonly body: Buffer;
  readonly contentType?: string;
  /** From the `Link` header. Never at another origin. */
  readonly next: URL | undefined;
}

/** One page of a listing. `ifAbsent` is the body that stands for a 404. */
export function readPage(endpoint: Endpoint, operation: string, url: URL, ifAbsent?: Buffer): Promise<Page> {
  return endpoint.attempt(operation, async () => {
    const response = await endpoint.send(url);
    if (response.status === 404 && ifAbsent)
      return response.discard().then(() => ({ body: ifAbsent, next: undefined }));
    if (response.status !== 200) throw await rejection(response);
    const link = /<([^>]+)>\s*;\s*rel="?next/.exec(response.header('link') ?? '')?.[1];
    const next = link === undefined ? null : URL.parse(link, url.href);
    const body = await collect(response.body, limits.documentBytes, `a listing of ${endpoint.name}`);
    return {
      body,
      contentType: response.header('content-type'),
      next: next?.origin === url.origin && next.href !== url.href ? next : undefined,
    };
  });
}
