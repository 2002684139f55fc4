// The modes in git's index, read without git, which a laptop or a container may lack.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { Memo } from '../async/concurrency.js';
import { ifExists, statOf, toPosix } from './files.js';

const MODE_AT = 24;
const HASH_AT = 40;
const HAS_MORE_FLAGS = 0x4000;

interface Checkout {
  readonly root: string;
  /** By the path in lower case, since it is read where case does not count. */
  readonly modes: ReadonlyMap<string, number>;
}

export class GitIndexes {
  readonly #checkouts = new Memo<Checkout | undefined>();

  /** From the nearest checkout, which may be a submodule or a worktree. `undefined` for a file that git does not know. */
  async modeOf(file: string): Promise<number | undefined> {
    const checkout = await this.#checkoutOf(path.dirname(file));
    return checkout?.modes.get(toPosix(path.relative(checkout.root, file)).toLowerCase());
  }

  #checkoutOf(folder: string): Promise<Checkout | undefined> {
    return this.#checkouts.get(folder, async () => {
      const [marker, parent] = [path.join(folder, '.git'), path.dirname(folder)];
      const stats = await statOf(marker).catch(() => undefined);
      if (!stats) return parent === folder ? undefined : this.#checkoutOf(parent);
      const home = stats.isFile() ? path.resolve(folder, (await textOf(marker)).replace(/^gitdir: /, '')) : marker;
      const config = await textOf(path.resolve(home, await textOf(path.join(home, 'commondir')), 'config'));
      const index = await ifExists(readFile(path.join(home, 'index')));
      const hashBytes = /^\s*objectformat\s*=\s*sha256/im.test(config) ? 32 : 20;
      return { root: folder, modes: new Map(index && entriesIn(index, hashBytes)) };
    });
  }
}

async function textOf(file: string): Promise<string> {
  return (await ifExists(readFile(file, 'utf8')))?.trim() ?? '';
}

/** Versions 2 to 4. What cannot be read counts as unknown. */
function* entriesIn(index: Buffer, hashBytes: number): Generator<[string, number]> {
  if (index.length < 12 || index.toString('latin1', 0, 4) !== 'DIRC') return;
  const version = index.readUInt32BE(4);
  if (version < 2 || version > 4) return;
  let name: Buffer = Buffer.alloc(0);
  for (let start = 12, left = index.readUInt32BE(8); left > 0; left--) {
    let at = start + HASH_AT + hashBytes;
    if (at + 2 > index.length) return;
    at += index.readUInt16BE(at) & HAS_MORE_FLAGS ? 4 : 2;
    // Version 4 says how much of the name before to drop, and goes on from the rest.
    let dropped = version === 4 ? -1 : name.length;
    for (let byte = version === 4 ? 0x80 : 0; byte & 0x80;) {
      byte = index[at++] ?? 0;
      dropped = (dropped + 1) * 0x80 + (byte & 0x7f);
    }
    const end = index.indexOf(0, at);
    if (end < 0 || dropped > name.length) return;
    name = Buffer.concat([name.subarray(0, name.length - dropped), index.subarray(at, end)]);
    yield [name.toString().toLowerCase(), index.readUInt32BE(start + MODE_AT)];
    start = version === 4 ? end + 1 : start + ((end - start + 8) & ~7);
  }
}
