import { setMaxListeners } from 'node:events';
import { mkdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { PipelineError, messageOf } from '../base/errors.js';
import { fileFaultOf, isDenial } from '../base/file-errors.js';
import { statOf, temporaryPath } from '../base/files.js';
import { LeasePool } from '../base/lease.js';
import { Secrets } from '../base/secrets.js';
import type { Environment, RunSettings, Task } from '../base/task.js';
import type { Pipeline } from './model.js';
import { PortablePaths } from './portable-paths.js';
import type { PipelineEvent } from './report.js';
import { withoutVariables } from './scope.js';
import { STATE_FOLDER_NAME, State, TEMPORARY_FOLDER, isBucketUrl, type SharedJournal } from './state.js';

export interface EngineOptions {
  readonly env: Environment;
  /** Further variables that no step, template or expression may see. */
  readonly hiddenVariables: readonly string[];
  readonly settings: RunSettings;
  readonly dryRun: boolean;
  /** Absolute, or `s3://bucket/prefix`. */
  readonly stateDir?: string;
  readonly only?: readonly string[];
  readonly force?: boolean;
  readonly concurrency?: number;
  readonly shard?: Task['shard'];
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: PipelineEvent) => void;
  /** Hears of each secret before any event could hold it. */
  readonly onSecret?: (value: string) => void;
}

/** What the steps of one run share. */
export class Run {
  readonly pipeline: Pipeline;
  readonly options: EngineOptions;
  readonly projectDir: string;
  readonly hostEnv: Environment;
  /** Without the secrets. */
  readonly env: Environment;
  readonly signal: AbortSignal;
  readonly secrets: Secrets;
  readonly state: State;
  readonly paths: PortablePaths;
  readonly leases = new LeasePool((error) =>
    this.emit({ type: 'warning', message: `cleaning up failed: ${messageOf(error)}` }),
  );

  private constructor(pipeline: Pipeline, options: EngineOptions, projectDir: string, journal?: SharedJournal) {
    this.pipeline = pipeline;
    this.options = options;
    this.projectDir = projectDir;
    this.hostEnv = options.env;
    this.env = withoutVariables(options.env, [...pipeline.secretNames, ...options.hiddenVariables]);
    this.signal = AbortSignal.any(options.signal ? [options.signal] : []);
    setMaxListeners(0, this.signal);
    this.secrets = new Secrets(options.onSecret);
    for (const name of pipeline.secretNames) this.secrets.add(options.env[name] ?? '');
    this.secrets.addAddressesIn(pipeline.aliases);
    for (const { password } of options.settings.fallbackLogins) this.secrets.add(password);
    const onFailure = (error: unknown): void =>
      this.emit({ type: 'warning', message: `${messageOf(error)} This run goes on without the shared state.` });
    const folder = journal ? undefined : options.stateDir;
    this.state = new State(folder ?? path.join(pipeline.baseDir, STATE_FOLDER_NAME), journal && { journal, onFailure });
    this.paths = new PortablePaths({ state: this.state.folder, project: projectDir });
  }

  static async open(pipeline: Pipeline, options: EngineOptions): Promise<Run> {
    const { stateDir, env } = options;
    const projectDir = await projectFolderOf(pipeline.baseDir);
    if (!isBucketUrl(stateDir)) return new Run(pipeline, options, projectDir);
    const journal = new (await import('./bucket-journal.js')).BucketJournal(stateDir, env);
    const run = new Run(pipeline, options, projectDir, journal);
    await run.leases.acquire({ key: 'shared journal', open: () => journal, close: () => journal.close() });
    return run;
  }

  emit(event: PipelineEvent): void {
    this.options.onEvent?.({ ...this.secrets.redact(event), type: event.type } as PipelineEvent);
  }

  /** In the state folder, since the system's temporary folder often lives in memory. */
  async temporaryFolder(): Promise<string> {
    const open = async (): Promise<string> => {
      try {
        if (!this.options.dryRun)
          return await this.state.prepare().then(() => create(path.join(this.state.folder, TEMPORARY_FOLDER)));
      } catch (error) {
        if (!isDenial(fileFaultOf(error))) throw error;
      }
      return create(tmpdir()).catch((cause: unknown) => {
        if (!isDenial(fileFaultOf(cause))) throw cause;
        const message = `this user may not keep temporary files in ${tmpdir()}. Point TMPDIR at a folder that they may write to.`;
        throw new PipelineError('FILE_SYSTEM', message, { cause });
      });
    };
    const create = async (parent: string): Promise<string> => {
      const folder = temporaryPath(parent);
      await mkdir(parent, { recursive: true });
      await mkdir(folder, { mode: 0o700 });
      return folder;
    };
    const close = (folder: string): Promise<void> => rm(folder, { recursive: true, force: true });
    return (await this.leases.acquire({ key: 'temporary folder', open, close, graceMs: Infinity })).value;
  }
}

/** The enclosing git work tree, else the folder itself. */
export async function projectFolderOf(start: string): Promise<string> {
  for (let folder = start; ; folder = path.dirname(folder)) {
    if (await statOf(path.join(folder, '.git'))) return folder;
    if (folder === path.dirname(folder)) return start;
  }
}
