import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { afterAll } from '@jest/globals';

const servers = [];
afterAll(() => servers.forEach(stopServer));

export function stopServer(server) {
  server.close();
  server.closeAllConnections?.();
}

/** Serves on a free loopback port until the test file ends. `tls` holds the options of an HTTPS server. */
export async function serve(handler, { tls } = {}) {
  const server = tls ? https.createServer(tls, handler) : http.createServer(handler);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  return { server, host, url: `${tls ? 'https' : 'http'}://${host}` };
}

export async function freePort() {
  const { server } = await serve();
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}
