import { hashHex } from './streams/digest.js';

/** Every name belongs to exactly one shard, the same on every machine. */
export function isInShard(name: string, { index, count }: { readonly index: number; readonly count: number }): boolean {
  return Number.parseInt(hashHex(name).slice(0, 8), 16) % count === index - 1;
}
