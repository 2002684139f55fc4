import * as z from 'zod';
import { hashHex } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { withProgress } from '../../base/streams/progress.js';
import type { S3Address, S3Options } from '../../base/aws/s3.js';
import { text } from '../../base/schema.js';
import { defineAccess, type LookupContext } from '../access-type.js';
import { spooledBlob } from '../content/content.js';
import { filledText, webAddress } from '../fields.js';
import { OCTET_STREAM } from '../content/media-types.js';

/** Without one of these, requests are unsigned, as with the OCM CLIs: nothing asks a metadata service unbidden. */
const AWS_LOGIN_VARIABLES = ['AWS_ACCESS_KEY_ID', 'AWS_PROFILE', 'AWS_WEB_IDENTITY_TOKEN_FILE'];

// Bucket and region become parts of a host name, so they may hold nothing that ends one.
const bucketName = text(z.string().regex(/^[\w.-]{3,255}$/, 'is not the name of a bucket.')).optional();

const schema = z
  .object({
    region: text(z.string().regex(/^[\w-]*$/, 'is not a region such as "eu-west-1".')).optional(),
    bucket: bucketName,
    bucketName,
    key: filledText().optional(),
    objectKey: filledText().optional(),
    version: text().optional(),
    mediaType: text().optional(),
    endpoint: webAddress().optional(),
    usePathStyle: z.boolean().optional(),
  })
  .refine((spec) => spec.bucket ?? spec.bucketName, { path: ['bucket'], error: 'is missing. Add it.' })
  .refine((spec) => spec.key ?? spec.objectKey, { path: ['key'], error: 'is missing. Add it.' });

export const s3 = defineAccess({
  names: ['s3', 'S3', 'S3Bucket', 's3Bucket'],
  schema,
  async find(spec, context) {
    const { task, http } = context.session;
    const { S3, formatS3Address, s3ServerOf } = await import('../../base/aws/s3.js');
    const address: S3Address = {
      bucket: spec.bucket ?? spec.bucketName ?? '',
      key: spec.key ?? spec.objectKey ?? '',
      versionId: spec.version || undefined,
    };
    const [env, endpoint] = [task.hostEnv, spec.endpoint];
    const { credentials, about } = await loginFor(address, endpoint, s3ServerOf({ env }), context);
    const options = { credentials, region: spec.region, endpoint, pathStyle: spec.usePathStyle };
    const client = await task.lease({
      key: `s3 access ${hashHex(stableJson(options))}`,
      async open() {
        const { idleTimeoutMs, tls, ...retry } = await http.settingsFor(s3ServerOf({ env, endpoint }));
        return new S3({ ...options, env, retry, idleTimeoutMs, tls });
      },
      close: (opened) => opened.close(),
    });
    const what = formatS3Address(address);
    const object = await client.head(address, task.signal).catch((error: unknown) => {
      if (!(error instanceof PipelineError) || error.code !== 'UNAUTHORIZED') throw error;
      throw new PipelineError(error.code, `${error.message} ${about}`, { cause: error });
    });
    if (!object)
      throw new PipelineError('NOT_FOUND', `${what} does not exist. Check the bucket, the key and the region.`);
    return {
      stamp: object.etag,
      async fetch() {
        task.progress({ total: object.size });
        const bytes = withProgress(task, client.read(address, task.signal, { etag: object.etag }));
        return { kind: 'blob', mediaType: spec.mediaType || OCTET_STREAM, blob: await spooledBlob(task, bytes, what) };
      },
    };
  },
});

/** An endpoint that the access names gets only credentials that were configured for that very host. */
async function loginFor(
  { bucket, key, versionId }: S3Address,
  endpoint: string | undefined,
  ownServer: URL,
  { session, constructorDir }: LookupContext,
): Promise<{ credentials: S3Options['credentials']; about: string }> {
  const { hostEnv: env } = session.task;
  const find = (host: string) =>
    session.config.credentials.find({ type: 'S3', host, path: [bucket, key, versionId].filter(Boolean).join('/') });
  const url = endpoint === undefined ? undefined : new URL(endpoint);
  const isForeign = url !== undefined && url.origin !== ownServer.origin && constructorDir === undefined;

  const { credential, searched } = await find(url?.host ?? '');
  const { awsAccessKeyID: accessKeyId, awsSecretAccessKey: secretAccessKey, token } = credential?.properties ?? {};
  // An entry without a host name matches every host, but was meant for the user's own.
  const isHostless = isForeign && (await find('')).credential?.properties.awsAccessKeyID === accessKeyId;
  if (accessKeyId && secretAccessKey && !isHostless) {
    return {
      credentials: { accessKeyId, secretAccessKey, sessionToken: token },
      about: `They came from ${credential?.origin}.`,
    };
  }
  const variable = AWS_LOGIN_VARIABLES.find((name) => env[name]);
  if (variable && !isForeign) return { credentials: undefined, about: `They came from ${variable}.` };
  const places = [...searched, ...(isForeign ? [] : AWS_LOGIN_VARIABLES)].join(', ');
  return {
    credentials: 'anonymous',
    about: `None were found for ${url?.host ?? `the bucket ${bucket}`}. Searched: ${places}. Add a consumer of type S3 to .ocmconfig.`,
  };
}
