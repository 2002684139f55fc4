// Node's own race of a host's addresses drops each attempt after 250 ms, so it never reaches a far host whose last
// address is out of reach. Here the earlier attempts go on, as RFC 8305 has it.
import { ADDRCONFIG } from 'node:dns';
import { lookup } from 'node:dns/promises';
import net from 'node:net';
import { abortable } from '../async/concurrency.js';
import { systemCode } from '../errors.js';
import { bareHostname, portOf } from './address.js';

const HEAD_START_MS = 250;
/** They say that this machine lacks a kind of address, and nothing about the host. */
const NO_ROUTE = new Set(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);

/** Opens TCP connections to one host, trying first the address that answered last. */
export class Dialer {
  readonly #url: URL;
  #proven: string | undefined;

  constructor(url: URL) {
    this.#url = url;
  }

  async dial(signal: AbortSignal): Promise<net.Socket> {
    const hints = process.platform === 'win32' ? 0 : ADDRCONFIG;
    const found = await abortable(lookup(bareHostname(this.#url), { all: true, hints }), signal);
    const addresses = alternating(found.map(({ address }) => address));
    addresses.sort((a, b) => Number(b === this.#proven) - Number(a === this.#proven));
    const socket = await firstToAnswer(addresses, Number(portOf(this.#url)), signal);
    this.#proven = socket.remoteAddress;
    return socket;
  }
}

/** IPv4 and IPv6 in turn, since all addresses of one kind often fail together. */
function alternating(addresses: readonly string[]): string[] {
  const family = net.isIP(addresses[0] ?? '');
  const others = addresses.filter((address) => net.isIP(address) !== family);
  const firsts = addresses.filter((address) => net.isIP(address) === family);
  return [...firsts.flatMap((address) => [address, ...others.splice(0, 1)]), ...others];
}

async function firstToAnswer(addresses: readonly string[], port: number, signal: AbortSignal): Promise<net.Socket> {
  const attempts: net.Socket[] = [];
  const failures: Error[] = [];
  let timer: NodeJS.Timeout | undefined;
  let winner: net.Socket | undefined;
  const race = new Promise<net.Socket>((resolve, reject) => {
    const tryNext = (): void => {
      clearTimeout(timer);
      const host = addresses[attempts.length];
      if (host === undefined) return;
      const socket = net.connect({ host, port, noDelay: true });
      const onFailure = (error: Error): void => {
        if (failures.push(error) < addresses.length) tryNext();
        else reject(failures.find((failure) => !NO_ROUTE.has(systemCode(failure) ?? '')) ?? error);
      };
      attempts.push(socket.once('error', onFailure).once('connect', () => resolve(socket.off('error', onFailure))));
      timer = setTimeout(tryNext, HEAD_START_MS);
    };
    tryNext();
  });
  try {
    winner = await abortable(race, signal);
    return winner;
  } finally {
    clearTimeout(timer);
    for (const socket of attempts) if (socket !== winner) socket.destroy();
  }
}
