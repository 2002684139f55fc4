import { lstatSync, readFileSync, statSync, type Stats } from 'node:fs';
import { chmod, chown, open, readFile, readdir, readlink, realpath, stat, type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { streamOf, type ByteStream } from '../streams/bytes.js';
import { Memo } from '../async/concurrency.js';
import { discard, mkdir, rename, temporaryPath, undoBrokenSwap } from './disk.js';
import { IS_WINDOWS } from '../environment.js';
import { InputError, PipelineError, systemCode } from '../errors.js';
import { isOwnerGone, requireLocksBeside } from '../locks/heartbeat.js';
import { ownerState } from '../locks/owner.js';

export { temporaryPath };

const CHUNK_BYTES = 1024 * 1024;
/** For such a file, as for a `stat`, one blocking call costs a tenth of the trips to the thread pool. */
const SMALL_FILE_BYTES = 64 * 1024;
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;

/** The result, or `undefined` where the file is not there. */
export async function ifExists<T>(action: Promise<T>): Promise<T | undefined> {
  try {
    return await action;
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

/** The one way to ask whether a file is there, since it brings back one that a killed replacement left aside. */
export function statOf(file: string, { followsLink = true } = {}): Promise<Stats | undefined> {
  const look = async (): Promise<Stats | undefined> =>
    (followsLink ? statSync : lstatSync)(file, { throwIfNoEntry: false });
  if (!IS_WINDOWS) return ifExists(look());
  return ifExists(look()).then(async (stats) => stats ?? ((await undoBrokenSwap(file)) ? ifExists(look()) : undefined));
}

/** Where writing to a path takes effect: behind every link on the way, even one whose target is yet to be made. */
export async function followLinks(file: string): Promise<string> {
  const real = await ifExists(realpath(file));
  if (real !== undefined || path.dirname(file) === file) return real ?? file;
  const folder = await followLinks(path.dirname(file));
  const place = path.join(folder, path.basename(file));
  if (!(await statOf(place, { followsLink: false }))?.isSymbolicLink()) return place;
  const target = await readlink(place);
  // Not joined, which would strike out a ".." that follows a link.
  return followLinks(path.isAbsolute(target) ? target : folder + path.sep + target);
}

function isSmallFile(file: string): boolean {
  const stats = statSync(file);
  return stats.isFile() && stats.size < SMALL_FILE_BYTES;
}

/** For documents. A pipe is read to its end. */
export async function readWholeFile(file: string): Promise<Buffer> {
  return isSmallFile(file) ? readFileSync(file) : readFile(file);
}

export function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative !== '..' && !relative.startsWith(`..${path.sep}`) && !path.isAbsolute(relative);
}

export function toPosix(file: string): string {
  return file.split(path.sep).join('/');
}

/** The bytes of an open file from `start` up to, but without, `end`. */
export async function* readRange(handle: FileHandle, start: number, end: number): ByteStream {
  for (let position = start; position < end;) {
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
    const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
    if (bytesRead === 0) throw new PipelineError('CORRUPT_DATA', `the file ends ${end - position} bytes early.`);
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export async function* readFileStream(file: string, start = 0): ByteStream {
  if (isSmallFile(file)) {
    // Among thousands of such files, signals and timers must still get their turn.
    await setImmediate();
    yield* [readFileSync(file).subarray(start)].filter(({ length }) => length > 0);
    return;
  }
  const handle = await open(file);
  try {
    yield* readRange(handle, start, (await handle.stat()).size);
  } finally {
    await handle.close();
  }
}

/** Writes at the handle's position, in one system call if it can. */
export async function writeChunks(handle: FileHandle, chunks: readonly Uint8Array[]): Promise<void> {
  const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  const { bytesWritten } = size > 0 ? await handle.writev([...chunks]) : { bytesWritten: 0 };
  // A short write hides its reason; writing the rest brings it out.
  if (bytesWritten < size) await handle.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}

/** Gathers small chunks into few writes, and reads on while one is under way. */
export async function writeStream(handle: FileHandle, stream: ByteStream): Promise<void> {
  let batch: Uint8Array[] = [];
  let size = 0;
  let writing = Promise.resolve();
  try {
    for await (const chunk of stream) {
      batch.push(chunk);
      size += chunk.length;
      if (size < CHUNK_BYTES) continue;
      await writing;
      writing = writeChunks(handle, batch);
      writing.catch(() => undefined);
      [batch, size] = [[], 0];
    }
  } finally {
    await writing;
  }
  await writeChunks(handle, batch);
}

export interface WriteOptions {
  /** The mode of a new file. One that exists keeps its own. */
  readonly mode?: number;
  /** Makes the file executable for all who may read it, or for no one. */
  readonly executable?: boolean;
  /** Turn it off for a name that the user did not choose: a link there could lead anywhere, and is replaced. */
  readonly followsLink?: boolean;
  /** Where the unfinished file lives: on the same file system, and by default beside its target. */
  readonly temporaryFolder?: string;
  /** Waits for the disk, for files whose loss in a power cut would cost more than time. */
  readonly durable?: boolean;
}

/** A rename would put a file in its place. /dev/stdout may lead to a file, and is still not ours to replace. */
async function refuseDevice(file: string): Promise<void> {
  const present = await statOf(file);
  if (path.dirname(file) !== '/dev' && (!present || present.isFile() || present.isDirectory())) return;
  throw new InputError(`${file} is a device or a pipe, which would be replaced. Name a file.`);
}

/** The file is replaced whole or not at all. A link to it stays, and so do its mode and owner. */
export async function writeFileAtomically(
  named: string,
  content: ByteStream | Uint8Array | string,
  { mode, executable, followsLink = true, temporaryFolder, durable = false }: WriteOptions = {},
): Promise<void> {
  await refuseDevice(named);
  const isLink = followsLink && (await statOf(named, { followsLink: false }))?.isSymbolicLink();
  const file = isLink ? await followLinks(named) : named;
  const folder = temporaryFolder ?? path.dirname(file);
  await mkdir(path.dirname(file), { recursive: true });
  await sweepOnce(folder);
  const temporary = temporaryPath(folder);
  // What will be private must not be readable while it is written.
  const handle = await open(temporary, 'wx', (await plainFileAt(file))?.mode ?? mode ?? (executable ? 0o777 : 0o666));
  try {
    try {
      await writeStream(
        handle,
        typeof content === 'string' || ArrayBuffer.isView(content) ? streamOf(content) : content,
      );
      if (durable) await handle.sync();
    } finally {
      await handle.close();
    }
    await replaceFile(temporary, file, { executable });
  } catch (error) {
    await discard(temporary);
    throw error;
  }
}

async function plainFileAt(file: string): Promise<Stats | undefined> {
  const stats = await statOf(file, { followsLink: false });
  return stats?.isFile() ? stats : undefined;
}

/**
 * The one way that a finished file takes a place. It gets the mode and owner of the file that was there, or else those
 * of `predecessor`, which it replaces under another name.
 */
export async function replaceFile(
  finished: string,
  file: string,
  { executable, predecessor }: { readonly executable?: boolean; readonly predecessor?: Stats } = {},
): Promise<void> {
  const old = (await plainFileAt(file)) ?? predecessor;
  if (old) {
    const { uid, gid } = await stat(finished);
    // Only root may give a file away, and some file systems know neither owners nor modes.
    if (gid !== old.gid) await chown(finished, -1, old.gid).catch(() => undefined);
    await chmod(finished, modeAfter(old.mode, executable)).catch(() => undefined);
    if (uid !== old.uid) await chown(finished, old.uid, -1).catch(() => undefined);
  }
  requireLocksBeside(file);
  await rename(finished, file);
}

/** New content never inherits a set-user-id bit. */
function modeAfter(mode: number, executable: boolean | undefined): number {
  if (executable === undefined || executable === Boolean(mode & 0o100)) return mode & 0o777;
  return (mode & 0o666) | (executable ? (mode & 0o444) >> 2 : 0);
}

/** Removes what killed processes left unfinished in a folder. */
export async function sweepTemporaries(folder: string): Promise<void> {
  for (const name of (await ifExists(readdir(folder))) ?? []) {
    if (!name.startsWith('.tmp-')) continue;
    const file = path.join(folder, name);
    const state = ownerState(name);
    const age = state === 'elsewhere' ? Date.now() - ((await statOf(file))?.mtimeMs ?? Date.now()) : 0;
    if (isOwnerGone(file) || age > ABANDONED_AFTER_MS) await discard(file);
  }
}

const sweeps = new Memo<void>();

/** Whoever puts a temporary into a folder clears it first. What cannot be cleared is no reason to fail. */
export function sweepOnce(folder: string): Promise<void> {
  return sweeps.get(folder, () => sweepTemporaries(folder).catch(() => undefined));
}
