import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import * as z from 'zod';
import { once } from '../base/concurrency.js';
import { hashHex } from '../base/digest.js';
import { takeFileLock, type LockOptions, type Unlock } from '../base/file-lock.js';
import { ifExists, statOf, sweepTemporaries, writeFileAtomically } from '../base/files.js';
import { tryParseJson } from '../base/json.js';
import type { OutputValue } from './report.js';

export const STATE_FOLDER_NAME = '.ocm-pipeline';
export const STEPS_FOLDER = 'steps';
export const LOCKS_FOLDER = 'locks';
export const TEMPORARY_FOLDER = 'tmp';

const RECORD_FORMAT = 1;

const recordSchema = z.object({
  format: z.literal(RECORD_FORMAT),
  step: z.string(),
  fingerprint: z.string(),
  /** A hash for each thing that went into the fingerprint, to tell later which one changed. */
  inputs: z.record(z.string(), z.string()),
  outputs: z.record(z.string(), z.custom<OutputValue>()),
  pins: z.record(z.string(), z.object({ step: z.string(), value: z.string() })),
  /** A hash of what the probe saw after the run; absent for a step that always runs. */
  effect: z.string().optional(),
});

export type StepRecord = Omit<z.infer<typeof recordSchema>, 'format'>;

/** The journal of finished steps: one small file each. A record that cannot be read only costs time. */
export class State {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** Creates the folder, keeps it out of git, and clears what killed runs left. */
  readonly prepare = once(async () => {
    const isNew = !(await statOf(this.folder));
    await mkdir(this.folder, { recursive: true });
    // A folder that the user made may hold other things, which must not vanish from git.
    if (isNew) await writeFile(path.join(this.folder, '.gitignore'), '*\n');
    await Promise.all(
      [STEPS_FOLDER, LOCKS_FOLDER, TEMPORARY_FOLDER].map((name) => sweepTemporaries(path.join(this.folder, name))),
    );
  });

  async read(key: string): Promise<StepRecord | undefined> {
    const text = await ifExists(readFile(this.#fileOf(key), 'utf8'));
    return recordSchema.safeParse(tryParseJson(text ?? '')).data;
  }

  async write(key: string, record: StepRecord): Promise<void> {
    await this.prepare();
    await writeFileAtomically(
      this.#fileOf(key),
      `${JSON.stringify({ format: RECORD_FORMAT, ...record }, undefined, 2)}\n`,
    );
  }

  /** Called before a step runs, so that a kill cannot leave an old record beside a half-made effect. */
  forget(key: string): Promise<void> {
    return rm(this.#fileOf(key), { force: true });
  }

  async lock(key: string, options: LockOptions): Promise<Unlock> {
    await this.prepare();
    return takeFileLock(path.join(this.folder, LOCKS_FOLDER, hashHex(key).slice(0, 32)), options);
  }

  #fileOf(key: string): string {
    return path.join(this.folder, STEPS_FOLDER, `${hashHex(key).slice(0, 32)}.json`);
  }
}
