import { open, readdir } from 'node:fs/promises';
import path from 'node:path';
import { collect, type ByteStream } from '../streams/bytes.js';
import { PipelineError } from '../errors.js';
import { readFileStream, readRange, statOf } from './files.js';
import { gunzip, isGzip } from '../streams/gzip.js';
import { displayPath } from '../text/source-text.js';
import { listTar, type RandomAccess } from '../tar/reader.js';
import type { Task } from '../task.js';

export interface TreeFile {
  readonly size: number;
  open(offset?: number): ByteStream;
}

/** The regular files of a folder or a tar, by relative name. Links are refused, so nothing outside can be reached. */
export interface FileTree {
  /** What messages call it. */
  readonly name: string;
  file(name: string): Promise<TreeFile | undefined>;
  /** The names directly inside one folder. */
  list(folder: string): Promise<string[]>;
  close(): Promise<void>;
}

function linkRefused(tree: string, name: string): PipelineError {
  return new PipelineError('CORRUPT_DATA', `${tree} is refused: ${JSON.stringify(name)} is a link, not a file.`);
}

export function folderTree(root: string): FileTree {
  const treeName = displayPath(root);
  const plainFolders = new Set(['.']);
  const isPlainFolder = async (folder: string): Promise<boolean> => {
    if (plainFolders.has(folder)) return true;
    if (!(await isPlainFolder(path.posix.dirname(folder)))) return false;
    const stats = await statOf(path.join(root, folder), { followsLink: false });
    if (stats?.isSymbolicLink()) throw linkRefused(treeName, folder);
    return stats?.isDirectory() === true && plainFolders.add(folder).has(folder);
  };
  const staysInside = (name: string): boolean => !path.isAbsolute(name) && !name.split(/[/\\]/).includes('..');
  return {
    name: treeName,
    async file(name) {
      if (!staysInside(name) || !(await isPlainFolder(path.posix.dirname(name)))) return undefined;
      const file = path.join(root, name);
      const stats = await statOf(file, { followsLink: false });
      if (stats?.isSymbolicLink()) throw linkRefused(treeName, name);
      return stats?.isFile() ? { size: stats.size, open: (offset) => readFileStream(file, offset) } : undefined;
    },
    list: async (folder) =>
      staysInside(folder) && (await isPlainFolder(folder)) ? readdir(path.join(root, folder)) : [],
    close: async () => undefined,
  };
}

export async function tarTree(
  source: RandomAccess,
  name: string,
  close = async (): Promise<void> => undefined,
): Promise<FileTree> {
  const members = await listTar(source, name);
  const link = members.find((member) => member.type === 'symlink' || member.type === 'hardlink');
  if (link) throw linkRefused(name, link.name);
  const files = new Map(members.filter((member) => member.type === 'file').map((member) => [member.name, member]));
  return {
    name,
    file: async (file) => files.get(file),
    async list(folder) {
      const prefix = folder === '.' ? '' : `${folder}/`;
      const below = [...files.keys()].filter((file) => file.startsWith(prefix));
      return [...new Set(below.map((file) => file.slice(prefix.length).replace(/\/.*/s, '')))];
    },
    close,
  };
}

export interface OpenTar extends RandomAccess {
  readonly compressed: boolean;
  close(): Promise<void>;
}

/** Gzip allows no jumping, so a compressed tar is first inflated into one temporary file. */
export async function openTar(task: Pick<Task, 'spool'>, file: string, name = displayPath(file)): Promise<OpenTar> {
  const handle = await open(file);
  try {
    const { size } = await handle.stat();
    const read = (start: number, end: number): ByteStream => readRange(handle, start, end);
    if (!isGzip(await collect(read(0, Math.min(2, size)), 2, name))) {
      return { size, read, compressed: false, close: () => handle.close() };
    }
    const inflated = await open(await task.spool(gunzip(read(0, size), name)));
    await handle.close();
    return {
      size: (await inflated.stat()).size,
      read: (start, end) => readRange(inflated, start, end),
      compressed: true,
      close: () => inflated.close(),
    };
  } catch (error) {
    await handle.close();
    throw error;
  }
}

export async function openTarTree(
  task: Pick<Task, 'spool'>,
  file: string,
  name = displayPath(file),
): Promise<FileTree & { readonly compressed: boolean }> {
  const tar = await openTar(task, file, name);
  try {
    return { ...(await tarTree(tar, name, () => tar.close())), compressed: tar.compressed };
  } catch (error) {
    await tar.close();
    throw error;
  }
}
