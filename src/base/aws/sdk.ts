// What the clients of the AWS SDK share. It loads nothing of the SDK itself.
import { PipelineError, TransientError, messageOf } from '../errors.js';
import { quoteServer } from '../http/failures.js';
import type { Environment } from '../task.js';

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
}

/** Keys from the run's environment, which need not be the process's; else the SDK's usual chain. */
export function awsIdentity(env: Environment): { credentials?: AwsCredentials; profile?: string } {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: token } = env;
  if (!accessKeyId || !secretAccessKey) return { profile: env.AWS_PROFILE || undefined };
  return { credentials: { accessKeyId, secretAccessKey, sessionToken: token || undefined } };
}

/** The reason and the cure, if this error of the SDK means that it found no credentials. */
export function noAwsCredentials(error: unknown): string | undefined {
  const { name } = error as { name?: string };
  if (name !== 'CredentialsProviderError' && name !== 'TokenProviderError') return undefined;
  const reason = /from any providers/.test(messageOf(error)) ? '' : ` (${quoteServer(messageOf(error))})`;
  return `no AWS credentials were found${reason}. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or run with a role.`;
}

/** The SDK's notice about future Node versions is nothing that a user of a bundled program can act on. */
export function silenceSdkNotice(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
}

/** `subject` is what the user has named at that service. */
export function awsFailure(service: string, action: string, cause: unknown, subject: string): PipelineError {
  const { name = '', $metadata } = cause as { name?: string; $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  const failure = (code: PipelineError['code'], reason: string, Kind = PipelineError): PipelineError =>
    new Kind(code, `${service}'s ${action} failed: ${reason}`, { cause });

  if (cause instanceof PipelineError)
    return failure(cause.code, cause.message, cause instanceof TransientError ? TransientError : PipelineError);
  const lack = noAwsCredentials(cause);
  if (lack) return failure('UNAUTHORIZED', lack);
  if (/^Region is missing/.test(messageOf(cause)))
    return failure('INVALID_INPUT', `the ${subject}'s name does not tell its region. Set AWS_REGION.`);
  if (status === undefined) return failure('NETWORK', `the connection broke (${messageOf(cause)}).`, TransientError);
  const answer = `AWS answered ${status} (${quoteServer(`${name}: ${messageOf(cause)}`)}).`;
  if (status === 429 || /Throttl|TooManyRequests/.test(name)) return failure('RATE_LIMITED', answer, TransientError);
  if (status >= 500) return failure('NETWORK', answer, TransientError);
  if (status === 401 || status === 403 || /AccessDenied|UnrecognizedClient|Signature|ExpiredToken/.test(name))
    return failure(
      'UNAUTHORIZED',
      `${answer} Check the AWS credentials, and that their policy allows ${service.toLowerCase()}:${action}.`,
    );
  return failure('REJECTED', answer);
}
