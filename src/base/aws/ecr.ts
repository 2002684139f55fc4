// Reach this file only through `await import()`: the SDK is large.
import { CreateRepositoryCommand, ECRClient, GetAuthorizationTokenCommand } from '@aws-sdk/client-ecr';
import { awsFailure, awsIdentity, silenceSdkNotice } from './sdk.js';
import { PipelineError, messageOf } from '../errors.js';
import { AwsHandler } from '../http/aws-handler.js';
import type { HostSettings } from '../http/client.js';
import { withRetries } from '../async/retry.js';
import type { Environment } from '../task.js';

/** One registry of Amazon ECR. What is left out comes from the AWS configuration. */
export interface EcrRegistry {
  readonly account?: string;
  readonly region?: string;
  readonly isFips?: boolean;
  readonly isDualStack?: boolean;
}

export interface EcrOptions {
  readonly env: Environment;
  readonly endpoint: string | undefined;
  readonly settings: HostSettings;
  readonly signal: AbortSignal;
}

/** The two calls that the registry protocol lacks. */
export class EcrApi {
  readonly #account: string | undefined;
  readonly #options: EcrOptions;
  readonly #client: ECRClient;

  constructor({ account, region, isFips, isDualStack }: EcrRegistry, options: EcrOptions) {
    silenceSdkNotice();
    const { env, endpoint, settings, signal } = options;
    const requestHandler = new AwsHandler(env, settings);
    signal.addEventListener('abort', () => requestHandler.close());
    this.#account = account;
    this.#options = options;
    this.#client = new ECRClient({
      ...awsIdentity(env),
      ...(endpoint ? { endpoint } : { useFipsEndpoint: isFips, useDualstackEndpoint: isDualStack }),
      region: region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined),
      requestHandler,
      // The second attempt lets the SDK correct a skewed clock.
      maxAttempts: 2,
    });
  }

  /** `AWS:<password>` in base64, which lasts 12 hours; `undefined` if the chain has no credentials at all. */
  async authorizationToken(): Promise<string | undefined> {
    try {
      const { authorizationData } = await this.#call('GetAuthorizationToken', (options) =>
        this.#client.send(new GetAuthorizationTokenCommand({}), options),
      );
      return authorizationData?.[0]?.authorizationToken;
    } catch (error) {
      if (error instanceof PipelineError && /from any providers/.test(messageOf(error.cause))) return undefined;
      throw error;
    }
  }

  /** With ECR's defaults. Resolves to false if it exists already. */
  createRepository(repositoryName: string): Promise<boolean> {
    const command = new CreateRepositoryCommand({ registryId: this.#account, repositoryName });
    return this.#call('CreateRepository', (options) =>
      this.#client.send(command, options).then(
        () => true,
        (error: Error) => (error.name === 'RepositoryAlreadyExistsException' ? false : Promise.reject(error)),
      ),
    );
  }

  #call<T>(action: string, send: (options: { abortSignal: AbortSignal }) => Promise<T>): Promise<T> {
    const { settings, signal } = this.#options;
    return withRetries(settings, signal, () =>
      send({ abortSignal: signal }).catch((error: unknown) => {
        throw awsFailure('ECR', action, error, 'registry');
      }),
    );
  }
}
