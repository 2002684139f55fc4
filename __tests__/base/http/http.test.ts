import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, describe, expect, test } from '@jest/globals';
import { Connections } from '../../../src/base/http/connections.js';
import { quoteServer } from '../../../src/base/http/failures.js';
import { proxyFor } from '../../../src/base/http/proxy.js';
import { until } from '../../support/project.js';
import { serve } from '../../support/servers.js';

test.each([
  ['https://a.example', '', true],
  ['https://a.example', 'b.example, A.example', false],
  ['https://x.a.example', 'a.example', false],
  ['https://x.a.example', '.a.example', false],
  ['https://x.a.example', '*.a.example', false],
  ['https://xa.example', 'a.example', true],
  ['https://a.example', 'a.example:443', false],
  ['https://a.example:5000', 'a.example:443', true],
  ['https://[2001:db8::1]', '2001:db8::1', false],
  ['https://[2001:db8::1]:5000', '[2001:db8::1]:5000', false],
  ['https://[2001:db8::1]', '2001:DB8:0:0::1', false],
  ['https://10.1.2.3:5000', 'localhost, 10.0.0.0/8', false],
  ['https://172.31.255.255', '172.20.0.1/12', false],
  ['https://172.32.0.0', '172.16.0.0/12', true],
  ['https://[fd00::5]', 'fc00::/7', false],
  ['https://[fe00::5]', 'fc00::/7,0.0.0.0/0', true],
  ['https://10.example', '10.0.0.0/8', true],
  ['https://10.1.2.3', '10.0.0.0/33,10.0.0.0/,/8', true],
  ['https://a.example', '*', false],
  ['https://localhost:5000', '', false],
])('%s with NO_PROXY=%j is proxied: %s', (address, list, isProxied) => {
  const proxy = proxyFor(new URL(address), { HTTPS_PROXY: 'proxy.example:3128', no_proxy: list });
  expect(proxy?.url.href).toBe(isProxied ? 'http://proxy.example:3128/' : undefined);
});

test('HTTP_PROXY serves both schemes, and HTTPS_PROXY only its own', () => {
  const hostsFor = (env) =>
    ['http', 'https'].map((scheme) => proxyFor(new URL(`${scheme}://a.example`), env)?.url.host);
  expect(hostsFor({ HTTP_PROXY: 'one' })).toEqual(['one', 'one']);
  expect(hostsFor({ HTTPS_PROXY: 'two' })).toEqual([undefined, 'two']);
  expect(hostsFor({ HTTP_PROXY: 'one', https_proxy: 'two' })).toEqual(['one', 'two']);
});

test.each([
  ['<html><head><title>E</title></head><style>p {}</style><p>R&amp;D &#39;only&#39;<!-- x --></p>', "R&D 'only'"],
  ['<p>Blocked</p><script>cut off', 'Blocked'],
  ['size < 5 and > 2,\n\x1bask <ops@example.com>', 'size < 5 and > 2, ask <ops@example.com>'],
])('the words in %j', (text, words) => expect(quoteServer(text)).toBe(words));

describe('an exchange', () => {
  const IDLE_MS = 1000;
  const connections = new Connections({});
  afterAll(() => connections.close());
  const send = async (handler, request = {}) =>
    connections.send(
      { url: new URL((await serve(handler)).url), method: 'PUT', headers: {}, idleTimeoutMs: IDLE_MS, ...request },
      {},
    );
  const echo = async (request, response) => response.end(await buffer(request));

  function endlessSource() {
    const source = {
      isClosed: false,
      async *[Symbol.asyncIterator]() {
        try {
          for (;;) yield Buffer.alloc(1 << 20);
        } finally {
          source.isClosed = true;
        }
      },
    };
    return source;
  }

  test('blames neither a slow source nor a slow reader on the server', async () => {
    async function* slowly() {
      yield Buffer.alloc(1 << 20);
      await delay(2.5 * IDLE_MS);
      yield Buffer.alloc(1 << 20);
    }
    const answer = await send(echo, { body: slowly() });
    await delay(2.5 * IDLE_MS);
    expect(await buffer(answer)).toHaveLength(2 << 20);
  });

  test('gives up on a server that stops answering or reading, and lets go of the source', async () => {
    await expect(send(() => undefined)).rejects.toThrow('went silent');
    await expect(buffer(await send((_request, response) => response.write('a')))).rejects.toThrow('went silent');
    const body = endlessSource();
    await expect(send(() => undefined, { body })).rejects.toThrow('went silent');
    await until(() => body.isClosed, 'the source to be closed');
  });

  test('stops an upload that the server has refused', async () => {
    const body = endlessSource();
    const refuse = (request, response) => (request.resume(), response.writeHead(413).end('too large'));
    const answer = await send(refuse, { body, idleTimeoutMs: 600_000 });
    expect([answer.statusCode, String(await buffer(answer))]).toEqual([413, 'too large']);
    await until(() => body.isClosed, 'the source to be closed');
  });

  test("reports a source's failure as its own, and never completes that upload", async () => {
    let received;
    async function* failing() {
      yield Buffer.from('start');
      await until(() => received);
      throw Object.assign(new Error('no such file'), { syscall: 'open' });
    }
    const sending = send((request) => (received = request.resume()), { body: failing(), idleTimeoutMs: 600_000 });
    await expect(sending).rejects.toMatchObject({ code: 'FILE_SYSTEM', message: 'no such file' });
    await expect(once(received, 'end')).rejects.toThrow('aborted');
  });

  test('goes again at once when a reused connection is reset, and only then', async () => {
    const used = new WeakSet();
    let resetsAll = false;
    let requests = 0;
    const { url } = await serve((request, response) => {
      requests++;
      if (resetsAll || used.has(request.socket)) return request.socket.resetAndDestroy();
      used.add(request.socket);
      return echo(request, response);
    });
    const ask = async (body) => {
      const request = { url: new URL(url), method: 'POST', headers: {}, idleTimeoutMs: 600_000, body };
      const text = String(await buffer(await connections.send(request, {})));
      return delay(1, text);
    };
    async function* stream() {
      yield Buffer.from('streamed');
    }
    await Promise.all([ask(), ask(), ask()]);
    expect([await ask(), await ask('whole'), await ask(stream)]).toEqual(['', 'whole', 'streamed']);
    await expect(ask(stream())).rejects.toThrow('broke (ECONNRESET)');
    await ask();
    [resetsAll, requests] = [true, 0];
    await expect(ask()).rejects.toThrow('broke (ECONNRESET)');
    expect(requests).toBe(2);
  });

  test('states the length of a body whatever the method', async () => {
    const answer = await send(echo, { method: 'GET', body: 'größe', idleTimeoutMs: 600_000 });
    expect(String(await buffer(answer))).toBe('größe');
  });
});
