import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { hashHex } from '../../base/streams/digest.js';
import { mkdir, rm } from '../../base/files/disk.js';
import { PipelineError } from '../../base/errors.js';
import { fileFaultOf, isDenial } from '../../base/files/errors.js';
import { takeFileLock, type LockOptions, type Unlock } from '../../base/locks/file-lock.js';
import { ifExists, isInside, readWholeFile, statOf, sweepOnce, writeFileAtomically } from '../../base/files/files.js';
import { tryParseJson } from '../../base/json.js';
import type { OutputValue } from '../report/report.js';

export const STATE_FOLDER_NAME = '.ocm-pipeline';
export const STEPS_FOLDER = 'steps';
export const LOCKS_FOLDER = 'locks';
export const TEMPORARY_FOLDER = 'tmp';

export const RECORD_NAME = /^[0-9a-f]{32}\.json$/;

const RECORD_FORMAT = 1;

const recordSchema = z.object({
  format: z.literal(RECORD_FORMAT),
  step: z.string(),
  fingerprint: z.string(),
  /** A hash for each thing that went into the fingerprint, to tell later which one changed. */
  inputs: z.record(z.string(), z.string()),
  outputs: z.record(z.string(), z.custom<OutputValue>()),
  /** A hash of what the probe saw after the run; absent for a step that always runs. */
  effect: z.string().optional(),
});

export type StepRecord = Omit<z.infer<typeof recordSchema>, 'format'>;

export function parseRecord(text: string): StepRecord | undefined {
  return recordSchema.safeParse(tryParseJson(text)).data;
}

export function isBucketUrl(stateDir: string | undefined): stateDir is `s3://${string}` {
  return stateDir?.startsWith('s3://') ?? false;
}

/** Keeps records, by their file names, for several machines. */
export interface SharedJournal {
  read(name: string): Promise<string | undefined>;
  write(name: string, text: string): Promise<void>;
  remove(name: string): Promise<void>;
}

export interface Sharing {
  readonly journal: SharedJournal;
  /** Hears of the first failure. From then on the folder alone is used. */
  onFailure(error: unknown): void;
}

/** The journal of finished steps: one small file each. A record that cannot be read only costs time. */
export class State {
  readonly folder: string;
  #sharing: Sharing | undefined;

  constructor(folder: string, sharing?: Sharing) {
    this.folder = folder;
    this.#sharing = sharing;
  }

  /** Creates the folder, keeps it out of git, and clears what killed runs left. */
  readonly prepare = once(async () => {
    // A folder that the user made may hold other things, which must not vanish from git.
    const isOurs = path.basename(this.folder) === STATE_FOLDER_NAME || !(await statOf(this.folder));
    const ignoreFile = path.join(this.folder, '.gitignore');
    await mkdir(this.folder, { recursive: true });
    if (isOurs && !(await statOf(ignoreFile))?.size) await writeFile(ignoreFile, '*\n');
    await Promise.all(
      [STEPS_FOLDER, LOCKS_FOLDER, TEMPORARY_FOLDER].map((name) => sweepOnce(path.join(this.folder, name))),
    );
  });

  async read(key: string): Promise<StepRecord | undefined> {
    const shared = await this.#share((journal) => journal.read(nameOf(key)));
    // While the shared journal answers, its word is final: another machine may have forgotten the step.
    const text = this.#sharing ? shared : (await ifExists(readWholeFile(this.#fileOf(key))))?.toString();
    return parseRecord(text ?? '');
  }

  async write(key: string, record: StepRecord): Promise<void> {
    // The format requires `pins`, although what steps vouch for is now worked out anew in every run.
    const text = `${JSON.stringify({ format: RECORD_FORMAT, ...record, pins: {} }, undefined, 2)}\n`;
    await this.prepare();
    await writeFileAtomically(this.#fileOf(key), text);
    await this.#share((journal) => journal.write(nameOf(key), text));
  }

  /** Called before a step runs, so that a kill cannot leave an old record beside a half-made effect. */
  async forget(key: string): Promise<void> {
    await rm(this.#fileOf(key), { force: true });
    await this.#share((journal) => journal.remove(nameOf(key)));
  }

  async lock(key: string, options: LockOptions): Promise<Unlock> {
    await this.prepare();
    return takeFileLock(path.join(this.folder, LOCKS_FOLDER, hashHex(key).slice(0, 32)), options);
  }

  /** Rewords a denial that is about this folder, of which the user may never have heard. */
  explain(error: unknown): unknown {
    const fault = fileFaultOf(error);
    if (!fault || !isDenial(fault) || !this.#owns(fault.path)) return error;
    const message = `this user may not use the state folder ${this.folder} (${fault.code}). Point --state-dir at a folder that they may write to.`;
    return new PipelineError('FILE_SYSTEM', message, { cause: error });
  }

  /** A folder that the user named may hold their own files too. */
  #owns(file: string): boolean {
    if (file === this.folder) return true;
    const parts =
      path.basename(this.folder) === STATE_FOLDER_NAME ? [''] : [STEPS_FOLDER, LOCKS_FOLDER, TEMPORARY_FOLDER];
    return parts.some((part) => isInside(path.join(this.folder, part), file));
  }

  #fileOf(key: string): string {
    return path.join(this.folder, STEPS_FOLDER, nameOf(key));
  }

  async #share<T>(action: (journal: SharedJournal) => Promise<T>): Promise<T | undefined> {
    try {
      return this.#sharing && (await action(this.#sharing.journal));
    } catch (error) {
      this.#sharing?.onFailure(error);
      return (this.#sharing = undefined);
    }
  }
}

function nameOf(key: string): string {
  return `${hashHex(key).slice(0, 32)}.json`;
}
