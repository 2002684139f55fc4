// A folder that is packed whole is often the project's, and so the place where someone made a signing key.
import path from 'node:path';
import { collect } from '../../base/streams/bytes.js';
import type { TarEntry } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { displayPath } from '../../base/text/source-text.js';

const KEY_ENDING = /\.(?:key|pem|priv|asc)$/;
const PRIVATE_KEY = /^-----BEGIN [A-Z ]*PRIVATE KEY/m;
const MOST_KEY_BYTES = 64 * 1024;

export async function privateKeysAmong(entries: readonly TarEntry[]): Promise<string[]> {
  const names: string[] = [];
  for (const entry of entries) {
    if (entry.type !== 'file' || entry.size > MOST_KEY_BYTES || !KEY_ENDING.test(entry.name)) continue;
    if (PRIVATE_KEY.test((await collect(entry.open(), MOST_KEY_BYTES, entry.name)).toString())) names.push(entry.name);
  }
  return names;
}

/** Whether its public half lies beside it, as `keygen` and the OCM CLIs write a pair. */
export function isOfPair(key: string, entries: readonly TarEntry[]): boolean {
  const publicKey = key.replace(KEY_ENDING, '.pub');
  return entries.some(({ name }) => name === publicKey);
}

/** Only a warning, since the product may deploy such a key. */
export function warnOfPrivateKey(task: Task, folder: string, key: string, into: string, cure: string): void {
  task.warn(
    `the private key ${displayPath(path.join(folder, key))} is packed into ${into}, where every user can read it. ${cure}`,
  );
}
