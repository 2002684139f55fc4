import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { image, sha256 } from '../support/images.js';
import { flipBit, interfere, partially, promotion } from '../support/promotion.js';
import { refusal } from '../support/registry.js';

const layer = randomBytes(33 << 20);
const [big, digest] = [image({ layers: [layer] }), sha256(layer)];
const isRange = ({ reference, headers }) => reference === digest && /^bytes=\d+-\d+$/.test(headers.range);
const PROBE = `bytes=${layer.length - 1}-${layer.length - 1}`;
const regular = (_request, proceed) => proceed();
const whole = () => ({ status: 200, body: layer });

/** Trickles until the client hangs up. If the client goes on listening after `isDone`, it sends the rest. */
function trickle(isDone) {
  return async (request, _proceed, { response }) => {
    response.writeHead(200, { 'content-length': layer.length });
    for (; !response.destroyed && !isDone(); await delay(10))
      response.write(layer.subarray(request.sent, (request.sent += 4096)));
    if (!response.destroyed) await once(response.end(layer.subarray(request.sent)), 'close');
    return null;
  };
}

/** A transfer whose first connection is slow. The range with this number meets the fault; the first is the probe. */
async function transferWith(number, fault) {
  const { source, project, command, hasArrived } = await promotion({ images: { big } });
  let ranges = 0;
  const refused = () => number === 1 && ranges > 0;
  interfere(source, isRange, (...request) => (++ranges === number ? fault : regular)(...request));
  interfere(source, ({ reference, headers }) => reference === digest && !headers.range, trickle(refused), 1);
  await project.ok(command);
  expect(hasArrived()).toBe(true);
  const asked = source.requests.filter(({ reference }) => reference === digest).map(({ headers }) => headers.range);
  return { asked, share: source.traffic.downloaded / layer.length };
}

test('a layer on a slow connection is read in ranges, each byte once, and a broken range goes on', async () => {
  const { asked, share } = await transferWith(
    20,
    partially(0.5, (response) => response.destroy()),
  );
  expect(asked.slice(0, 2)).toEqual([undefined, PROBE]);
  expect(asked.length).toBeGreaterThan(40);
  expect(share).toBeLessThan(1.02);
});

test('a registry that ignores ranges is left with its first connection', async () => {
  expect((await transferWith(1, whole)).asked).toEqual([undefined, PROBE]);
});

test.each([
  ['is refused', () => refusal(416, 'RANGE_INVALID')],
  ['is another one', () => ({ status: 206, body: 'x', headers: { 'content-range': `bytes 0-0/${layer.length}` } })],
])('if a range %s, one request reads the rest', async (_how, fault) => {
  const { asked } = await transferWith(5, fault);
  expect(asked.filter((range) => /^bytes=\d+-$/.test(range))).toHaveLength(1);
});

test('a damaged range is noticed, and the layer is read again', async () => {
  expect((await transferWith(5, flipBit)).share).toBeGreaterThan(1.9);
});
