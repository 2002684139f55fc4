import { randomBytes } from 'node:crypto';
import { afterEach, expect, test } from '@jest/globals';
import { collect } from '../../../src/base/streams/bytes.js';
import { S3, parseS3Address } from '../../../src/base/aws/s3.js';
import { s3Environment, startS3 } from '../../support/s3.js';
import { refusingHost, serve } from '../../support/servers.js';

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const { signal } = new AbortController();
const address = { bucket: 'bucket', key: 'a/file.bin' };
const clients = [];
afterEach(() => clients.splice(0).forEach((client) => client.close()));

function clientOf(url, options) {
  clients.push(new S3({ env: s3Environment(url), retry: { retries: 2, firstDelayMs: 1 }, ...options }));
  return clients.at(-1);
}
const read = (s3, range) => collect(s3.read(address, signal, range), Infinity, 'the object');

test('reads an object whole and in ranges, and knows one that is absent', async () => {
  const [server, content] = [await startS3(), randomBytes(5000)];
  await server.put(address.key, content);
  const s3 = clientOf(server.url);
  expect(await s3.head(address, signal)).toMatchObject({ size: 5000 });
  expect(await read(s3)).toEqual(content);
  expect(await read(s3, { start: 10, end: 20 })).toEqual(content.subarray(10, 20));
  expect(await s3.head({ ...address, key: 'other' }, signal)).toBeUndefined();
});

test('a broken download goes on where it stopped, in the same object', async () => {
  const [content, requests] = [randomBytes(2000), []];
  const { url } = await serve((request, response) => {
    requests.push([request.headers.range, request.headers['if-match']]);
    if (request.headers.range) return response.writeHead(206).end(content.subarray(500));
    response.writeHead(200, { 'content-length': 2000, etag: '"one"' });
    response.write(content.subarray(0, 500));
    breakConnection = () => response.destroy();
  });
  let breakConnection;
  const chunks = [];
  for await (const chunk of clientOf(url).read(address, signal)) if (chunks.push(chunk) === 1) breakConnection();
  expect(Buffer.concat(chunks)).toEqual(content);
  expect(requests.at(-1)).toEqual(['bytes=500-', '"one"']);
});

test('takes its range out of the whole object, if a server sends that', async () => {
  const { url } = await serve((_request, response) => response.end('0123456789'));
  expect(String(await read(clientOf(url), { start: 2, end: 5 }))).toBe('234');
});

test.each([
  [
    403,
    'AccessDenied',
    'UNAUTHORIZED',
    /cannot read s3:\/\/bucket\/a\/file.bin: S3 answered 403 \(AccessDenied.*policy/,
  ],
  [404, 'NoSuchBucket', 'NOT_FOUND', /there is no bucket bucket/],
  [400, 'InvalidRequest', 'REJECTED', /S3 answered 400/],
  [500, 'InternalError', 'NETWORK', /Tried 3 times/],
])('words the answer %d %s', async (status, name, code, message) => {
  const { url } = await serve((_request, response) =>
    response.writeHead(status).end(`<Error><Code>${name}</Code><Message>no</Message></Error>`),
  );
  await expect(read(clientOf(url))).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

const xml = (code, more) => `<Error><Code>${code}</Code>${more}</Error>`;

test.each([
  ['a redirect', 301, { 'x-amz-bucket-region': 'eu-central-2' }, ''],
  ['a header', 400, { 'x-amz-bucket-region': 'eu-central-2' }, ''],
  ['a field', 400, {}, xml('AuthorizationHeaderMalformed', '<Region>eu-central-2</Region>')],
  [
    'a sentence',
    400,
    {},
    xml(
      'IllegalLocationConstraintException',
      '<Message>The eu-central-2 location constraint is incompatible</Message>',
    ),
  ],
])('learns the region of a bucket from %s, once', async (_how, status, headers, body) => {
  let refusals = 0;
  const { url } = await serve((request, response) => {
    if (request.headers.authorization.includes('/eu-central-2/')) return response.setHeader('etag', 'e').end('hello');
    refusals++;
    return response.writeHead(status, headers).end(body);
  });
  const s3 = clientOf(url);
  expect(await s3.head(address, signal)).toMatchObject({ etag: 'e' });
  refusals = 0;
  expect([String(await read(s3)), refusals]).toEqual(['hello', 0]);
});

test.each([
  [xml('InvalidAccessKeyId', '<Message>No such key id</Message>'), 'InvalidAccessKeyId: No such key id'],
  ['<html><body><h1>Not from this network</h1></body></html>', 'Not from this network'],
  ['Not from this network', 'Not from this network'],
])('finds out why a HEAD request was refused: %s', async (body, words) => {
  const { url } = await serve((_request, response) => response.writeHead(403).end(body));
  await expect(clientOf(url).head(address, signal)).rejects.toThrow(`S3 answered 403 (${words})`);
});

test('names a host that refuses the connection', async () => {
  const host = await refusingHost();
  await expect(read(clientOf(`http://${host}`))).rejects.toThrow(`${host} refused the connection`);
});

test('signs with explicit credentials and region, or not at all', async () => {
  const { url } = await serve((request, response) => response.end(`${request.url} ${request.headers.authorization}`));
  const credentials = { accessKeyId: 'explicit', secretAccessKey: 'secret' };
  expect(String(await read(clientOf(url, { credentials, region: 'eu-west-1' })))).toMatch(
    /^\/bucket\/a\/file.bin.* Credential=explicit\/\d+\/eu-west-1\//,
  );
  expect(String(await read(clientOf(url, { credentials: 'anonymous' })))).toMatch(/ undefined$/);
});

test('refuses a bad address, endpoint or path style', () => {
  expect(parseS3Address('s3://bucket/a/b')).toEqual({ bucket: 'bucket', key: 'a/b' });
  expect(() => parseS3Address('s3:///key')).toThrow('Write s3://bucket/key');
  expect(() => new S3({ env: { AWS_ENDPOINT_URL: 'minio:9000' } })).toThrow('is not a URL');
  expect(() => new S3({ env: { OCM_PIPELINE_S3_PATH_STYLE: 'maybe' } })).toThrow('Write true or false');
});
