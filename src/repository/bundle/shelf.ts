import { open } from 'node:fs/promises';
import path from 'node:path';
import type { ByteStream } from '../../base/streams/bytes.js';
import { all } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { folderTree } from '../../base/files/tree.js';
import { readRange, statOf } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import { archiveHostOf, hostedFile } from '../archives/hosted-archive.js';
import type { HostedSpec } from '../addresses/spec.js';

/** What a bundle is called where only its folder is given. */
export const DEFAULT_NAME = 'bundle.tar';

/** An import reads dozens of blobs at once, and each reader holds a few chunks. */
const CHUNK_BYTES = 256 * 1024;

/** Where the files of one bundle lie side by side: a folder, an S3 prefix, or a workflow run. */
export interface Shelf {
  /** What messages call a file. */
  label(name: string): string;
  /** Changes when the file does; `undefined` if there is none. */
  stamp(name: string): Promise<string | undefined>;
  open(name: string): Promise<RandomAccess | undefined>;
  /** Like `open`, for a name that a file gave and not the user: it must not be a link. */
  openListed?(name: string): Promise<RandomAccess | undefined>;
}

/** One for each of these files that exists. */
export async function stampsOf(shelf: Shelf, names: readonly string[]): Promise<string[]> {
  const stamps = await all(names.map((name) => shelf.stamp(name)));
  return names.flatMap((name, index) => (stamps[index] === undefined ? [] : `${name} ${stamps[index]}`));
}

export function localShelf(folder: string): Shelf {
  const tree = folderTree(folder);
  const openFile = (name: string): Promise<RandomAccess | undefined> => fileAccess(path.join(folder, name));
  return {
    label: (name) => displayPath(path.join(folder, name)),
    async stamp(name) {
      const stats = await statOf(path.join(folder, name));
      return stats && [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(' ');
    },
    open: openFile,
    openListed: async (name) => (await tree.file(name)) && openFile(name),
  };
}

/** Holds no handle between reads, since a bundle may have thousands of parts. */
export async function fileAccess(file: string): Promise<RandomAccess | undefined> {
  const stats = await statOf(file);
  async function* read(start: number, end: number): ByteStream {
    const handle = await open(file);
    try {
      for (let at = start; at < end; at += CHUNK_BYTES) yield* readRange(handle, at, Math.min(end, at + CHUNK_BYTES));
    } finally {
      await handle.close();
    }
  }
  return stats?.isFile() ? { size: stats.size, read } : undefined;
}

/** A host gives only whole files, so each is copied to the disk first. */
export function hostShelf(task: Task, spec: HostedSpec): Shelf {
  const host = archiveHostOf(task, spec);
  return {
    label: (name) => `${spec.scheme}://${name}`,
    stamp: (name) => host.version(name),
    async open(name) {
      const file = await hostedFile(task, { ...spec, name });
      return file === undefined ? undefined : fileAccess(file);
    },
  };
}

/** Several files, one after the other. */
export function joinAccess(files: readonly RandomAccess[]): RandomAccess {
  const size = files.reduce((sum, file) => sum + file.size, 0);
  async function* read(start: number, end: number): ByteStream {
    if (end > size) throw new PipelineError('CORRUPT_DATA', `the file ends ${end - size} bytes early.`);
    let offset = 0;
    for (const file of files) {
      const [from, to] = [Math.max(0, start - offset), Math.min(file.size, end - offset)];
      if (from < to) yield* file.read(from, to);
      if ((offset += file.size) >= end) return;
    }
  }
  return { size, read };
}
