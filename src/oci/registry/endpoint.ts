import { inContext } from '../../base/errors.js';
import type { HttpRequest, HttpResponse } from '../../base/http/client.js';
import { withRetries, type RetryBudget } from '../../base/retry.js';
import { formatRegistry } from '../image-reference.js';
import type { RegistryClient } from './client.js';

export type Side = 'source' | 'target';

export type EndpointRequest = Omit<HttpRequest, 'url' | 'signal'> & { readonly alsoPull?: string };

/** One repository of a registry, as one step talks to it. */
export class Endpoint {
  readonly client: RegistryClient;
  readonly repository: string;
  readonly name: string;
  readonly signal: AbortSignal;
  readonly #side: Side;

  constructor(client: RegistryClient, repository: string, side: Side, signal: AbortSignal) {
    this.client = client;
    this.repository = repository;
    this.name = `${formatRegistry(client.address)}/${repository}`;
    this.signal = signal;
    this.#side = side;
  }

  url(path: string): URL {
    return new URL(`${this.client.origin}/v2/${this.repository}/${path}`);
  }

  send(url: URL, { alsoPull, ...request }: EndpointRequest = {}): Promise<HttpResponse> {
    const isWriting = !['GET', 'HEAD'].includes(request.method ?? 'GET') || url.pathname.includes('/blobs/uploads/');
    return this.client.send(
      { ...request, url, signal: this.signal },
      { repository: this.repository, write: isWriting, alsoPull },
    );
  }

  /** Tries an operation until it works or cannot, and then names it and the side it was on. */
  async attempt<T>(operation: string, action: (budget: RetryBudget) => Promise<T>): Promise<T> {
    try {
      return await withRetries(await this.client.settings(), this.signal, action);
    } catch (error) {
      throw this.failure(operation, error);
    }
  }

  failure(operation: string, error: unknown): Error {
    this.signal.throwIfAborted();
    return inContext(`cannot ${operation} at the ${this.#side} ${this.name}`, error);
  }
}
