// The engine with the built-in kinds: what the library, the command line and the action all call.
import { existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { environmentOf } from '../base/environment.js';
import { InputError } from '../base/errors.js';
import type { JsonObject } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import type { Environment, RunSettings } from '../base/task.js';
import { runLoaded, singleStep, validateLoaded, type LoadedPipeline } from '../pipeline/validate-and-run.js';
import { loadPipeline } from '../pipeline/file/load.js';
import type { Kind, KindLoaders } from '../pipeline/file/model.js';
import type { OutputValue, PipelineEvent, Plan, Report, StepOutline } from '../pipeline/report/report.js';
import type { EngineOptions } from '../pipeline/running/shared-by-steps.js';
import { isBucketUrl } from '../pipeline/state/records.js';
import type { StepKind } from '../pipeline/kind/step-kind.js';
import { BUILT_IN_KINDS } from './table.js';

export interface StepRunOptions {
  /** Where relative paths in these options start; by default the working directory. */
  readonly cwd?: string;
  /** By default `process.env`. */
  readonly env?: Environment;
  /** By default `.ocm-pipeline` beside the pipeline file, or in `cwd`. `s3://bucket/prefix` shares its journal. */
  readonly stateDir?: string;
  /** OCM configuration files, used instead of the default ones. */
  readonly config?: string | readonly string[];
  /** Run every step, cached or not. */
  readonly force?: boolean;
  /** Do one share of the work; `index` counts from 1. */
  readonly shard?: { readonly index: number; readonly count: number };
  /** Stops the run cleanly. */
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: PipelineEvent) => void;
  /** Further step kinds, made with `defineStep`. One named like a built-in kind replaces it. */
  readonly kinds?: readonly StepKind[];
  /** @internal */
  readonly settings?: Partial<RunSettings>;
  /** @internal */
  readonly hiddenVariables?: readonly string[];
  /** @internal */
  readonly onSecret?: (value: string) => void;
}

export interface PipelineOptions extends StepRunOptions {
  /** By default `ocm-pipeline.yaml`. */
  readonly file?: string;
  readonly vars?: Readonly<Record<string, OutputValue>>;
  /** Run only these steps and what they need. */
  readonly only?: readonly string[];
  /** How many steps may run at once. */
  readonly concurrency?: number;
}

/** Runs a pipeline file. A failed step is in the report; a mistake in the file is thrown as an `InputError`. */
export async function runPipeline(options: PipelineOptions = {}): Promise<Report> {
  return (await runLoaded(await load(options, true), engineOptions(options, false))) as Report;
}

/** Says what `runPipeline` would do, and why. Writes nothing. */
export async function planPipeline(options: PipelineOptions = {}): Promise<Plan> {
  return runLoaded(await load(options, true), engineOptions(options, true));
}

/** Throws an `InputError` that lists every mistake, or gives the steps and their edges. */
export async function validatePipeline(options: PipelineOptions = {}): Promise<StepOutline[]> {
  return validateLoaded(await load(options, false), engineOptions(options, true));
}

/** Runs one step. In the report its id is its kind. */
export async function runStep(
  kind: string,
  stepOptions: Readonly<Record<string, OutputValue | undefined>>,
  options: StepRunOptions = {},
): Promise<Report> {
  return (await runLoaded(await loadStep(kind, stepOptions, options), engineOptions(options, false))) as Report;
}

/** @internal */
export async function planStep(
  kind: string,
  stepOptions: Readonly<Record<string, OutputValue | undefined>>,
  options: StepRunOptions = {},
): Promise<Plan> {
  return runLoaded(await loadStep(kind, stepOptions, options), engineOptions(options, true));
}

function kindsOf({ kinds = [] }: StepRunOptions): KindLoaders {
  return new Map([...BUILT_IN_KINDS, ...kinds.map((kind) => [kind.kind, async () => kind] as const)]);
}

/** @internal */
export async function kindNamed(name: string, kinds = BUILT_IN_KINDS): Promise<Kind> {
  const loadKind = kinds.get(name);
  if (loadKind) return loadKind();
  throw new InputError(`unknown step kind ${JSON.stringify(name)}.${suggest(name, kinds.keys())}`);
}

async function loadStep(name: string, stepOptions: object, options: StepRunOptions): Promise<LoadedPipeline> {
  const kind = await kindNamed(name, kindsOf(options));
  return singleStep(kind, stepOptions as JsonObject, path.resolve(options.cwd ?? '.'));
}

function load(options: PipelineOptions, needsVars: boolean): Promise<LoadedPipeline> {
  const { cwd = '.', file, vars = {}, env = process.env, hiddenVariables = [] } = options;
  return loadPipeline({
    cwd,
    file,
    vars: vars as JsonObject,
    env: environmentOf(env),
    hiddenVariables,
    kinds: kindsOf(options),
    needsVars,
  });
}

function engineOptions(options: PipelineOptions, dryRun: boolean): EngineOptions {
  const {
    cwd = '.',
    env = process.env,
    hiddenVariables = [],
    stateDir,
    config = [],
    concurrency = 1,
    shard = { index: 1, count: 1 },
  } = options;
  const isCount = (value: number): boolean => Number.isInteger(value) && value >= 1;
  if (!isCount(concurrency)) throw new InputError('"concurrency" must be a whole number from 1 up.');
  if (!isCount(shard.index) || !isCount(shard.count) || shard.index > shard.count)
    throw new InputError('"shard" is i/n with i from 1 to n, such as 2/4.');
  const configFiles = [config].flat().map((file) => path.resolve(cwd, file));
  return {
    ...options,
    env: environmentOf(env),
    hiddenVariables,
    dryRun,
    only: options.only && [options.only].flat(),
    stateDir: stateDir === undefined || isBucketUrl(stateDir) ? stateDir : stateFolderAt(path.resolve(cwd, stateDir)),
    settings: {
      configFiles,
      credentials: [],
      attributes: [],
      configSets: [],
      fallbackLogins: [],
      archiveHosts: {},
      ...options.settings,
    },
  };
}

function stateFolderAt(folder: string): string {
  if (!existsSync(folder) || statSync(folder).isDirectory()) return folder;
  throw new InputError(`the state needs a folder, but ${displayPath(folder)} is a file. Name another place.`);
}
