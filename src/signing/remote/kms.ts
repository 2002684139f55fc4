// Reach this file only through `await import()`: the SDK is large.
import { createPublicKey } from 'node:crypto';
import { GetPublicKeyCommand, KMSClient, SignCommand } from '@aws-sdk/client-kms';
import { awsFailure, awsIdentity, silenceSdkNotice } from '../../base/aws/sdk.js';
import { InputError, PipelineError } from '../../base/errors.js';
import { AwsHandler } from '../../base/http/aws-handler.js';
import { withRetries } from '../../base/async/retry.js';
import { hashNameOf } from '../../descriptor/digests.js';
import type { Session } from '../../repository/session.js';
import type { RemoteKey } from '../scheme.js';

const NAME =
  /^awskms:\/\/(?<host>[\w.:[\]-]*)\/(?<key>(?:arn:[\w-]+:kms:(?<region>[\w-]+):\d+:(?:key|alias)\/|alias\/)[\w/-]+|[\w-]+)$/;
const PADDINGS = { 'RSASSA-PKCS1-V1_5': 'RSASSA_PKCS1_V1_5', 'RSASSA-PSS': 'RSASSA_PSS' } as const;
const HASHES = { sha256: 'SHA_256', sha512: 'SHA_512' } as const;

export async function openKmsKey({ task, http }: Session, name: string): Promise<RemoteKey> {
  const { host, key, region: keyRegion } = NAME.exec(name)?.groups ?? {};
  if (!key)
    throw new InputError(
      'write a key of AWS KMS as awskms:///<id>, awskms:///alias/<name> or awskms:///<ARN>, with three slashes.',
    );
  const { hostEnv: env, signal } = task;
  const region = keyRegion ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined);
  const endpoint = host ? `https://${host}` : env.AWS_ENDPOINT_URL_KMS || env.AWS_ENDPOINT_URL || undefined;
  const server = URL.parse(endpoint ?? `https://kms.${region}.amazonaws.com`);
  if (!server || !/^https?:$/.test(server.protocol))
    throw new InputError('the KMS endpoint is not a URL. Write one such as https://kms.example.com.');
  const settings = await http.settingsFor(server);
  const requestHandler = await task.lease({
    key: `kms ${server.origin}`,
    open: () => new AwsHandler(env, settings),
    close: (opened) => opened.close(),
    graceMs: 0,
  });
  silenceSdkNotice();
  // The second attempt lets the SDK correct a skewed clock.
  const client = new KMSClient({ ...awsIdentity(env), endpoint, region, requestHandler, maxAttempts: 2 });
  const call = <T>(action: string, send: (options: { abortSignal: AbortSignal }) => Promise<T>): Promise<T> =>
    withRetries(settings, signal, () =>
      send({ abortSignal: signal }).catch((error: unknown) => {
        throw awsFailure('KMS', action, error, 'key');
      }),
    );

  const found = await call('GetPublicKey', (options) => client.send(new GetPublicKeyCommand({ KeyId: key }), options));
  if (!found.PublicKey || found.KeyUsage !== 'SIGN_VERIFY')
    throw new PipelineError(
      'INVALID_INPUT',
      `${name} is no signing key. Create one for RSA, with the usage SIGN_VERIFY.`,
    );
  return {
    name,
    publicKey: createPublicKey({ key: Buffer.from(found.PublicKey), type: 'spki', format: 'der' }),
    async sign({ hashAlgorithm, value }, algorithm) {
      const command = new SignCommand({
        // An alias may move meanwhile. It is still what is named, since policies may allow a key only by its alias.
        KeyId: key,
        Message: Buffer.from(value, 'hex'),
        MessageType: 'DIGEST',
        SigningAlgorithm: `${PADDINGS[algorithm]}_${HASHES[hashNameOf(hashAlgorithm)]}`,
      });
      return Buffer.from((await call('Sign', (options) => client.send(command, options))).Signature ?? []);
    },
  };
}
