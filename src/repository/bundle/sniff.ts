// Tells bundles from other files by their first bytes. This runs for every archive that is opened, so it stays cheap.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { Header } from 'tar/header';
import { sliceStream, type ByteStream } from '../../base/bytes.js';
import { readFileStream, statOf } from '../../base/files.js';
import { gunzip } from '../../base/gzip.js';
import { tryReadJson } from '../../base/json-file.js';
import { isObject } from '../../base/json.js';
import { headOf } from '../../base/stream-head.js';
import { TAR_BLOCK, tarPadding } from '../../base/tar-writer.js';
import { INDEX_FILE } from '../../oci/ctf/artifact-index.js';
import { SUMMARY_FILE } from './summary.js';
import { INDEX_ENDING, MARK, volumeName } from './volume-index.js';

/** A part of a split bundle, or its index. */
export const VOLUME_ENDING = /\.(?:sha256|\d{3,4})$/;

/** `archive` is a CTF that `export` did not write; `other` is anything else that exists. */
export type Sort = 'whole' | 'delta' | 'volumes' | 'archive' | 'other' | undefined;

export async function sortOf(location: string): Promise<Sort> {
  const stats = await statOf(location);
  if (stats?.isDirectory()) return sortOfFolder(location);
  const stem = location.replace(VOLUME_ENDING, '');
  if (stats && stem === location) return sortOfTar(location);
  const hasVolumes = (await isVolumeIndex(stem + INDEX_ENDING)) || (await statOf(volumeName(stem, 1, 1)));
  return hasVolumes ? 'volumes' : stats && sortOfTar(location);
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
async function sortOfTar(file: string): Promise<Sort> {
  const first = await headerAt((offset) => readFileStream(file, offset), 0);
  const read = (offset: number): ByteStream =>
    first ? readFileStream(file, offset) : sliceStream(gunzip(readFileStream(file), file), offset);
  const { path: name, size = 0 } = first ?? (await headerAt(read, 0)) ?? {};
  if (name === undefined) return 'other';
  if (name === SUMMARY_FILE) return 'delta';
  const second = name === INDEX_FILE ? await headerAt(read, TAR_BLOCK + size + tarPadding(size)) : undefined;
  return second?.path === SUMMARY_FILE ? 'whole' : 'archive';
}

async function headerAt(read: (offset: number) => ByteStream, offset: number): Promise<Header | undefined> {
  try {
    const header = new Header(await headOf(read(offset), TAR_BLOCK));
    return header.cksumValid ? header : undefined;
  } catch {
    // Whoever opens the file will say what is wrong with it.
    return undefined;
  }
}
