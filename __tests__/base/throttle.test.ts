import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, expect, test } from '@jest/globals';
import { HttpClient } from '../../src/base/http/client.js';
import { serve } from '../support/servers.js';

const { signal } = new AbortController();
setMaxListeners(0, signal);
const clients = [];
afterAll(() => clients.forEach((client) => client.close()));

/** A host that answers as `statusFor(request, underWay)` says, and a way to send it `count` requests at once. */
async function host(statusFor, retries) {
  const seen = { requests: 0, underWay: 0, widest: 0 };
  const { url } = await serve(async (request, response) => {
    seen.requests++;
    const status = statusFor(request, seen.underWay);
    if (status === 200) {
      seen.widest = Math.max(seen.widest, ++seen.underWay);
      await delay(5);
      seen.underWay--;
    }
    response.writeHead(status).end();
  });
  const settings = { connections: 8, idleTimeoutMs: 600_000, retries, firstDelayMs: 1, tls: {} };
  const client = new HttpClient({}, async () => settings);
  clients.push(client);
  const send = (method) =>
    client.send({ url: new URL(url), method, signal }).then(
      (response) => response.discard().then(() => response.status),
      (error) => error.message.replace(/^\S+ /, ''),
    );
  const sendMany = async (count, method) =>
    new Set(await Promise.all(Array.from({ length: count }, () => send(method))));
  return { seen, sendMany };
}

test.concurrent('waiting in line uses up no tries, and the line widens again once the limit is gone', async () => {
  let limit = 2;
  const { seen, sendMany } = await host((_request, underWay) => (underWay < limit ? 200 : 429), 1);
  expect(await sendMany(24, 'PUT')).toEqual(new Set([200]));
  expect(seen.requests).toBeLessThan(2 * 24);
  limit = Infinity;
  await sendMany(150, 'PUT');
  expect(seen.widest).toBeGreaterThan(4);
});

test.concurrent(
  'a host that refuses one method for good is given up for the whole line, and serves others',
  async () => {
    const { seen, sendMany } = await host(({ method }) => (method === 'PUT' ? 429 : 200), 2);
    expect(await Promise.all([sendMany(100, 'PUT'), sendMany(20, 'HEAD')])).toEqual([
      new Set(['answered 429. Tried 3 times; run the same command again to resume.']),
      new Set([200]),
    ]);
    expect(seen.requests).toBeLessThan(100);
  },
);
