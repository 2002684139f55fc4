import path from 'node:path';
import { watchStream } from '../../base/streams/bytes.js';
import { Gate, all, once } from '../../base/async/concurrency.js';
import { discard, mkdir, rm } from '../../base/files/disk.js';
import { PipelineError } from '../../base/errors.js';
import { clearStaleLock, withFileLock } from '../../base/locks/file-lock.js';
import { folderTree, type FileTree, type TreeFile } from '../../base/files/tree.js';
import { followLinks, statOf, temporaryPath, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import type { Blob, Drop, Site } from '../store.js';
import { flatBlobName } from '../tree-source.js';
import { ArtifactIndex, INDEX_FILE, type IndexEntry } from './artifact-index.js';
import { reachOf } from './reach.js';
import { formatByName, readSnapshot, stampOf, type CtfFormat, type Snapshot } from './snapshot.js';
import { ctfStore, type CtfContents } from './store.js';
import { SUMMARY_FILE, filesToCarry, writeCtfTar } from './tar.js';

const OPEN_FILES = 16;
const BLOB_FILE = /^blobs\/sha\d+\.[0-9a-f]+$/;
/** The lock of an archive that is a folder, within it. */
export const FOLDER_LOCK = '.lock';

export interface CtfOptions {
  /** The format of a new archive, if its name is not to decide. */
  readonly format?: CtfFormat;
  /** What messages call it, if not its path. */
  readonly name?: string;
}

/**
 * A transport archive: a folder, a tar or a gzipped tar. Blobs are written first, where no reader looks for them;
 * `commit` then merges the new entries with what is on disk by then, under a lock, and swaps one file. So neither a
 * kill nor a second process can leave it half written.
 */
export class CtfArchive {
  readonly name: string;
  readonly #path: string;
  readonly #task: Pick<Task, 'spool'>;
  readonly #format: CtfFormat;
  /** Where new blobs go: the archive itself if it is a folder, else a temporary one beside it. */
  readonly #blobHome: string;
  readonly #newBlobs: FileTree;
  readonly #writers = new Gate(OPEN_FILES);
  readonly #turn = new Gate(1);
  /** Replaced snapshots stay open, since a reader may still be in one. */
  readonly #snapshots: Snapshot[] = [];
  #pending: IndexEntry[] = [];
  /** For each tag that is written, what it pointed to before. */
  readonly #replaced = new WeakMap<IndexEntry, string | undefined>();
  readonly #damaged = new Set<string>();
  #hasNewBlobs = false;
  /** With the pending entries. */
  #index = new ArtifactIndex();

  private constructor(location: string, task: Pick<Task, 'spool'>, name: string, format: CtfFormat) {
    this.name = name;
    this.#path = location;
    this.#task = task;
    this.#format = format;
    this.#blobHome = format === 'directory' ? location : temporaryPath(path.dirname(location));
    this.#newBlobs = folderTree(this.#blobHome);
  }

  /** Creates nothing until something is written. */
  static async open(named: string, task: Pick<Task, 'spool'>, options: CtfOptions = {}): Promise<CtfArchive> {
    const name = options.name ?? displayPath(named);
    // Its lock and its unfinished blobs lie beside the archive itself, whichever link leads there.
    const location = await followLinks(named);
    const snapshot = await readSnapshot(location, task, name);
    const isFolder = (await statOf(location))?.isDirectory();
    const format = snapshot?.format ?? (isFolder ? 'directory' : (options.format ?? formatByName(named)));
    const archive = new CtfArchive(location, task, name, format);
    archive.#adopt(snapshot);
    return archive;
  }

  get exists(): boolean {
    return this.#snapshots.length > 0;
  }

  /**
   * The archive as one user sees it: its writes stop when that user's signal fires. Only a writer sees what is not yet
   * committed, since its own commit stores that too. A reader would vouch for what a failed step has left in memory.
   */
  site(signal: AbortSignal, { isWriter }: { isWriter: boolean }): Site {
    const visible = (): ArtifactIndex =>
      isWriter ? this.#index : (this.#snapshots.at(-1)?.index ?? new ArtifactIndex());
    /** The blobs that this user has found or added since its last commit. Someone may have dropped them meanwhile. */
    const reliedOn = new Set<string>();
    const contents: CtfContents = {
      name: this.name,
      key: this.#path,
      get index() {
        return visible();
      },
      findBlob: async (digest) => {
        const file = await this.#findBlob(digest);
        if (file && isWriter) reliedOn.add(digest);
        return file;
      },
      addBlob: (blob) => this.#addBlob(blob).then(() => void reliedOn.add(blob.digest)),
      noteDamage: (digest) => this.#noteDamage(digest),
      isDamaged: (digest) => this.#damaged.has(digest),
      addEntry: (entry) => {
        isWriter = true;
        this.#addEntry(entry);
      },
    };
    return {
      store: (repository) => ctfStore(contents, repository),
      repositories: () => visible().repositories(),
      commit: () => this.#turn.run(() => this.#commit(signal, reliedOn).finally(() => reliedOn.clear())),
      beginDrop: () => {
        const judged = this.#snapshots.at(-1)?.stamp;
        return (...request) => this.#turn.run(() => this.#drop(signal, judged, ...request));
      },
      refresh: () => this.#turn.run(() => this.#refresh()),
    };
  }

  async #findBlob(digest: string): Promise<TreeFile | undefined> {
    const name = flatBlobName(digest);
    const added = await this.#newBlobs.file(name);
    return added ?? (this.#format === 'directory' ? undefined : this.#snapshots.at(-1)?.tree.file(name));
  }

  async #addBlob(blob: Blob): Promise<void> {
    await this.#prepareForWriting();
    const file = path.join(this.#blobHome, flatBlobName(blob.digest));
    const options = { temporaryFolder: this.#blobHome, followsLink: false };
    await this.#writers.run(() => writeFileAtomically(file, blob.open(), options));
    this.#damaged.delete(blob.digest);
    this.#hasNewBlobs = true;
  }

  /** A later run judges a blob by its size alone, so merely repeating it is no cure. */
  #noteDamage(digest: string): string {
    this.#damaged.add(digest);
    return this.#format === 'directory'
      ? `Delete ${path.join(this.name, flatBlobName(digest))}, then pack or transfer the version there again.`
      : 'Pack or transfer the version again from where it came, into a new archive.';
  }

  #addEntry(entry: IndexEntry): void {
    this.#replaced.set(entry, entry.tag && this.#index.find(entry.repository, entry.tag)?.digest);
    this.#pending.push(entry);
    this.#index.add(entry);
  }

  /** A run that was killed just after its commit leaves its lock and blobs behind, and nothing more to write. */
  clearLeftovers(): Promise<void> {
    return clearStaleLock(this.#lock);
  }

  /** What was not committed is dropped. */
  async close(): Promise<void> {
    for (const { tree } of this.#snapshots) await tree.close();
    if (this.#format !== 'directory') await discard(this.#blobHome);
  }

  readonly #prepareForWriting = once(async () => {
    await mkdir(path.dirname(this.#blobHome), { recursive: true });
    // The tar may be private.
    await mkdir(this.#blobHome, { recursive: true, mode: this.#format === 'directory' ? undefined : 0o700 });
    if (this.#format !== 'directory' || this.exists) return;
    // An empty index comes first, so that a folder left by a kill is a valid archive and its blobs are reused.
    await withFileLock(this.#lock, {}, async () => {
      if (!(await stampOf(this.#path))) await this.#writeIndex(new ArtifactIndex());
    });
  });

  get #lock(): string {
    const { dir, base } = path.parse(this.#path);
    return this.#format === 'directory' ? path.join(this.#path, FOLDER_LOCK) : path.join(dir, `.${base}.lock`);
  }

  #adopt(snapshot: Snapshot | undefined): void {
    if (snapshot) this.#snapshots.push(snapshot);
    else for (const { tree } of this.#snapshots.splice(0)) void tree.close();
    this.#index = new ArtifactIndex();
    for (const entry of [...(snapshot?.index.entries() ?? []), ...this.#pending]) this.#index.add(entry);
  }

  async #refresh(): Promise<void> {
    if ((await stampOf(this.#path)) === this.#snapshots.at(-1)?.stamp) return;
    this.#adopt(await readSnapshot(this.#path, this.#task, this.name));
  }

  async #commit(signal: AbortSignal, reliedOn: ReadonlySet<string>): Promise<void> {
    if (this.#pending.length === 0 && !this.#hasNewBlobs) return;
    await withFileLock(this.#lock, { signal }, async () => {
      // Always read afresh: under the lock, this is what must not be lost.
      const current = await readSnapshot(this.#path, this.#task, this.name);
      const committed = this.#pending.length;
      this.#hasNewBlobs = false;
      try {
        await this.#requirePresent(reliedOn, current);
        const merged = this.#mergeInto(current?.index);
        if (this.#format === 'directory') await this.#writeIndex(merged);
        else await this.#writeTar(merged, await filesToCarry(current?.tree, this.#newBlobs), this.#format, signal);
      } catch (error) {
        this.#hasNewBlobs = true;
        throw error;
      } finally {
        await current?.tree.close();
      }
      const written = await readSnapshot(this.#path, this.#task, this.name);
      this.#pending = this.#pending.slice(committed);
      this.#adopt(written);
    });
  }

  async #requirePresent(digests: ReadonlySet<string>, current: Snapshot | undefined): Promise<void> {
    const trees = this.#format === 'directory' || !current ? [this.#newBlobs] : [this.#newBlobs, current.tree];
    const present = new Set((await all(trees.map((tree) => tree.list('blobs')))).flat());
    if ([...digests].every((digest) => present.has(path.posix.basename(flatBlobName(digest))))) return;
    this.#pending = [];
    this.#adopt(this.#snapshots.pop());
    throw new PipelineError(
      'CONFLICT',
      `content was removed from ${this.name} at the same time. Run the command again.`,
    );
  }

  /** The index goes first, so that a kill leaves only blobs behind, which the next drop finds. */
  async #drop(
    signal: AbortSignal,
    judged: string | undefined,
    ...[manifests, needsTags]: Parameters<Drop>
  ): Promise<number> {
    return withFileLock(this.#lock, { signal }, async () => {
      const current = await readSnapshot(this.#path, this.#task, this.name);
      try {
        if (!current || current.stamp !== judged)
          throw new PipelineError(
            'CONFLICT',
            `something was written to ${this.name} at the same time. Run the command again.`,
          );
        const dropped = new Set(manifests.map(({ repository, digest }) => `${repository}@${digest}`));
        const entries = current.index.entries();
        const left = entries.filter(({ repository, digest }) => !dropped.has(`${repository}@${digest}`));
        const { index, files: used } = await reachOf(
          current.tree,
          left,
          ({ repository, tag }) => !!tag || !needsTags(repository),
        );
        const files = await filesToCarry(this.#format === 'directory' ? undefined : current.tree, this.#newBlobs);
        const garbage = [...files].filter(([name]) => BLOB_FILE.test(name) && !used.has(name));
        if (garbage.length === 0 && index.entries().length === entries.length) return 0;
        for (const [name] of garbage) files.delete(name);
        if (this.#format !== 'directory') await this.#writeTar(index, files, this.#format, signal);
        else {
          // It vouches for the index as it was exported.
          await rm(path.join(this.#path, SUMMARY_FILE), { force: true });
          await this.#writeIndex(index);
          for (const [name] of garbage) await rm(path.join(this.#path, name), { force: true });
        }
        await this.#refresh();
        return garbage.reduce((sum, [, { size }]) => sum + size, 0);
      } finally {
        await current?.tree.close();
      }
    });
  }

  /** A tag that another process has set meanwhile was never judged, so it is not overwritten. */
  #mergeInto(onDisk: ArtifactIndex | undefined): ArtifactIndex {
    const merged = new ArtifactIndex();
    for (const entry of onDisk?.entries() ?? []) merged.add(entry);
    for (const entry of this.#pending) {
      const present = entry.tag && merged.find(entry.repository, entry.tag)?.digest;
      if (present && present !== entry.digest && present !== this.#replaced.get(entry)) {
        throw new PipelineError(
          'CONFLICT',
          `another process wrote ${entry.repository}:${entry.tag} in ${this.name} at the same time. Run the command again.`,
        );
      }
      merged.add(entry);
    }
    return merged;
  }

  #writeIndex(index: ArtifactIndex): Promise<void> {
    return writeFileAtomically(path.join(this.#path, INDEX_FILE), index.serialise(), {
      durable: true,
      followsLink: false,
    });
  }

  async #writeTar(
    index: ArtifactIndex,
    files: ReadonlyMap<string, TreeFile>,
    format: 'tar' | 'tgz',
    signal: AbortSignal,
  ): Promise<void> {
    await writeFileAtomically(this.#path, watchStream(writeCtfTar(index, files, format), signal), { durable: true });
  }
}
