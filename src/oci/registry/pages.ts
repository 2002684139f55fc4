import { collect } from '../../base/streams/bytes.js';
import { limits } from '../../base/limits.js';
import type { Endpoint, EndpointRequest } from './endpoint.js';
import { rejection } from './refusals.js';

export interface Page {
  readonly body: Buffer;
  readonly contentType?: string;
  /** Whether the `Link` header says that more follows. */
  readonly hasMore: boolean;
  /** Where that is. Never at another origin. */
  readonly next: URL | undefined;
}

/** One page of a listing. */
export function readPage(endpoint: Endpoint, operation: string, url: URL, request?: EndpointRequest): Promise<Page> {
  return endpoint.attempt(operation, async () => {
    const response = await endpoint.send(url, request);
    if (response.status !== 200) throw await rejection(response);
    const link = /<([^>]+)>\s*;\s*rel="?next/.exec(response.header('link') ?? '')?.[1];
    const body = await collect(response.body, limits.documentBytes, `a listing of ${endpoint.name}`);
    return {
      body,
      contentType: response.header('content-type'),
      hasMore: link !== undefined,
      next: link === undefined ? undefined : pageAt(link, url),
    };
  });
}

/** Behind a proxy, a registry may link to a name that only the proxy knows. The query still says where to go on. */
function pageAt(link: string, current: URL): URL | undefined {
  const given = URL.parse(link, current.href);
  const next = given?.origin === current.origin ? given : given?.search ? new URL(given.search, current) : undefined;
  return next?.href === current.href ? undefined : next;
}
