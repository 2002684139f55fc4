// Tells bundles from other files by their first bytes. This runs for every archive that is opened, so it stays cheap.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { Header } from 'tar/header';
import { sliceStream, type ByteStream } from '../../base/streams/bytes.js';
import { PipelineError } from '../../base/errors.js';
import { followLinks, readFileStream, statOf } from '../../base/files/files.js';
import { gunzip } from '../../base/streams/gzip.js';
import { tryReadJson } from '../../base/files/json-file.js';
import { isObject } from '../../base/json.js';
import { headOf } from '../../base/streams/head.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import { TAR_BLOCK, tarPadding } from '../../base/tar/writer.js';
import { INDEX_FILE } from '../../oci/ctf/artifact-index.js';
import { SUMMARY_FILE } from './summary.js';
import { INDEX_ENDING, MARK, volumeName } from './volume-index.js';

/** A part of a split bundle, or its index. */
export const VOLUME_ENDING = /\.(?:sha256|\d{3,4})$/;

/** `archive` is a CTF that `export` did not write; `other` is anything else that exists. */
export type Sort = 'whole' | 'delta' | 'volumes' | 'archive' | 'other' | undefined;

type Read = (offset: number) => ByteStream;

export async function sortOf(named: string): Promise<Sort> {
  const stats = await statOf(named);
  // A link may lead to a split bundle, which has no file of that name.
  const location = stats ? named : await followLinks(named);
  if (stats?.isDirectory()) return sortOfFolder(location);
  const stem = location.replace(VOLUME_ENDING, '');
  const read: Read = (offset) => readFileStream(location, offset);
  if (stats && stem === location) return sortOfTar(read);
  const hasVolumes = (await isVolumeIndex(stem + INDEX_ENDING)) || (await statOf(volumeName(stem, 1, 1)));
  return hasVolumes ? 'volumes' : stats && sortOfTar(read);
}

/** Users keep checksums of their own under such names. */
async function isVolumeIndex(file: string): Promise<boolean> {
  if (!(await statOf(file))?.isFile()) return false;
  return (await headOf(readFileStream(file), TAR_BLOCK)).includes(MARK);
}

async function sortOfFolder(folder: string): Promise<Sort> {
  const names = await readdir(folder);
  if (!names.includes(INDEX_FILE) && !names.includes(SUMMARY_FILE))
    return names.some((name) => /\.tar\.(?:sha256|0+1)$/.test(name)) ? 'volumes' : 'other';
  const summary = await tryReadJson(path.join(folder, SUMMARY_FILE));
  if (!isObject(summary) || !Array.isArray(summary.base)) return names.includes(INDEX_FILE) ? 'archive' : 'other';
  return summary.base.length > 0 ? 'delta' : 'whole';
}

/** The summary is the first entry of a delta, and the second of a whole bundle. */
async function sortOfTar(read: Read): Promise<Sort> {
  const [first, second] = await firstNames(read);
  if (first === undefined) return 'other';
  return first === SUMMARY_FILE ? 'delta' : second === SUMMARY_FILE ? 'whole' : 'archive';
}

/** Whether it is a tar that `export` cannot have written. The mere start of a bundle, as a kill leaves it, is none. */
export async function isForeignTar(tar: RandomAccess): Promise<boolean> {
  const [first, second] = await firstNames((offset) => tar.read(Math.min(offset, tar.size), tar.size));
  const telling = first === INDEX_FILE ? second : first;
  return telling !== undefined && telling !== SUMMARY_FILE;
}

/** The name of a tar's first entry and, if that is a CTF's index, of the second. */
async function firstNames(readStored: Read): Promise<(string | undefined)[]> {
  const plain = await headerAt(readStored, 0);
  const read: Read = plain ? readStored : (offset) => sliceStream(gunzip(readStored(0), 'the archive'), offset);
  const { path: name, size = 0 } = plain ?? (await headerAt(read, 0)) ?? {};
  return [name, name === INDEX_FILE ? (await headerAt(read, TAR_BLOCK + size + tarPadding(size)))?.path : undefined];
}

async function headerAt(read: Read, offset: number): Promise<Header | undefined> {
  try {
    const header = new Header(await headOf(read(offset), TAR_BLOCK));
    return header.cksumValid ? header : undefined;
  } catch (error) {
    // Whoever opens the file will say what is wrong with it. A server that does not answer says nothing about it.
    if (error instanceof PipelineError && !['CORRUPT_DATA', 'LIMIT_EXCEEDED'].includes(error.code)) throw error;
    return undefined;
  }
}
