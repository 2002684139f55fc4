import type { Stats } from 'node:fs';
import { lstat, readdir, readlink, realpath, stat } from 'node:fs/promises';
import path from 'node:path';
import type { ByteStream } from '../streams/bytes.js';
import { mapLimited } from '../async/concurrency.js';
import { InputError } from '../errors.js';
import { ifExists, readFileStream, toPosix } from './files.js';
import { displayPath } from '../text/source-text.js';
import type { TarEntry } from '../tar/writer.js';

/** Where `init` has its pipeline keep a private key. No folder that is packed or pushed takes it along. */
export const KEYS_FOLDER = '.ocm-keys';

export interface WalkOptions {
  readonly followSymlinks?: boolean;
  /** Decides by the relative name. A folder that is left out is not entered. */
  readonly keep?: (name: string, isFolder: boolean) => boolean;
  /** Absolute paths that are never listed, such as the state folder. */
  readonly skip?: readonly string[];
}

export type WalkedEntry = TarEntry & { readonly stats: Pick<Stats, 'ino' | 'size' | 'mtimeMs' | 'ctimeMs'> };

/** A whole `Stats`, or a joined path, would be several times the rest of an entry, and all entries are held at once. */
function stampOf({ ino, size, mtimeMs, ctimeMs }: Stats): WalkedEntry['stats'] {
  return { ino, size, mtimeMs, ctimeMs };
}

function fileEntry(root: string, name: string, stats: Stats): WalkedEntry {
  const { size, mode } = stats;
  const open = (): ByteStream => readFileStream(path.join(root, name));
  return { type: 'file', name, size, executable: (mode & 0o100) !== 0, stats: stampOf(stats), open };
}

/** The content of a folder as tar entries: depth first, names in byte order, so the same on every machine. */
export async function walkFolder(root: string, options: WalkOptions = {}): Promise<WalkedEntry[]> {
  const entries: WalkedEntry[] = [];
  const visit = async (folder: string, prefix: string, ancestors: readonly string[]): Promise<void> => {
    const real = options.followSymlinks ? await realpath(folder) : folder;
    if (ancestors.includes(real)) {
      throw new InputError(`${displayPath(folder)} links back to a folder above it. Remove the link or exclude it.`);
    }
    const names = (await readdir(folder))
      .filter((base) => base !== KEYS_FOLDER)
      .sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
    const children = await mapLimited(names, 16, async (base) => {
      const file = path.join(folder, base);
      const followed = options.followSymlinks ? await ifExists(stat(file)) : undefined;
      return { file, name: prefix + base, stats: followed ?? (await lstat(file)) };
    });
    for (const { file, name, stats } of children) {
      if (options.skip?.includes(file) || options.keep?.(name, stats.isDirectory()) === false) continue;
      if (stats.isDirectory()) {
        entries.push({ type: 'directory', name, stats: stampOf(stats) });
        await visit(file, `${name}/`, [...ancestors, real]);
      } else if (stats.isFile()) {
        entries.push(fileEntry(root, name, stats));
      } else if (stats.isSymbolicLink() && !options.followSymlinks) {
        entries.push({ type: 'symlink', name, stats: stampOf(stats), target: toPosix(await readlink(file)) });
      } else {
        const kind = stats.isSymbolicLink() ? 'a link to nothing' : 'neither a file nor a folder';
        throw new InputError(`${displayPath(file)} is ${kind}. Remove it or exclude it.`);
      }
    }
  };
  await visit(root, '', []);
  return entries;
}
