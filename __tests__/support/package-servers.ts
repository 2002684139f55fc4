// Stand-ins for package repositories that take uploads.
import { buffer } from 'node:stream/consumers';
import { serve } from './servers.js';

/** `answer` may be replaced to refuse, or to lose the answer to a request that was carried out. */
async function serveStore(respond) {
  const server = { files: new Map(), puts: [], answer: (_request, proceed) => proceed() };
  const handle = async (request, response) => {
    const [path, body] = [decodeURIComponent(request.url), await buffer(request)];
    const [status, content] = server.answer(request, () => {
      if (request.method === 'PUT') server.puts.push(path);
      return respond(server, request.method, path, body);
    });
    response.writeHead(status).end(content);
  };
  return Object.assign(server, await serve(handle));
}

/** A web server that stores what is PUT, and lists folders while `lists` is not false. */
export function startMavenServer() {
  return serveStore(({ files, lists }, method, path, body) => {
    if (method === 'PUT') return (files.set(path, body), [201]);
    const inside = [...files.keys()].filter((file) => path.endsWith('/') && file.startsWith(path));
    if (inside.length > 0 && lists !== false)
      return [200, inside.map((file) => `<a href="${file.slice(path.length)}">file</a>`).join('\n')];
    return files.has(path) ? [200, files.get(path)] : [404];
  });
}

/** Like Nexus, it has no document for a single version. */
export function startNpmServer() {
  return serveStore(({ files }, method, path, body) => {
    if (method !== 'PUT') return files.has(path) ? [200, files.get(path)] : [404];
    const { _attachments, versions, 'dist-tags': tags } = JSON.parse(body);
    const known = JSON.parse(files.get(path) ?? '{"versions":{}}');
    if (Object.keys(versions).some((version) => version in known.versions)) return [409];
    const merged = { versions: { ...known.versions, ...versions }, 'dist-tags': { ...known['dist-tags'], ...tags } };
    files.set(path, JSON.stringify(merged));
    for (const [name, { data }] of Object.entries(_attachments))
      files.set(`${path}/-/${name}`, Buffer.from(data, 'base64'));
    return [201];
  });
}
