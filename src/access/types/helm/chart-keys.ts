// A chart takes in its whole folder, which is often the project's, and so the place where someone made a signing key.
import path from 'node:path';
import { InputError } from '../../../base/errors.js';
import { readWholeFile } from '../../../base/files/files.js';
import type { TarEntry } from '../../../base/tar/writer.js';
import type { Task } from '../../../base/task.js';
import { displayPath } from '../../../base/text/source-text.js';

const KEY_ENDING = /\.(?:key|pem|priv|asc)$/;
const PRIVATE_KEY = /^-----BEGIN [A-Z ]*PRIVATE KEY/m;
const MOST_KEY_BYTES = 64 * 1024;

/**
 * Refuses a pair as `keygen` and the OCM CLIs write it, at the chart's top. Any other private key may be one that the
 * chart deploys, and gets a warning.
 */
export async function guardPrivateKeys(task: Task, folder: string, entries: readonly TarEntry[]): Promise<void> {
  for (const entry of entries) {
    if (entry.type !== 'file' || entry.size > MOST_KEY_BYTES || !KEY_ENDING.test(entry.name)) continue;
    const file = path.join(folder, entry.name);
    if (!PRIVATE_KEY.test((await readWholeFile(file)).toString())) continue;
    const cure = `Move it out of the chart's folder, or add /${entry.name} to ${displayPath(path.join(folder, '.helmignore'))}.`;
    const publicKey = entry.name.replace(KEY_ENDING, '.pub');
    if (!entry.name.includes('/') && entries.some(({ name }) => name === publicKey))
      throw new InputError(
        `the private key ${displayPath(file)} would be published in the chart. ${cure} If the chart needs it, move it into a subfolder.`,
      );
    task.warn(`the private key ${displayPath(file)} is packed into the chart, where every user can read it. ${cure}`);
  }
}
