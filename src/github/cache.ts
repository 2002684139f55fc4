// Carries the state from run to run in the Actions cache: restored by a job's first use of the action, saved in its
// post step. Nothing here can fail a job.
import { readFile, readdir } from 'node:fs/promises';
import path from 'node:path';
import * as z from 'zod';
import { hashHex } from '../base/streams/digest.js';
import { discard, mkdir, rm } from '../base/files/disk.js';
import { messageOf } from '../base/errors.js';
import { ifExists, statOf, temporaryPath, writeFileAtomically } from '../base/files/files.js';
import { readSetting } from '../base/setting.js';
import type { Environment } from '../base/task.js';
import { countOf, parseDuration } from '../base/text/units.js';
import { State, TEMPORARY_FOLDER } from '../pipeline/state/records.js';
import { STAGED_FOLDER, callCache, type CacheRequest } from './cache-client.js';
import { admit, selectContent, stage } from './cache-content.js';
import { annotate, logText } from './log.js';

const KEY_FORMAT = 1;
const TIMEOUTS = { journal: '1m', blobs: '15m' };

/**
 * What the post step is to save. It is left in a file, since the post step of an action inside a composite one does
 * not reliably get its inputs or its state.
 */
const noteSchema = z.object({
  stateDir: z.string(),
  content: z.enum(['journal', 'blobs']),
  prefix: z.string(),
  restoredHash: z.string().optional(),
});

type Note = z.infer<typeof noteSchema>;

export interface CacheSettings extends Pick<Note, 'stateDir' | 'content'> {
  /** Tells this job's entries from those of others. */
  readonly scope: string;
}

export class StateCache {
  readonly #env: Environment;
  readonly #script: string;
  readonly #notes: string;

  constructor(env: Environment, script: string, jobFolder: string) {
    this.#env = env;
    this.#script = script;
    this.#notes = path.join(jobFolder, 'to-save');
  }

  async restore({ stateDir, content, scope }: CacheSettings, signal: AbortSignal): Promise<void> {
    if (!this.#env.ACTIONS_CACHE_URL && !(this.#env.ACTIONS_CACHE_SERVICE_V2 && this.#env.ACTIONS_RESULTS_URL))
      return logText('this runner has no cache service, so the state is not kept');
    const prefix = `ocm-pipeline-v${KEY_FORMAT}-${content}-${hashHex(scope).slice(0, 16)}-`;
    const noteFile = path.join(this.#notes, `${hashHex(prefix + stateDir)}.json`);
    if (await statOf(noteFile)) return;
    const note = { stateDir, content, prefix };
    await warnOnFailure('restored', async () => {
      await writeFileAtomically(noteFile, JSON.stringify(note));
      // An earlier attempt of this run comes before any other run.
      const keys = [`${prefix}${this.#env.GITHUB_RUN_ID}-`, prefix] as const;
      await this.#inStaging(stateDir, async (staging) => {
        const key = await this.#call({ operation: 'restore', keys }, note, staging, signal);
        if (key === undefined) return logText('the cache holds no state for this job yet');
        const { admitted, refused } = await admit(path.join(staging, STAGED_FOLDER), stateDir, content);
        logText(`restored ${countOf(admitted, 'file')} from the cache entry ${key}`);
        if (refused > 0)
          return annotate('warning', {
            message: `left out ${countOf(refused, 'damaged file')} of the cache entry ${key}.`,
          });
        await writeFileAtomically(noteFile, JSON.stringify({ ...note, restoredHash: key.split('-').at(-1) }));
      });
    });
  }

  /** The first post step of a job saves for all. */
  async save(): Promise<void> {
    for (const name of (await ifExists(readdir(this.#notes))) ?? []) {
      await warnOnFailure('saved', async () => {
        const text = await readFile(path.join(this.#notes, name), 'utf8');
        await rm(path.join(this.#notes, name));
        await this.#save(noteSchema.parse(JSON.parse(text)));
      });
    }
  }

  async #save(note: Note): Promise<void> {
    const { stateDir, content, prefix, restoredHash } = note;
    const selection = await selectContent(stateDir, content);
    const hash = selection.hash.slice(0, 16);
    if (selection.files.length === 0 || hash === restoredHash) return logText('the state has nothing new to save');
    // An entry cannot be overwritten, so each attempt has a key of its own, and restoring goes by the start of it.
    const key = `${prefix}${this.#env.GITHUB_RUN_ID}-${this.#env.GITHUB_RUN_ATTEMPT}-${hash}`;
    await this.#inStaging(stateDir, async (staging) => {
      await stage(selection, stateDir, path.join(staging, STAGED_FOLDER));
      const saved = await this.#call({ operation: 'save', keys: [key] }, note, staging);
      logText(
        saved ? `saved ${countOf(selection.files.length, 'file')} as ${key}` : 'this job may not write to the cache',
      );
    });
  }

  #call(request: CacheRequest, { content }: Note, staging: string, signal?: AbortSignal): Promise<string | undefined> {
    const setting = { fallback: TIMEOUTS[content], parse: parseDuration };
    const timeoutMs = Math.ceil(readSetting(this.#env, 'OCM_PIPELINE_ACTIONS_CACHE_TIMEOUT', setting));
    return callCache({ ...request, script: this.#script, staging, timeoutMs, signal });
  }

  /** Inside the state folder, so that files move by their names alone. */
  async #inStaging(stateDir: string, action: (staging: string) => Promise<void>): Promise<void> {
    await new State(stateDir).prepare();
    const staging = temporaryPath(path.join(stateDir, TEMPORARY_FOLDER));
    await mkdir(staging, { recursive: true });
    try {
      await action(staging);
    } finally {
      await discard(staging);
    }
  }
}

async function warnOnFailure(verb: string, action: () => Promise<void>): Promise<void> {
  try {
    await action();
  } catch (error) {
    const reason = messageOf(error).replace(/\.$/, '');
    annotate('warning', {
      message: `the state could not be ${verb} through the Actions cache (${reason}). That costs time only.`,
    });
  }
}
