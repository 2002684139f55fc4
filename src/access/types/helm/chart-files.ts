// Which files of a folder belong to its chart.
import path from 'node:path';
import ignore from 'ignore';
import { InputError } from '../../../base/errors.js';
import { statOf } from '../../../base/files/files.js';
import type { WalkOptions } from '../../../base/files/walk.js';
import type { TarEntry } from '../../../base/tar/writer.js';
import type { Task } from '../../../base/task.js';
import { displayPath, readSourceText } from '../../../base/text/source-text.js';
import { INDEX_FILE } from '../../../oci/ctf/artifact-index.js';
import { startsWithIndex } from '../../../repository/archives/foreign-archives.js';
import { CHART_FILE } from './chart-artifact.js';
import { isOfPair, privateKeysAmong, warnOfPrivateKey } from '../../content/private-keys.js';

const TAR_ENDING = /\.(?:tar|tgz|tar\.gz)$/;

/** Keeps what the folder's .helmignore does not name. */
export async function chartFilter(folder: string): Promise<WalkOptions['keep']> {
  const ignoreFile = path.join(folder, '.helmignore');
  const ignored = ignore({ ignorecase: false }).add('templates/.?*');
  if (await statOf(ignoreFile)) ignored.add((await readSourceText(ignoreFile)).text);
  return (name, isFolder) => name === CHART_FILE || !ignored.ignores(isFolder ? `${name}/` : name);
}

/** A key pair at the chart's top is a signing key, and is refused. */
export async function guardPrivateKeys(task: Task, folder: string, entries: readonly TarEntry[]): Promise<void> {
  for (const key of await privateKeysAmong(entries)) {
    const cure = `Move it out of the chart's folder, or add /${key} to ${displayPath(path.join(folder, '.helmignore'))}.`;
    if (!key.includes('/') && isOfPair(key, entries))
      throw new InputError(
        `the private key ${displayPath(path.join(folder, key))} would be published in the chart. ${cure} If the chart needs it, move it into a subfolder.`,
      );
    warnOfPrivateKey(task, folder, key, 'the chart', cure);
  }
}

/** A transport archive in a chart's folder is most likely an earlier release, which each new one would take in. */
export async function warnOfArchives(task: Task, folder: string, entries: readonly TarEntry[]): Promise<void> {
  for (const { type, name } of entries) {
    if (type !== 'file' || name.startsWith('charts/')) continue;
    const isIndex = name.endsWith(`/${INDEX_FILE}`);
    // A damaged tar is for whoever uses the chart to find.
    if (!isIndex && !(TAR_ENDING.test(name) && (await startsWithIndex(path.join(folder, name)).catch(() => false))))
      continue;
    const archive = isIndex ? path.posix.dirname(name) : name;
    task.warn(
      `the transport archive ${archive} is packed into the chart. To leave it out, add /${archive} to ${displayPath(path.join(folder, '.helmignore'))}.`,
    );
  }
}
