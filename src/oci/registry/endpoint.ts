import { inContext } from '../../base/errors.js';
import type { HttpRequest, HttpResponse } from '../../base/http/client.js';
import { withRetries, type RetryBudget } from '../../base/retry.js';
import { formatRegistry } from '../image-reference.js';
import type { RegistryClient } from './client.js';

export type Side = 'source' | 'target';

export type EndpointRequest = Omit<HttpRequest, 'url' | 'signal'> & { readonly alsoPull?: string };

export interface EndpointUse {
  readonly side: Side;
  readonly signal: AbortSignal;
  readonly willWrite: boolean;
  /** Where large uploads are noted, so that the next run can continue them. */
  readonly uploadsFolder?: string;
}

/** One repository of a registry, as one step talks to it. */
export class Endpoint {
  readonly client: RegistryClient;
  readonly repository: string;
  readonly name: string;
  readonly signal: AbortSignal;
  readonly uploadsFolder: string | undefined;
  readonly #use: EndpointUse;

  constructor(client: RegistryClient, repository: string, use: EndpointUse) {
    this.client = client;
    this.repository = repository;
    this.name = `${formatRegistry(client.address)}/${repository}`;
    this.signal = use.signal;
    this.uploadsFolder = use.uploadsFolder;
    this.#use = use;
  }

  url(path: string): URL {
    return new URL(`${this.client.origin}/v2/${this.repository}/${path}`);
  }

  send(url: URL, { alsoPull, ...request }: EndpointRequest = {}): Promise<HttpResponse> {
    // Several registries deny a repository that does not exist yet to anyone who asks only to pull.
    const isWriting = this.#use.willWrite || !['GET', 'HEAD'].includes(request.method ?? 'GET');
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
    return inContext(`cannot ${operation} at the ${this.#use.side} ${this.name}`, error);
  }
}
