import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { MiB, newFolder } from './measure.js';

const NO_TRAFFIC = { downloaded: 0, downloadedOfImages: 0, uploaded: 0, requests: 0 };

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/**
 * Debian's docker-registry on loopback. With `delayMs` it is reached through a proxy that also counts blob bytes, and
 * holds each download to `bytesPerSecond`.
 */
async function startRegistry({ delayMs, bytesPerSecond } = {}) {
  const [folder, placeholder] = [newFolder(), http.createServer()];
  const port = await listen(placeholder);
  await once(placeholder.close(), 'close');
  const config = {
    version: 0.1,
    log: { level: 'error', accesslog: { disabled: true } },
    storage: { filesystem: { rootdirectory: folder }, delete: { enabled: true } },
    http: { addr: `127.0.0.1:${port}` },
  };
  fs.writeFileSync(path.join(folder, 'config.yml'), JSON.stringify(config));
  const child = spawn('docker-registry', ['serve', path.join(folder, 'config.yml')], { stdio: 'ignore' });
  children.add(child);
  const directUrl = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${directUrl}/v2/`).catch(() => undefined))) await delay(20);

  const traffic = { ...NO_TRAFFIC };
  const proxy = delayMs === undefined ? undefined : delayingProxy(port, { delayMs, bytesPerSecond }, traffic);
  const host = `127.0.0.1:${proxy ? await listen(proxy) : port}`;
  return {
    host,
    url: `http://${host}`,
    directUrl,
    traffic,
    resetTraffic: () => Object.assign(traffic, NO_TRAFFIC),
    async stop() {
      proxy?.close().closeAllConnections();
      child.kill('SIGKILL');
      await once(child, 'exit');
      children.delete(child);
      removeLargeFiles(folder);
    },
  };
}

/** The rest goes at the end: ext4 is slow to make files just after many were deleted, and the next contender would pay. */
function removeLargeFiles(folder) {
  const files = fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name));
  for (const file of files) if (fs.statSync(file).size >= MiB) fs.rmSync(file);
}

function cap(answer, bytesPerSecond) {
  let dueAt = performance.now();
  const pace = async function* () {
    for await (const chunk of answer) {
      dueAt = Math.max(dueAt, performance.now() - 10) + (1000 * chunk.length) / bytesPerSecond;
      if (dueAt > performance.now()) await delay(dueAt - performance.now());
      yield chunk;
    }
  };
  return Readable.from(pace(), { objectMode: false });
}

function delayingProxy(port, { delayMs, bytesPerSecond }, traffic) {
  const agent = new http.Agent({ keepAlive: true });
  return http.createServer({ requestTimeout: 0 }, async (request, response) => {
    traffic.requests++;
    if (delayMs > 0) await delay(delayMs);
    const { method, url, headers } = request;
    const isBlob = url.includes('/blobs/');
    const onward = http.request({ host: '127.0.0.1', port, method, path: url, headers, agent }, (answer) => {
      const body = isBlob && bytesPerSecond ? cap(answer, bytesPerSecond) : answer;
      body.on('error', () => response.destroy()).pipe(response.writeHead(answer.statusCode, answer.headers));
      if (isBlob && answer.statusCode < 300)
        body.on('data', ({ length }) => {
          traffic.downloaded += length;
          if (!url.includes('/component-descriptors/')) traffic.downloadedOfImages += length;
        });
    });
    // Not stream.pipeline, which costs more than the rest of a request, on cores that the contenders need.
    request.pipe(onward.on('error', () => response.destroy()));
    response.on('close', () => response.writableFinished || onward.destroy());
    if (isBlob) request.on('data', (chunk) => (traffic.uploaded += chunk.length));
  });
}

/** Gives `action` a registry that is gone afterwards. */
export async function withRegistry(options, action) {
  const registry = await startRegistry(options);
  try {
    return await action(registry);
  } finally {
    await registry.stop();
  }
}
