// S3 servers on loopback. Each has one bucket, `bucket`, and gives the environment in which the command reaches it.
import { afterAll } from '@jest/globals';
import { tool } from './outside.js';
import { temporaryFolder } from './project.js';
import { startServer } from './real-registry.js';
import { freePort } from './servers.js';

export const moto = tool('moto_server');

const apps = [];
afterAll(() => Promise.all(apps.map((app) => app.close())));

/** In this process. It takes requests of up to 11 MiB, ignores If-None-Match, and cannot list open uploads. */
export async function startS3() {
  // Not startFauxqs, which listens on every interface.
  const { buildApp } = await import('fauxqs');
  const app = buildApp({ logger: false });
  apps.push(app);
  return withBucket(await app.listen({ host: '127.0.0.1', port: 0 }));
}

/** A server process, for the interop tests. */
export async function startMoto() {
  const port = await freePort();
  const env = { PATH: process.env.PATH, HOME: temporaryFolder(), AWS_EC2_METADATA_DISABLED: 'true' };
  const { stop } = await startServer(moto.path, ['-H', '127.0.0.1', '-p', String(port)], port, { env });
  return { ...(await withBucket(`http://127.0.0.1:${port}`)), stop };
}

export function s3Environment(url) {
  return {
    AWS_ENDPOINT_URL: url,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test-access-key',
    AWS_SECRET_ACCESS_KEY: 'test-secret-key',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}

/** Its functions use plain requests, independently of the code under test. Neither server checks signatures. */
async function withBucket(url) {
  const authorization =
    'AWS4-HMAC-SHA256 Credential=test-access-key/20260101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=0';
  const send = async (method, path, body) => {
    const headers = { authorization, ...(body && { 'content-type': 'application/octet-stream' }) };
    const response = await fetch(`${url}/bucket${path}`, { method, body, headers });
    const bytes = Buffer.from(await response.arrayBuffer());
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${bytes}`);
    return bytes;
  };
  const keysOf = async (query) =>
    [...String(await send('GET', query)).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key);
  await send('PUT', '');
  return {
    url,
    bucket: 'bucket',
    env: s3Environment(url),
    put: (key, body) => send('PUT', `/${key}`, body),
    get: (key) => send('GET', `/${key}`),
    remove: (key) => send('DELETE', `/${key}`),
    keys: (prefix = '') => keysOf(`?list-type=2&prefix=${prefix}`),
    /** The keys of multipart uploads that are neither completed nor aborted. Only moto knows them. */
    openUploads: () => keysOf('?uploads'),
  };
}
