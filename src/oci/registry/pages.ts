import { collect } from '../../base/bytes.js';
import { limits } from '../../base/limits.js';
import type { Endpoint } from './endpoint.js';
import { rejection } from './refusals.js';

export interface Page {
  readonly body: Buffer;
  /** From the `Link` header. Never at another origin. */
  readonly next: URL | undefined;
}

/** One page of a listing, or `undefined` for one of the statuses that mean "there is none". */
export function readPage(
  endpoint: Endpoint,
  operation: string,
  url: URL,
  absent: readonly number[],
): Promise<Page | undefined> {
  return endpoint.attempt(operation, async () => {
    const response = await endpoint.send(url);
    if (absent.includes(response.status)) return void (await response.discard());
    if (response.status !== 200) throw await rejection(response);
    const link = /<([^>]+)>\s*;\s*rel="?next/.exec(response.header('link') ?? '')?.[1];
    const next = link === undefined ? null : URL.parse(link, url.href);
    const body = await collect(response.body, limits.documentBytes, `a listing of ${endpoint.name}`);
    return { body, next: next?.origin === url.origin && next.href !== url.href ? next : undefined };
  });
}
