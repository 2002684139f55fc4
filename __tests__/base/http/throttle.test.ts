import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, expect, test } from '@jest/globals';
import { Gate } from '../../../src/base/async/concurrency.js';
import { HttpClient } from '../../../src/base/http/client.js';
import { Lane } from '../../../src/base/http/lane.js';
import { Pause } from '../../../src/base/http/throttle.js';
import { serve } from '../../support/servers.js';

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

test.each([
  [[], 4],
  [[10], 4],
  [[100], 8],
  [[900], 16],
  [[900, 100, 900], 8],
])('after answers that took %j ms, a lane lets %i requests in', async (answers, width) => {
  const lane = new Lane({ usual: 4, widest: 16 }, { retries: 0, firstDelayMs: 1 }, new Pause());
  const throttle = lane.throttleOf('GET');
  for (const milliseconds of answers) lane.answeredAfter(milliseconds);
  let inside = 0;
  for (let count = 0; count < 20; count++) void Promise.all([throttle.enter(), lane.enter()]).then(() => inside++);
  await delay(0);
  expect(inside).toBe(width);
});

test('of those that wait, the largest goes first, and equals keep their order', async () => {
  const [gate, order] = [new Gate(1), []];
  const leaveFirst = await gate.enter();
  const waiting = Object.entries({ small: 1, large: 9, middle: 5, twin: 5 }).map(async ([name, size]) => {
    const leave = await gate.enter(size);
    order.push(name);
    leave();
  });
  leaveFirst();
  await Promise.all(waiting);
  expect(order).toEqual(['large', 'middle', 'twin', 'small']);
});
