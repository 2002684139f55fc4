// Files over HTTP: a download site, a chart repository, a Maven layout, or a stand-in for an npm registry or GitHub.
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { consumer, credentials, generic } from './configuration.js';
import { succeed } from './project.js';
import { serve } from './servers.js';

export const hex = (bytes, hash = 'sha256') => createHash(hash).update(bytes).digest('hex');

/**
 * Serves `files` by path, with ranges, and with a page of links for each folder. A function in place of the content
 * answers by itself. `authorization` is the header that every request must have.
 */
export async function serveFiles(files = {}, { authorization, tls } = {}) {
  const requests = [];
  const handle = async (request, response) => {
    const path = decodeURIComponent(request.url.replace(/\?.*/, ''));
    requests.push({ path, method: request.method, headers: request.headers, body: String(await buffer(request)) });
    if (authorization && request.headers.authorization !== authorization) return response.writeHead(401).end();
    const inside = path.endsWith('/') ? Object.keys(files).filter((name) => name.startsWith(path)) : [];
    const links = inside.map((name) => `<a href="${name.slice(path.length)}">file</a>`);
    const content = files[path] ?? (links.length > 0 ? `<a href="../">..</a>${links.join('\n')}` : undefined);
    if (content === undefined) return response.writeHead(404).end();
    return typeof content === 'function' ? content(request, response) : sendBytes(request, response, content);
  };
  const served = await serve((request, response) => void handle(request, response), { tls });
  return { ...served, files, requests, asked: (path) => requests.filter((request) => request.path === path) };
}

/** `cutAfter` breaks the connection after that many bytes. */
export function sendBytes(request, response, content, { cutAfter, headers = { etag: `"${hex(content)}"` } } = {}) {
  const bytes = Buffer.from(content);
  const start = Number(/^bytes=(\d+)-/.exec(request.headers.range ?? '')?.[1] ?? 0);
  const range = start > 0 && { 'content-range': `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
  response.writeHead(range ? 206 : 200, { 'content-length': bytes.length - start, ...range, ...headers });
  if (cutAfter === undefined) response.end(bytes.subarray(start));
  else response.write(bytes.subarray(start, start + cutAfter), () => response.socket.end());
}

export const redirectTo = (location) => (_request, response) => response.writeHead(302, { location }).end();

export const basic = (username, password) => `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;

/** An .ocmconfig with one consumer for a server. */
export function consumerConfig(type, server, properties) {
  const [hostname, port] = server?.host.split(':') ?? [];
  return generic(credentials(consumer({ type, hostname, port }, properties)));
}

/** The files of org.acme:shop:1.0 in a Maven layout, each with its SHA-1. */
export function mavenFiles(contents) {
  return Object.fromEntries(
    Object.entries(contents).flatMap(([suffix, content]) => [
      [`/org/acme/shop/1.0/shop-1.0${suffix}`, content],
      [`/org/acme/shop/1.0/shop-1.0${suffix}.sha1`, hex(content, 'sha1')],
    ]),
  );
}

/** Writes key.pem and cert.pem for 127.0.0.1 into a project, with openssl. */
export async function selfSigned(project) {
  const line =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  await succeed('openssl', line.split(' '), { cwd: project.dir });
  return { key: project.read('key.pem'), cert: project.read('cert.pem') };
}
