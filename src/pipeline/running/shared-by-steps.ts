import { setMaxListeners } from 'node:events';
import path from 'node:path';
import { messageOf } from '../../base/errors.js';
import { fileFaultOf, isDenial } from '../../base/files/errors.js';
import { statOf } from '../../base/files/files.js';
import { LeasePool } from '../../base/async/lease.js';
import { Secrets } from '../../base/secrets.js';
import type { Environment, RunSettings, Task } from '../../base/task.js';
import type { Pipeline } from '../file/model.js';
import { PortablePaths } from '../state/portable-paths.js';
import type { PipelineEvent } from '../report/report.js';
import { withoutVariables } from '../expressions/scope.js';
import { createPrivateFolder, createSystemFolder, isReadOnly, type PrivateFolder } from '../state/private-folder.js';
import { STATE_FOLDER_NAME, State, TEMPORARY_FOLDER, isBucketUrl, type SharedJournal } from '../state/records.js';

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

interface Surroundings {
  readonly projectDir: string;
  readonly journal: SharedJournal | undefined;
  readonly standIn: PrivateFolder | undefined;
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

  /** The state folder that is read-only, if a temporary one stands in for it. */
  readonly readOnlyState: string | undefined;

  private constructor(pipeline: Pipeline, options: EngineOptions, { projectDir, journal, standIn }: Surroundings) {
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
    const folder = stateFolderOf(pipeline, options);
    this.readOnlyState = standIn && folder;
    this.state = new State(
      standIn ? path.resolve(standIn.path, STATE_FOLDER_NAME) : folder,
      journal && { journal, onFailure },
    );
    this.paths = new PortablePaths({ state: this.state.folder, project: projectDir });
  }

  static async open(pipeline: Pipeline, options: EngineOptions): Promise<Run> {
    const { stateDir, env, dryRun } = options;
    const projectDir = await projectFolderOf(pipeline.baseDir);
    const journal = isBucketUrl(stateDir)
      ? new (await import('../state/bucket-journal.js')).BucketJournal(stateDir, env)
      : undefined;
    // State costs time only, so a read-only folder is no reason to stop. One that the user named is their mistake.
    const needsStandIn = !dryRun && (journal || !stateDir) && isReadOnly(stateFolderOf(pipeline, options));
    const standIn = needsStandIn ? await createSystemFolder().catch(() => undefined) : undefined;
    const run = new Run(pipeline, options, { projectDir, journal, standIn });
    const liftSecrets = run.secrets.enforce();
    const close = async (): Promise<void> => {
      liftSecrets();
      journal?.close();
      await standIn?.remove();
    };
    await run.leases.acquire({ key: 'surroundings', open: () => undefined, close });
    return run;
  }

  emit(event: PipelineEvent): void {
    this.options.onEvent?.({ ...this.secrets.redact(event), type: event.type } as PipelineEvent);
  }

  /** In the state folder, since the system's temporary folder often lives in memory. */
  async temporaryFolder(): Promise<string> {
    const open = async (): Promise<PrivateFolder> => {
      try {
        if (!this.options.dryRun) {
          await this.state.prepare();
          return await createPrivateFolder(path.join(this.state.folder, TEMPORARY_FOLDER));
        }
      } catch (error) {
        if (!isDenial(fileFaultOf(error))) throw error;
      }
      return createSystemFolder();
    };
    const close = (folder: PrivateFolder): Promise<void> => folder.remove();
    return (await this.leases.acquire({ key: 'temporary folder', open, close, graceMs: Infinity })).value.path;
  }
}

function stateFolderOf({ baseDir }: Pipeline, { stateDir }: EngineOptions): string {
  return stateDir === undefined || isBucketUrl(stateDir) ? path.join(baseDir, STATE_FOLDER_NAME) : stateDir;
}

/** The enclosing git work tree, else the folder itself. */
export async function projectFolderOf(start: string): Promise<string> {
  for (let folder = start; ; folder = path.dirname(folder)) {
    if (await statOf(path.join(folder, '.git'))) return folder;
    if (folder === path.dirname(folder)) return start;
  }
}
