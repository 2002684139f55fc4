import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { afterAll } from '@jest/globals';
import { tool } from './outside.js';
import { temporaryFolder, until } from './project.js';
import { freePort } from './servers.js';

export const dockerRegistry = tool('docker-registry');
export const skopeo = tool('skopeo');

const children = [];
afterAll(() => children.forEach((child) => child.kill('SIGKILL')));

/** Starts a server program that must listen on `port`, and ends it with the test file. */
export async function startServer(program, args, port, { address = '127.0.0.1', ...options } = {}) {
  const child = spawn(program, args, { stdio: 'ignore', ...options });
  children.push(child);
  const isListening = async () => {
    if (child.exitCode !== null) throw new Error(`${program} exited with ${child.exitCode}`);
    const socket = net.connect(port, address);
    return once(socket, 'connect')
      .then(
        () => true,
        () => false,
      )
      .finally(() => socket.destroy());
  };
  await until(isListening, `${program} to listen`);
  return { stop: () => (child.kill('SIGKILL'), once(child, 'exit')) };
}

/** Debian's docker-registry on loopback. `config` is merged into its configuration. */
export async function startRealRegistry(config = {}, { address = '127.0.0.1', port: wanted } = {}) {
  const [folder, port] = [temporaryFolder(), wanted ?? (await freePort())];
  const host = `${address}:${port}`;
  const storage = { filesystem: { rootdirectory: folder }, delete: { enabled: true } };
  const file = path.join(folder, 'config.yml');
  fs.writeFileSync(
    file,
    JSON.stringify({ version: 0.1, log: { level: 'error' }, storage, ...config, http: { addr: host, ...config.http } }),
  );
  const { stop } = await startServer(dockerRegistry.path, ['serve', file], port, { address });
  return { host, url: `${config.http?.tls ? 'https' : 'http'}://${host}`, folder, stop };
}
