// A temporary copy of the files for the renderer to read, so that no trial touches the user's own.
import { readdir, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { randomUUID } from 'node:crypto';
import { mkdir, rm } from '../../base/files/disk.js';
import { statOf, writeFileAtomically } from '../../base/files/files.js';
import type { TarEntry } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { writeTree } from '../../download/write-tree.js';
import type { FileSet } from '../files/file-set.js';
import { findDeployables, isKustomizationFile } from './deployables.js';

export class Stage {
  readonly #task: Task;
  readonly #home: string | undefined;
  #folder: string | undefined;
  #shown = new Map<string, TarEntry>();

  constructor(task: Task, home: string | undefined) {
    this.#task = task;
    this.#home = home;
  }

  /** Gives a folder with these files. After the first call, only what differs is written. */
  async show(files: FileSet): Promise<string> {
    const entries = new Map(files.tree.map((entry) => [entry.name, entry]));
    if (this.#folder === undefined) {
      this.#folder = await this.#makeRoom(files);
      await writeTree(files.tree, this.#folder, this.#task);
    } else {
      for (const name of this.#shown.keys()) if (!entries.has(name)) await rm(path.join(this.#folder, name));
      for (const [name, entry] of entries) {
        if (entry.type === 'file' && entry !== this.#shown.get(name))
          await writeFileAtomically(path.join(this.#folder, name), entry.open());
      }
    }
    this.#shown = entries;
    return this.#folder;
  }

  /** An overlay may name a base outside its folder. Links then give the copy the neighbours that the original has. */
  async #makeRoom(files: FileSet): Promise<string> {
    let copy = path.join(await privateFolder(this.#task), 'files');
    if (this.#home === undefined || !(await reachesOutside(files))) return copy;
    let real = path.parse(this.#home).root;
    for (const segment of path.relative(real, this.#home).split(path.sep)) {
      await mkdir(copy);
      for (const name of await readdir(real).catch(() => [])) {
        const isFolder = (await statOf(path.join(real, name)).catch(() => undefined))?.isDirectory();
        if (isFolder && name !== segment) await symlink(path.join(real, name), path.join(copy, name), 'junction');
      }
      [copy, real] = [path.join(copy, segment), path.join(real, segment)];
    }
    return copy;
  }
}

/** Not in the state folder, which may be cached: the target's name, and so the files, may hold a secret. */
function privateFolder(task: Task): Promise<string> {
  const folder = path.join(tmpdir(), `ocm-pipeline-render-${randomUUID()}`);
  return task.lease({
    key: folder,
    open: () => mkdir(folder, { mode: 0o700 }).then(() => folder),
    close: () => rm(folder, { recursive: true, force: true }),
    graceMs: 0,
  });
}

export async function reachesOutside(files: FileSet): Promise<boolean> {
  if (!files.fileNames.some(isKustomizationFile)) return false;
  return (await findDeployables(files)).some(
    (found) => found.kind === 'kustomization' && found.uses.some((name) => /^\.\.(?:\/|$)/.test(name)),
  );
}
