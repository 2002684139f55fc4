// Large content is not hashed again while its inodes, sizes and change times stay. No tool can set a change time.
import { readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import { watchStream, type ByteStream } from '../streams/bytes.js';
import { DIGEST_PATTERN, hashHex, measure, type Measure } from '../streams/digest.js';
import { IS_WINDOWS } from '../environment.js';
import { ifExists, readFileStream, writeFileAtomically } from './files.js';
import { writeTar } from '../tar/writer.js';
import type { Task } from '../task.js';
import type { WalkedEntry } from './walk.js';

/** Below this, hashing again is about as cheap as looking the answer up. */
const WORTH_REMEMBERING_BYTES = 4 * 1024 * 1024;
const COST_OF_A_FILE_BYTES = 16 * 1024;
/** A file written this recently could change again without its times moving. */
const SETTLED_AFTER_MS = 2000;

export const FILE_DIGESTS_FOLDER = 'file-digests';

export async function measureFile(task: Task, file: string): Promise<Measure> {
  return measureRemembered(task, file, [{ name: '', stats: await stat(file) }], () => readFileStream(file));
}

/** Measures the tar of a folder's entries. */
export function measureFolder(task: Task, folder: string, entries: readonly WalkedEntry[]): Promise<Measure> {
  const key = [folder, ...entries.slice(0, 1).map(({ name }) => name), entries.length].join('\n');
  // On Windows a mode comes from git, and changes with no trace on the file.
  const withMode = (entry: WalkedEntry) => ({
    stats: entry.stats,
    name: `${entry.name} ${entry.type === 'file' && entry.executable}`,
  });
  return measureRemembered(task, key, IS_WINDOWS ? entries.map(withMode) : entries, () => writeTar(entries));
}

async function measureRemembered(
  task: Task,
  key: string,
  files: readonly Pick<WalkedEntry, 'name' | 'stats'>[],
  read: () => ByteStream,
): Promise<Measure> {
  const measureNow = (): Promise<Measure> => measure(watchStream(read(), task.signal));
  const cost = files.reduce((sum, { stats }) => sum + stats.size + COST_OF_A_FILE_BYTES, 0);
  if (cost < WORTH_REMEMBERING_BYTES || task.holdsSecret(key)) return measureNow();

  const stamps = files.map(({ name, stats }) => [name, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs]);
  const signature = hashHex(JSON.stringify(stamps));
  const note = path.join(task.stateDir, FILE_DIGESTS_FOLDER, hashHex(key));
  const [noted, digest = '', size = ''] = (await ifExists(readFile(note, 'utf8')))?.split(' ') ?? [];
  if (noted === signature && DIGEST_PATTERN.test(digest) && /^\d+$/.test(size)) return { digest, size: Number(size) };

  const isSettled = files.every(({ stats }) => Date.now() - stats.ctimeMs > SETTLED_AFTER_MS);
  const measured = await measureNow();
  if (isSettled && !task.dryRun)
    await writeFileAtomically(note, `${signature} ${measured.digest} ${measured.size}`, { followsLink: false });
  return measured;
}
