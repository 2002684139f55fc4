// Stands in for the site's registry in the tutorial. It has no logins, and forgets everything when it ends.
//   node practice-registry.mjs [port]
import { createHash, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** Blobs and manifests, by the path at which they are served. */
const stored = new Map();
const uploads = new Map();

const digestOf = (body) => `sha256:${createHash('sha256').update(body).digest('hex')}`;
const refusal = (status, code) => ({ status, body: JSON.stringify({ errors: [{ code, message: code }] }) });

function store(folder, body, type, tag) {
  const digest = digestOf(body);
  const headers = { 'content-type': type, 'content-length': body.length, 'docker-content-digest': digest };
  for (const name of [digest, tag ?? digest]) stored.set(`${folder}/${name}`, { status: 200, headers, body });
  return { status: 201, headers: { location: `${folder}/${digest}`, 'docker-content-digest': digest } };
}

function upload(method, url, repository, id, chunk) {
  const body = Buffer.concat([uploads.get(id) ?? Buffer.alloc(0), chunk]);
  if (method !== 'PUT') {
    uploads.set(id, body);
    const range = `0-${Math.max(body.length - 1, 0)}`;
    return { status: 202, headers: { location: `/v2/${repository}/blobs/uploads/${id}`, range } };
  }
  uploads.delete(id);
  if (url.searchParams.get('digest') !== digestOf(body)) return refusal(400, 'DIGEST_INVALID');
  return store(`/v2/${repository}/blobs`, body, 'application/octet-stream');
}

function listTags(repository) {
  const prefix = `/v2/${repository}/manifests/`;
  const names = [...stored.keys()].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  if (names.length === 0) return refusal(404, 'NAME_UNKNOWN');
  return { status: 200, body: JSON.stringify({ name: repository, tags: names.filter((name) => !name.includes(':')) }) };
}

function answer({ method, url: target, headers }, body) {
  const url = new URL(target, 'http://localhost');
  if (url.pathname === '/v2/') return { status: 200, body: '{}' };
  const [, repository, kind, name] = /^\/v2\/(.+)\/(blobs\/uploads|manifests|tags)\/([^/]*)$/.exec(url.pathname) ?? [];
  if (kind === 'tags') return listTags(repository);
  if (kind === 'blobs/uploads') return upload(method, url, repository, name || randomUUID(), body);
  if (kind === 'manifests' && method === 'PUT')
    return store(`/v2/${repository}/manifests`, body, headers['content-type'], name);
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'UNSUPPORTED');
  return stored.get(url.pathname) ?? refusal(404, kind ? 'MANIFEST_UNKNOWN' : 'BLOB_UNKNOWN');
}

const port = Number(process.argv[2] ?? 5055);
const server = createServer(async (request, response) => {
  try {
    const { status, headers, body } = answer(request, await buffer(request));
    response.writeHead(status, headers).end(body);
  } catch {
    response.destroy();
  }
});
server.on('error', (error) => {
  console.error(`Cannot listen on port ${port} (${error.code}). Name another: node practice-registry.mjs ${port + 1}`);
  process.exitCode = 1;
});
server.listen(port, '127.0.0.1', () => console.log(`Listening on http://127.0.0.1:${server.address().port}`));
