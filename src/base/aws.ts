// What the clients of the AWS SDK share. It loads nothing of the SDK itself.
import { messageOf } from './errors.js';
import { quoteServer } from './http/failures.js';
import type { Environment } from './task.js';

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
