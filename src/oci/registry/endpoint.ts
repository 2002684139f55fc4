import { PipelineError, TransientError, inContext, systemCode } from '../../base/errors.js';
import type { HttpRequest, HttpResponse } from '../../base/http/client.js';
import { withRetries, type RetryBudget } from '../../base/async/retry.js';
import { formatRegistry } from '../image-reference.js';
import type { Access } from './authenticator.js';
import type { RegistryClient } from './client.js';
import { cureForDepth } from './name-depth.js';
import { REPOSITORY_ITSELF } from './recent-writes.js';
import type { Writer } from './writer.js';

export type Side = 'source' | 'target';

export type EndpointRequest = Omit<HttpRequest, 'url' | 'signal'> & Pick<Access, 'alsoPull' | 'purpose'>;

export interface EndpointUse {
  readonly side: Side;
  readonly signal: AbortSignal;
  readonly writer: Writer;
  /** Where large uploads are noted, so that the next run can continue them. */
  readonly uploadsFolder?: string;
}

/** One repository of a registry, as one step talks to it. */
export class Endpoint {
  readonly client: RegistryClient;
  readonly repository: string;
  readonly name: string;
  readonly side: Side;
  readonly signal: AbortSignal;
  readonly writer: Writer;
  readonly uploadsFolder: string | undefined;

  constructor(client: RegistryClient, repository: string, use: EndpointUse) {
    this.client = client;
    this.repository = repository;
    this.name = `${formatRegistry(client.address)}/${repository}`;
    this.side = use.side;
    this.signal = use.signal;
    this.writer = use.writer;
    this.uploadsFolder = use.uploadsFolder;
  }

  url(path: string): URL {
    return new URL(`${this.client.origin}/v2/${this.repository}/${path}`);
  }

  send(url: URL, { alsoPull, purpose, ...request }: EndpointRequest = {}): Promise<HttpResponse> {
    // Several registries deny a repository that does not exist yet to anyone who asks only to pull. A plan still asks
    // for no more, since Quay creates the repository along with the token.
    const isWriting = this.#willWrite || !['GET', 'HEAD'].includes(request.method ?? 'GET');
    return this.client.send(
      { ...request, url, signal: this.signal },
      { repository: this.repository, write: isWriting, alsoPull, purpose },
    );
  }

  /** For a write that may be the repository's first. If there is none, it is created where the step may do so. */
  async sendCreating(url: URL, request: EndpointRequest): Promise<HttpResponse> {
    await this.writer.prepare(this);
    let response: HttpResponse;
    try {
      response = await this.send(url, request);
    } catch (error) {
      // ECR may just hang up.
      if (!(error instanceof TransientError) || systemCode(error.cause) !== 'ECONNRESET') throw error;
      if (await this.writer.createRepository(this)) return this.send(url, request);
      throw new TransientError(error.code, `${error.message} ${this.cureForMissingRepository}`, { cause: error });
    }
    if (response.status !== 404) return response;
    await response.excerpt();
    if (!(await this.writer.createRepository(this))) return response;
    for (let looks = 1; ; looks++) {
      response = await this.send(url, request);
      if (response.status !== 404) return response;
      await response.excerpt();
      if (!(await this.awaitWrites([REPOSITORY_ITSELF], looks))) return response;
    }
  }

  get cureForMissingRepository(): string {
    const { createsRepositories } = this.writer.rules;
    if (createsRepositories)
      return `"create-repositories" works for Amazon ECR only; elsewhere, create ${this.repository} first.`;
    const option = createsRepositories === false ? ' For Amazon ECR, "create-repositories" does that.' : '';
    return `If the registry does not create repositories on push, create ${this.repository} first.${option}`;
  }

  /** See `RecentWrites.wait`. */
  awaitWrites(references: readonly string[], looks: number): Promise<boolean> {
    return this.client.recentWrites.wait(this.repository, references, looks, this.signal);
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
    const failure = inContext(`cannot ${operation} at the ${this.side} ${this.name}`, error);
    const cure = cureForDepth(this.client, this.repository, failure, { isWrite: this.side === 'target' });
    return cure ? new PipelineError(failure.code, `${failure.message} ${cure}`, { cause: failure }) : failure;
  }

  get #willWrite(): boolean {
    return this.side === 'target' && !this.writer.dryRun;
  }
}
