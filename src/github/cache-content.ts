// What of the state folder goes into the Actions cache and comes out of it: records and blobs, each checked, and
// nothing else. Keys, pack's archives and upload addresses therefore never do.
import { lstat, readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import { mapLimited } from '../base/async/concurrency.js';
import { hashHex, measure, splitDigest } from '../base/streams/digest.js';
import { mkdir, rename } from '../base/files/disk.js';
import { ifExists, readFileStream, statOf } from '../base/files/files.js';
import { compareText } from '../base/json.js';
import { limits } from '../base/limits.js';
import { RECORD_NAME, STEPS_FOLDER, parseRecord } from '../pipeline/state/records.js';
import { BLOBS_FOLDER } from '../repository/session.js';
import { linkOrCopy } from './link.js';

type CacheContent = 'journal' | 'blobs';

interface Part {
  readonly folder: string;
  readonly names: RegExp;
  /** A repository has 10 GB for all its caches. Beyond this, the oldest files are left out. */
  readonly mostBytes: number;
  isSound(file: string, size: number): Promise<boolean>;
  /** Differs whenever the content does. */
  identify(file: string): Promise<string>;
}

const JOURNAL: Part = {
  folder: STEPS_FOLDER,
  names: RECORD_NAME,
  mostBytes: 8 * 1024 ** 2,
  isSound: async (file, size) =>
    size <= limits.documentBytes && parseRecord(await readFile(file, 'utf8')) !== undefined,
  identify: async (file) => `${path.basename(file)} ${hashHex(await readFile(file))}`,
};

const BLOBS: Part = {
  folder: BLOBS_FOLDER,
  names: /^(?:sha256\.[0-9a-f]{64}|sha512\.[0-9a-f]{128})$/,
  mostBytes: 2 * 1024 ** 3,
  async isSound(file) {
    const digest = path.basename(file).replace('.', ':');
    return (await measure(readFileStream(file), splitDigest(digest).hash)).digest === digest;
  },
  identify: async (file) => path.basename(file),
};

const PARTS: Readonly<Record<CacheContent, readonly Part[]>> = { journal: [JOURNAL], blobs: [JOURNAL, BLOBS] };
const FILES_AT_ONCE = 8;

/** Plain files only, the newest first: a link could lead anywhere. */
async function filesOf(root: string, { folder, names }: Part) {
  const parent = path.join(root, folder);
  if (!(await ifExists(lstat(parent)))?.isDirectory()) return [];
  const candidates = (await readdir(parent)).filter((name) => names.test(name));
  const files = await mapLimited(candidates, FILES_AT_ONCE, async (name) => {
    const file = path.join(parent, name);
    return { name, file, stats: await lstat(file) };
  });
  return files.filter(({ stats }) => stats.isFile()).sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
}

/** Moves what is sound into the state folder, where it replaces nothing. */
export async function admit(
  staging: string,
  stateDir: string,
  content: CacheContent,
): Promise<{ admitted: number; refused: number }> {
  const counts = { admitted: 0, refused: 0 };
  for (const part of PARTS[content]) {
    await mkdir(path.join(stateDir, part.folder), { recursive: true });
    await mapLimited(await filesOf(staging, part), FILES_AT_ONCE, async ({ name, file, stats }) => {
      const target = path.join(stateDir, part.folder, name);
      const isSound = await part.isSound(file, stats.size);
      counts[isSound ? 'admitted' : 'refused']++;
      if (isSound && !(await statOf(target))) await rename(file, target);
    });
  }
  return counts;
}

interface Selection {
  /** By their names relative to the state folder. */
  readonly files: readonly string[];
  readonly hash: string;
}

export async function selectContent(stateDir: string, content: CacheContent): Promise<Selection> {
  const chosen: { file: string; id: string }[] = [];
  for (const part of PARTS[content]) {
    let room = part.mostBytes;
    for (const { name, file, stats } of await filesOf(stateDir, part)) {
      if (stats.size > room) continue;
      room -= stats.size;
      chosen.push({ file: path.join(part.folder, name), id: await part.identify(file) });
    }
  }
  const ids = chosen.map(({ id }) => id).sort(compareText);
  return { files: chosen.map(({ file }) => file), hash: hashHex(ids.join('\n')) };
}

export async function stage({ files }: Selection, stateDir: string, staging: string): Promise<void> {
  await mapLimited(files, FILES_AT_ONCE, async (file) => {
    await mkdir(path.dirname(path.join(staging, file)), { recursive: true });
    await linkOrCopy(path.join(stateDir, file), path.join(staging, file));
  });
}
