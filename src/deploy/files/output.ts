import { stat } from 'node:fs/promises';
import path from 'node:path';
import * as z from 'zod';
import { hashHex } from '../../base/streams/digest.js';
import { rm } from '../../base/files/disk.js';
import { measureFile, measureFolder } from '../../base/files/digests.js';
import { isInside, statOf, writeFileAtomically } from '../../base/files/files.js';
import { tryReadJson } from '../../base/files/json-file.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { walkFolder, type WalkedEntry } from '../../base/files/walk.js';
import { writeTree } from '../../download/write-tree.js';
import type { FileSet } from './file-set.js';

const MOST_NAMED = 5;

/** A stamp of each file that the last run wrote. It is no digest, since a file may hold a secret. */
const noteSchema = z.object({ version: z.literal(1), files: z.record(z.string(), z.string()) });

/** The place that `localize` or `configure` writes to. */
export class Output {
  readonly path: string;
  readonly #task: Task;
  readonly #note: string;

  constructor(task: Task, location: string, notesFolder: string) {
    this.path = location;
    this.#task = task;
    // A secret may not even be hashed. The stamps tell one folder's files from another's.
    const owner = task.holdsSecret(location) ? `${task.pipelineFile} ${task.id}` : location;
    this.#note = path.join(notesFolder, `${hashHex(owner)}.json`);
  }

  /** Changes with any file in it. */
  async describe(): Promise<string | undefined> {
    const stats = await statOf(this.path);
    if (!stats) return undefined;
    if (!stats.isDirectory()) return (await measureFile(this.#task, this.path)).digest;
    return (await measureFolder(this.#task, this.path, await this.#list())).digest;
  }

  async write(files: FileSet): Promise<void> {
    await writeTree(files.tree, this.path, this.#task);
    const names = new Set(files.tree.map(({ name }) => name));
    const present = (await this.#list()).filter(({ type }) => type !== 'directory');
    await this.#dropLeftovers(present.filter(({ name }) => !names.has(name)));
    const stamps = present
      .filter(({ name }) => names.has(name) && !this.#task.holdsSecret(name))
      .map((entry) => [entry.name, stampOf(entry)] as const);
    await writeFileAtomically(this.#note, JSON.stringify({ version: 1, files: Object.fromEntries(stamps) }));
  }

  /** For files that came from here: only the changed ones are touched, and keep their modes. */
  async update(files: FileSet): Promise<void> {
    const isFolder = (await stat(this.path)).isDirectory();
    for (const entry of files.changed.filter((changed) => changed.type === 'file')) {
      await writeFileAtomically(isFolder ? path.join(this.path, entry.name) : this.path, entry.open());
    }
  }

  /** A manifest that has left the input must not be deployed again, but a file of the user's must not be lost. */
  async #dropLeftovers(leftovers: readonly WalkedEntry[]): Promise<void> {
    const earlier = noteSchema.safeParse(await tryReadJson(this.#note)).data;
    // In the state folder every file is ours, even if a kill has kept it out of the note.
    const isOurs = isInside(path.dirname(this.#note), this.path);
    const foreign: string[] = [];
    for (const entry of leftovers) {
      if (isOurs || earlier?.files[entry.name] === stampOf(entry)) await rm(path.join(this.path, entry.name));
      else foreign.push(entry.name);
    }
    if (foreign.length === 0) return;
    const more = foreign.length > MOST_NAMED ? ` and ${foreign.length - MOST_NAMED} more` : '';
    this.#task.warn(
      `${displayPath(this.path)} also holds ${foreign.slice(0, MOST_NAMED).join(', ')}${more}, which this step did not write and leaves there.`,
    );
  }

  #list(): Promise<WalkedEntry[]> {
    return walkFolder(this.path, { skip: [this.#task.stateDir], keep: (name) => path.posix.basename(name) !== '.git' });
  }
}

function stampOf({ stats }: WalkedEntry): string {
  return `${stats.ino} ${stats.mtimeMs}`;
}
