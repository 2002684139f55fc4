import { isIPv4, isIPv6 } from 'node:net';

export interface Address {
  readonly value: bigint;
  readonly bits: 32 | 128;
}

/** An address with the length of its network's prefix, as in `10.0.0.5/24`. */
export interface Network extends Address {
  readonly prefix: number;
}

export function parseAddress(text: string): Address | undefined {
  if (isIPv4(text)) return { bits: 32, value: text.split('.').reduce((sum, part) => sum * 256n + BigInt(part), 0n) };
  if (!isIPv6(text) || text.includes('%')) return undefined;
  const [head = [], tail = []] = new URL(`http://[${text}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return { bits: 128, value: BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`) };
}

export function parseNetwork(text: string): Network | undefined {
  const [, written = '', length] = /^([^/]+)\/(\d{1,3})$/.exec(text) ?? [];
  const address = parseAddress(written);
  return address && Number(length) <= address.bits ? { ...address, prefix: Number(length) } : undefined;
}

export function formatAddress({ value, bits }: Address): string {
  const digits = BigInt.asUintN(bits, value)
    .toString(16)
    .padStart(bits / 4, '0');
  if (bits === 32) return [...Buffer.from(digits, 'hex')].join('.');
  return new URL(`http://[${digits.replace(/.{4}(?!$)/g, '$&:')}]`).hostname.slice(1, -1);
}

export function formatNetwork(network: Network): string {
  return `${formatAddress(network)}/${network.prefix}`;
}

export function sizeOf({ bits, prefix }: Network): bigint {
  return 1n << BigInt(bits - prefix);
}

export function startOf(network: Network): bigint {
  return network.value - (network.value % sizeOf(network));
}

export function isInNetwork(network: Network, { value, bits }: Address): boolean {
  return bits === network.bits && value >= startOf(network) && value < startOf(network) + sizeOf(network);
}
