import { setMaxListeners } from 'node:events';
import { open } from 'node:fs/promises';
import path from 'node:path';
import { watchStream, type ByteStream } from '../../base/streams/bytes.js';
import { InputError, type Location } from '../../base/errors.js';
import { temporaryPath, writeStream } from '../../base/files/files.js';
import type { Leasable, Lease } from '../../base/async/lease.js';
import type { HandedDown, Task } from '../../base/task.js';
import { Fingerprint } from '../state/fingerprint.js';
import { followersOf } from './followers.js';
import type { Parcel } from './handover.js';
import { newsOf } from '../report/news.js';
import type { Run } from './shared-by-steps.js';

/** A step's place among the others. */
export interface Relations {
  readonly hasDependants: boolean;
  readonly handedDown: () => readonly HandedDown[];
}

const ALONE: Relations = { hasDependants: false, handedDown: () => [] };

const PROGRESS_EVERY_MS = 100;
/** A shorter password is likely to be a word that also stands in names and paths. We never print one ourselves. */
const SHORTEST_HIDDEN_CREDENTIAL = 8;

/** One try of one step. */
export class StepTask implements Task {
  readonly id: string;
  readonly signal: AbortSignal;
  readonly env;
  readonly hostEnv;
  readonly baseDir: string;
  readonly projectDir: string;
  readonly stateDir: string;
  readonly pipelineFile;
  readonly aliases;
  readonly settings;
  readonly dryRun: boolean;
  readonly shard;
  readonly fingerprint: Fingerprint;
  readonly hasDependants: boolean;
  readonly followers;
  readonly news;
  readonly handedDown;
  readonly willRead;
  readonly parcels: Parcel[] = [];
  stdout: string | undefined;
  readonly #run: Run;
  readonly #leases: Lease<unknown>[] = [];
  readonly #warned = new Set<string>();
  readonly #bytes = { done: 0, total: 0, reportedAt: 0 };

  constructor(
    run: Run,
    id: string,
    {
      signal = run.signal,
      key = id,
      relations = ALONE,
      shard,
      willRead = () => undefined,
    }: {
      willRead?: Task['willRead'];
      signal?: AbortSignal;
      key?: string;
      relations?: Relations;
      shard?: Task['shard'];
    } = {},
  ) {
    this.#run = run;
    this.hasDependants = relations.hasDependants;
    this.followers = followersOf(run, id);
    this.news = newsOf(run, key, id, this.followers);
    this.handedDown = relations.handedDown;
    this.willRead = willRead;
    this.id = id;
    this.signal = signal;
    setMaxListeners(0, signal);
    this.env = run.env;
    this.hostEnv = run.hostEnv;
    this.baseDir = run.pipeline.baseDir;
    this.projectDir = run.projectDir;
    this.stateDir = run.state.folder;
    this.pipelineFile = run.pipeline.file && path.basename(run.pipeline.file);
    this.aliases = run.pipeline.aliases;
    this.settings = run.options.settings;
    this.dryRun = run.options.dryRun;
    this.shard = shard;
    this.fingerprint = new Fingerprint(run);
  }

  path(written: string): string {
    if (/^~(?:[/\\]|$)/.test(written)) {
      throw new InputError(
        `only a shell expands the "~" in ${written}. Write the whole path, or \${{ env.HOME }} in a pipeline file.`,
      );
    }
    return path.resolve(this.baseDir, written);
  }

  observe(name: string, value: string): void {
    this.fingerprint.add(name, value);
  }

  log(text: string): void {
    this.#run.emit({ type: 'step-log', step: this.id, text });
  }

  warn(message: string, location?: Location): void {
    const key = `${location?.file} ${location?.line} ${message}`;
    if (!this.#warned.has(key)) this.#run.emit({ type: 'warning', step: this.id, message, location });
    this.#warned.add(key);
  }

  print(text: string): void {
    this.stdout = (this.stdout ?? '') + text;
  }

  progress({ done = 0, total = 0 }): void {
    const bytes = this.#bytes;
    bytes.done += done;
    bytes.total += total;
    if (done === 0 || Date.now() - bytes.reportedAt < PROGRESS_EVERY_MS) return;
    bytes.reportedAt = Date.now();
    this.#run.emit({
      type: 'step-progress',
      step: this.id,
      doneBytes: bytes.done,
      totalBytes: Math.max(bytes.done, bytes.total),
    });
  }

  async lease<T>(leasable: Leasable<T>): Promise<T> {
    const lease = await this.#run.leases.acquire(leasable);
    this.#leases.push(lease);
    return lease.value;
  }

  hideSecret(value: string): void {
    if (value.length >= SHORTEST_HIDDEN_CREDENTIAL) this.#run.secrets.add(value);
  }

  holdsSecret(value: unknown): boolean {
    return this.#run.secrets.appearIn(value);
  }

  handOn(content: object): void {
    this.parcels.push({ content, leftAt: performance.now() });
  }

  async temporaryPath(): Promise<string> {
    return temporaryPath(await this.#run.temporaryFolder());
  }

  async spool(stream: ByteStream): Promise<string> {
    const file = await this.temporaryPath();
    const handle = await open(file, 'wx');
    try {
      // The run's signal, not this step's: a shared archive goes on using the step that opened it.
      await writeStream(handle, watchStream(stream, this.#run.signal));
    } finally {
      await handle.close();
    }
    return file;
  }

  end(): void {
    for (const lease of this.#leases) lease.release();
  }
}
