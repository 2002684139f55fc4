// The files of one or more tars, judged in full before any of them is written.
import path from 'node:path';
import { PipelineError } from '../base/errors.js';
import { compareText } from '../base/json.js';
import { leadsOut } from '../base/tar/links.js';
import type { TarMember } from '../base/tar/reader.js';
import type { TarEntry } from '../base/tar/writer.js';
import type { Task } from '../base/task.js';
import { membersOf } from '../access/content/tar-blob.js';
import type { Blob } from '../oci/store.js';

/** Sorted by name. Every parent is listed as a directory, and no link leads out unless it `staysPacked`. */
export type Tree = readonly TarEntry[];

export interface TreeOptions {
  /** The tree is only written as a tar, so its links may lead anywhere, as those of a root file system do. */
  readonly staysPacked?: boolean;
  /** The tars are an image's layers, in which `.wh.` entries delete. */
  readonly whiteouts?: boolean;
  /** Leaves out the folder that everything lies in, as in a packaged chart. */
  readonly withoutTopFolder?: boolean;
}

const WHITEOUT = '.wh.';
const OPAQUE_WHITEOUT = '.wh..wh..opq';

/** Lays plain or gzipped tars over each other, later ones on top. The entries can be read until the step ends. */
export async function readTree(task: Task, tars: readonly Blob[], options: TreeOptions = {}): Promise<Tree> {
  const entries = new Map<string, TarEntry>();
  for (const blob of tars) {
    const members = await membersOf(task, blob);
    const deletions = new Set(options.whiteouts ? members.filter(isWhiteout) : []);
    for (const { name } of deletions) applyWhiteout(entries, name);
    for (const member of members) {
      if (member.name === '' || deletions.has(member)) continue;
      const entry = entryOf(member, entries);
      if (!entry) task.warn(`${JSON.stringify(member.name)} is left out: it is neither a file, a folder nor a link.`);
      else if (options.whiteouts && entry.type !== 'directory') replaceEntry(entries, entry);
      else entries.set(entry.name, entry);
    }
  }
  const laid = [...entries.values()];
  return completeTree(options.withoutTopFolder ? laid.flatMap(withoutTopFolder) : laid, options);
}

/** Adds the folders that are only implied, and refuses whatever could reach outside. */
export function completeTree(entries: readonly TarEntry[], options: TreeOptions = {}): Tree {
  const tree = new Map(
    entries.map((entry) => [entry.name, entry.type === 'symlink' ? confined(entry, options) : entry]),
  );
  // A folder that is added here is visited in its turn.
  for (const { name } of tree.values()) {
    const parent = path.posix.dirname(name);
    if (parent === '.') continue;
    if (!tree.has(parent)) tree.set(parent, { type: 'directory', name: parent });
    if (tree.get(parent)?.type !== 'directory') throw refused(name, `lies below a link or a file`);
  }
  return [...tree.values()].sort((a, b) => compareText(a.name, b.name));
}

function entryOf(member: TarMember, earlier: ReadonlyMap<string, TarEntry>): TarEntry | undefined {
  const { name, type, size, mode, target = '' } = member;
  if (type === 'directory') return { type, name };
  if (type === 'symlink') return { type, name, target };
  if (type === 'file') return { type, name, size, executable: (mode & 0o100) !== 0, open: () => member.open() };
  if (type === 'other') return undefined;
  const original = earlier.get(path.posix.normalize(target).replace(/^\//, ''));
  if (original?.type !== 'file' && original?.type !== 'symlink')
    throw refused(name, `is a hard link to ${JSON.stringify(target)}, which it lacks`);
  return { ...original, name };
}

function confined(link: TarEntry & { type: 'symlink' }, { staysPacked }: TreeOptions): TarEntry {
  if (!leadsOut(link)) return { ...link, target: path.posix.normalize(link.target) };
  if (staysPacked) return link;
  const cure = 'Download it as a file, or as one tar with the "asArchive" of ocm/dirtree.';
  throw refused(link.name, `is a link to ${JSON.stringify(link.target)}, outside its folder`, cure);
}

function isWhiteout({ name }: TarMember): boolean {
  return path.posix.basename(name).startsWith(WHITEOUT);
}

function applyWhiteout(entries: Map<string, TarEntry>, whiteout: string): void {
  const { dir, base } = path.posix.parse(whiteout);
  const name = base === OPAQUE_WHITEOUT ? dir : path.posix.join(dir, base.slice(WHITEOUT.length));
  if (base !== OPAQUE_WHITEOUT) entries.delete(name);
  removeBelow(entries, name);
}

function replaceEntry(entries: Map<string, TarEntry>, entry: TarEntry): void {
  if (entries.get(entry.name)?.type === 'directory') removeBelow(entries, entry.name);
  entries.set(entry.name, entry);
}

function removeBelow(entries: Map<string, TarEntry>, folder: string): void {
  for (const name of entries.keys()) if (folder === '' || name.startsWith(`${folder}/`)) entries.delete(name);
}

function withoutTopFolder(entry: TarEntry): TarEntry[] {
  const slash = entry.name.indexOf('/');
  return slash < 0 ? [] : [{ ...entry, name: entry.name.slice(slash + 1) }];
}

function refused(name: string, reason: string, cure = 'Download it as a file to look inside.'): PipelineError {
  return new PipelineError(
    'CORRUPT_DATA',
    `the archive is not unpacked: its entry ${JSON.stringify(name)} ${reason}. ${cure}`,
  );
}
