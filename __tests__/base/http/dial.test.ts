import net from 'node:net';
import { expect, jest, test } from '@jest/globals';
import { serve } from '../../support/servers.js';

const addresses = ['2001:db8::1', '2001:db8::2', '192.0.2.1'];
jest.unstable_mockModule('node:dns/promises', () => ({
  lookup: async () => addresses.map((address) => ({ address })),
}));
const { Dialer } = await import('../../../src/base/http/dial.js');
const { signal } = new AbortController();

/** No packet leaves: each attempt is a socket that waits for `act` to settle it. */
function attemptsWith(act) {
  const sockets = {};
  jest.spyOn(net, 'connect').mockImplementation(({ host }) => {
    sockets[host] = new net.Socket();
    setImmediate(() => act(host, sockets));
    return sockets[host];
  });
  return sockets;
}
const failure = (code) => Object.assign(new Error(code), { code });

test('a slow address is still waited for while the others are tried, the two families in turn', async () => {
  const port = (await serve()).server.address().port;
  const sockets = attemptsWith((host, all) => {
    if (host === '2001:db8::2') all['2001:db8::1'].connect(port, '127.0.0.1');
    if (host === '192.0.2.1') all[host].destroy(failure('ENETUNREACH'));
  });
  const socket = await new Dialer(new URL('https://far.example')).dial(signal);
  expect(Object.keys(sockets)).toEqual(['2001:db8::1', '192.0.2.1', '2001:db8::2']);
  expect(Object.values(sockets).filter(({ destroyed }) => !destroyed)).toEqual([socket]);
  socket.destroy();
});

test('when all fail, the failure that says something about the host is reported', async () => {
  attemptsWith((host, all) => all[host].destroy(failure(host === '192.0.2.1' ? 'ECONNREFUSED' : 'ENETUNREACH')));
  await expect(new Dialer(new URL('https://far.example')).dial(signal)).rejects.toThrow('ECONNREFUSED');
});
