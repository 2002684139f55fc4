// Reach this file only through `await import()`: the SDK is large.
import type { Readable } from 'node:stream';
import { GetObjectCommand, HeadObjectCommand, S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { awsIdentity, noAwsCredentials, silenceSdkNotice, type AwsCredentials } from './sdk.js';
import { sliceStream, type ByteStream } from '../streams/bytes.js';
import { once } from '../async/concurrency.js';
import { InputError, PipelineError, TransientError, messageOf } from '../errors.js';
import { AwsHandler, type AwsResponse } from '../http/aws-handler.js';
import { quoteServer } from '../http/failures.js';
import type { TlsSettings } from '../http/tls.js';
import { withRetries, RetryBudget, type RetryPolicy } from '../async/retry.js';
import type { Environment } from '../task.js';
import { tolerate } from '../async/tolerate.js';

export type S3Credentials = AwsCredentials;

/** What is left out comes from the environment and from the SDK's usual chain. */
export interface S3Options {
  readonly env: Environment;
  /** `anonymous` sends unsigned requests, for public buckets. */
  readonly credentials?: S3Credentials | 'anonymous';
  readonly region?: string;
  readonly endpoint?: string;
  /** By default on for a custom endpoint, since few such servers have a host name for each bucket. */
  readonly pathStyle?: boolean;
  readonly retry?: RetryPolicy;
  readonly idleTimeoutMs?: number;
  readonly tls?: TlsSettings;
}

export interface S3Address {
  readonly bucket: string;
  readonly key: string;
  readonly versionId?: string;
}

interface S3Object {
  readonly size: number;
  readonly etag: string | undefined;
  readonly metadata: Readonly<Record<string, string>>;
}

export type S3Send<T> = (client: S3Client, options: { abortSignal: AbortSignal }) => Promise<T>;

/** From `bucket/key`, with or without `s3://`. The key may be empty. */
export function parseS3Address(text: string): S3Address {
  const [, bucket, key = ''] = /^(?:s3:\/\/)?([\w.-]{3,255})(?:\/(.*))?$/s.exec(text) ?? [];
  if (bucket) return { bucket, key };
  throw new InputError(`${JSON.stringify(text)} is not an S3 address. Write s3://bucket/key.`);
}

export function formatS3Address({ bucket, key }: S3Address): string {
  return `s3://${bucket}/${key}`;
}

type Addressed = Pick<S3Options, 'env' | 'endpoint'>;

function endpointOf({ env, endpoint }: Addressed): string | undefined {
  return endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
}

/** The server that a client with these options asks. One address stands for all those of AWS. */
export function s3ServerOf(options: Addressed): URL {
  return URL.parse(endpointOf(options) ?? '') ?? new URL('https://s3.amazonaws.com');
}

/** An S3 client that obeys the proxy settings, tries again where that makes sense, and words its errors. */
export class S3 {
  readonly #config: S3ClientConfig;
  readonly #usualClient: S3Client;
  /** By bucket, for those that turned out to be in another region. */
  readonly #regionalClients = new Map<string, S3Client>();
  readonly #handler: AwsHandler;
  readonly #retry: RetryPolicy;

  constructor(options: S3Options) {
    silenceSdkNotice();
    this.#handler = new AwsHandler(options.env, options);
    this.#retry = options.retry ?? { retries: 4, firstDelayMs: 200 };
    this.#config = {
      ...addressing(options),
      ...identity(options),
      requestHandler: this.#handler,
      // The second attempt lets the SDK correct a skewed clock.
      maxAttempts: 2,
      expectContinueHeader: false,
      // Many S3 servers refuse the newer checksums, or store their framing as content.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    };
    this.#usualClient = new S3Client(this.#config);
  }

  /** Sends commands, again if they fail in passing. `verb` goes into messages: "cannot <verb> s3://…". */
  call<T>(verb: string, address: S3Address, signal: AbortSignal, send: S3Send<T>): Promise<T> {
    return withRetries(this.#retry, signal, () =>
      this.#inItsRegion(address, (client) => send(client, { abortSignal: signal })).catch((error: unknown) => {
        throw s3Failure(verb, address, error);
      }),
    );
  }

  async #inItsRegion<T>({ bucket }: S3Address, send: (client: S3Client) => Promise<T>): Promise<T> {
    const client = this.#regionalClients.get(bucket) ?? this.#usualClient;
    try {
      return await send(client);
    } catch (error) {
      const region = rightRegion(error as SdkFailure);
      if (!region || region === (await client.config.region())) throw error;
      const regional = new S3Client({ ...this.#config, region, credentials: client.config.credentials });
      this.#regionalClients.set(bucket, regional);
      return send(regional);
    }
  }

  /** `undefined` if there is no such object. */
  async head(address: S3Address, signal: AbortSignal): Promise<S3Object | undefined> {
    const asking = this.call('read', address, signal, (client, options) =>
      client.send(new HeadObjectCommand(objectInput(address)), options).catch(async (error: SdkFailure) => {
        if (![400, 401, 403].includes(error.$metadata?.httpStatusCode ?? 0) || rightRegion(error)) throw error as Error;
        // The answer to a HEAD request has no room for the reason.
        const { Body } = await client.send(
          new GetObjectCommand({ ...objectInput(address), Range: 'bytes=0-0' }),
          options,
        );
        (Body as Readable).destroy();
        throw error as Error;
      }),
    );
    const answer = await tolerate(['NOT_FOUND'], asking);
    return answer && { size: answer.ContentLength ?? 0, etag: answer.ETag, metadata: answer.Metadata ?? {} };
  }

  /** The bytes from `start` up to, but without, `end`. A broken download goes on where it stopped. */
  async *read(
    address: S3Address,
    signal: AbortSignal,
    { start = 0, end, etag }: { start?: number; end?: number; etag?: string } = {},
  ): ByteStream {
    const budget = new RetryBudget(this.#retry, signal);
    for (let position = start; end === undefined || position < end;) {
      const range = position > 0 || end !== undefined ? `bytes=${position}-${end ? end - 1 : ''}` : undefined;
      const answer = await this.call('read', address, signal, (client, options) =>
        client.send(new GetObjectCommand({ ...objectInput(address), Range: range, IfMatch: etag }), options),
      );
      etag ??= answer.ETag;
      const body = answer.Body as ByteStream;
      // A server, or a proxy before it, may answer a range with the whole object.
      const isWhole = range !== undefined && answer.$metadata.httpStatusCode !== 206 && !answer.ContentRange;
      try {
        for await (const chunk of isWhole ? sliceStream(body, position, end) : body) {
          position += chunk.length;
          budget.noteProgress();
          yield chunk;
        }
        return;
      } catch (error) {
        await budget.spend(s3Failure('read', address, error));
      }
    }
  }

  close(): void {
    this.#handler.close();
  }
}

export function objectInput({ bucket, key, versionId }: S3Address): {
  Bucket: string;
  Key: string;
  VersionId?: string;
} {
  return { Bucket: bucket, Key: key, VersionId: versionId };
}

function addressing(options: S3Options): S3ClientConfig {
  const { env, region, pathStyle } = options;
  const endpoint = endpointOf(options);
  if (endpoint && !/^https?:$/.test(URL.parse(endpoint)?.protocol ?? '')) {
    throw new InputError('the S3 endpoint is not a URL. Write one such as https://s3.example.com:9000.');
  }
  const style = env.OCM_PIPELINE_S3_PATH_STYLE || undefined;
  if (style !== undefined && style !== 'true' && style !== 'false') {
    throw new InputError(`OCM_PIPELINE_S3_PATH_STYLE cannot be ${JSON.stringify(style)}. Write true or false.`);
  }
  // Any region will do for a start: a server that minds names the bucket's own.
  const configured = once(() => new S3Client().config.region().catch(() => 'us-east-1'));
  return {
    endpoint,
    forcePathStyle: pathStyle ?? (style ? style === 'true' : endpoint !== undefined),
    region: region || env.AWS_REGION || env.AWS_DEFAULT_REGION || configured,
  };
}

function identity({ env, credentials }: S3Options): S3ClientConfig {
  if (credentials === 'anonymous') {
    return { credentials: { accessKeyId: '', secretAccessKey: '' }, signer: { sign: async (request) => request } };
  }
  return credentials ? { credentials: { ...credentials } } : awsIdentity(env);
}

/** What the SDK's errors may hold. */
interface SdkFailure {
  readonly name?: string;
  readonly message?: string;
  readonly Region?: string;
  readonly $metadata?: { readonly httpStatusCode?: number };
  readonly $response?: AwsResponse;
}

/** The bucket's region, if a refusal is for asking another. Opt-in regions and other servers say it with a 400. */
function rightRegion({ $metadata, $response, Region, message = '' }: SdkFailure): string | undefined {
  if (![301, 307, 400].includes($metadata?.httpStatusCode ?? 0)) return undefined;
  const named = /^The (\S+) location constraint is incompatible/.exec(message)?.[1];
  const region =
    $response?.headers['x-amz-bucket-region']?.toString() ?? Region ?? named?.replace('unspecified', 'us-east-1');
  return region && /^[\w-]+$/.test(region) ? region : undefined;
}

function s3Failure(verb: string, address: S3Address, cause: unknown): PipelineError {
  const { name = '', message = '', $metadata, $response } = cause as SdkFailure;
  const status = $metadata?.httpStatusCode;
  const failure = (code: PipelineError['code'], reason: string, Kind = PipelineError): PipelineError =>
    new Kind(code, `cannot ${verb} ${formatS3Address(address)}: ${reason}`, { cause });

  if (cause instanceof PipelineError)
    return failure(cause.code, cause.message, cause instanceof TransientError ? TransientError : PipelineError);
  const lack = noAwsCredentials(cause);
  if (lack) return failure('UNAUTHORIZED', lack);
  if (status === undefined) return failure('NETWORK', `the connection broke (${messageOf(cause)}).`, TransientError);
  if (name === 'NoSuchBucket')
    return failure('NOT_FOUND', `there is no bucket ${address.bucket}. Create it, or check the name and the endpoint.`);
  if (status === 404) return failure('NOT_FOUND', 'it does not exist. Check the bucket and the key.');
  if (status === 412) return failure('CONFLICT', 'it was changed meanwhile. Run the command again.');
  // The SDK has no name for an answer that is not S3's own, as from a gateway before it.
  const words = quoteServer(/^(?:Unknown|Error$|\d)/.test(name) ? ($response?.refusal ?? '') : `${name}: ${message}`);
  const answer = `S3 answered ${status}${words ? ` (${words})` : ''}.`;
  if (status === 301) return failure('REJECTED', `${answer} The bucket is in another region: set AWS_REGION to it.`);
  if (status === 401 || status === 403 || name === 'ExpiredToken')
    return failure('UNAUTHORIZED', `${answer} Check the credentials, and that the bucket's policy allows this.`);
  if (status === 429 || name === 'SlowDown') return failure('RATE_LIMITED', answer, TransientError);
  if ((status >= 500 && status !== 501) || ['RequestTimeout', 'BadDigest'].includes(name))
    return failure('NETWORK', answer, TransientError);
  return failure('REJECTED', answer);
}
