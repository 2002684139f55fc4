import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';

const servers = [];
// Not imported, since a benchmark uses these servers outside Jest.
globalThis.afterAll?.(() => servers.forEach(stopServer));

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

/** The near end of a connection: nothing listens on its port, and no other test can be given it meanwhile. */
export async function refusingHost() {
  const { port } = (await serve()).server.address();
  const holder = net.connect({ host: '127.0.0.1', localAddress: '127.0.0.1', port }).on('error', () => undefined);
  await once(holder.unref(), 'connect');
  return `127.0.0.1:${holder.localPort}`;
}

/** A proxy that leads every tunnel to one `host` on loopback, whatever was asked for. */
export async function tunnelTo(host) {
  const proxy = await serve();
  proxy.server.on('connect', (_request, client) => {
    const onward = net.connect(Number(host.split(':')[1]), '127.0.0.1');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.on('error', () => onward.destroy()).pipe(onward);
    onward.on('error', () => client.destroy()).pipe(client);
  });
  return proxy;
}
