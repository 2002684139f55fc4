// From the inputs to a call of the engine.
import path from 'node:path';
import { InputError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';
import { definedEntries, stringifyJson, type JsonObject } from '../base/json.js';
import type { Environment } from '../base/task.js';
import type { Outputs, Plan } from '../pipeline/report/report.js';
import { withoutVariables } from '../pipeline/expressions/scope.js';
import { isBucketUrl } from '../pipeline/state/records.js';
import {
  kindNamed,
  planPipeline,
  planStep,
  runPipeline,
  runStep,
  validatePipeline,
  type PipelineOptions,
} from '../steps/api.js';
import { WorkflowArtifacts } from './artifacts.js';
import type { CacheSettings } from './cache.js';
import { parseList, parseMap } from './input-text.js';
import type { InputName, Inputs } from './inputs.js';
import { annotate, logText } from './log.js';
import { loginsOf } from './logins.js';
import { withPackDefaults } from './pack-defaults.js';
import { stepOptionsOf } from './step-options.js';

/** One token can write to the cache, the other signs as the workflow. A template or a shell step must get neither. */
const PRIVATE_VARIABLE = /^(?:INPUT_|STATE_|ACTIONS_(?:RUNTIME|ID_TOKEN_REQUEST)_TOKEN$|GITHUB_STATE$)/;

interface Request {
  /** Absent if the Actions cache is not to be used. */
  readonly cache?: CacheSettings;
  start(listeners: Pick<PipelineOptions, 'onEvent'>): Promise<Plan>;
}

interface Job {
  readonly env: Environment;
  /** Lasts as long as the job. */
  readonly folder: string;
  readonly signal: AbortSignal;
  readonly hideSecret: (value: string) => void;
}

export async function readRequest(inputs: Inputs, job: Job): Promise<Request> {
  const secrets = secretsOf(inputs, job);
  const cwd = path.resolve(inputs.word('working-directory') ?? '.');
  if (!(await statOf(cwd))?.isDirectory())
    throw new InputError(
      `the "working-directory" ${cwd} is no folder. Check the path, and that the repository is checked out.`,
    );
  const givenState = inputs.word('state-dir') ?? path.join(job.folder, 'state');
  const isInBucket = isBucketUrl(givenState);
  const options = {
    cwd,
    env: { ...job.env, ...secrets },
    hiddenVariables: [...Object.keys(job.env).filter((name) => PRIVATE_VARIABLE.test(name)), ...Object.keys(secrets)],
    stateDir: isInBucket ? givenState : path.resolve(cwd, givenState),
    config: parseList(inputs.text('config') ?? ''),
    force: inputs.flag('force', false),
    shard: shardOf(inputs),
    signal: job.signal,
    onSecret: job.hideSecret,
    settings: {
      fallbackLogins: loginsOf(inputs, job.env),
      archiveHosts: { artifact: new WorkflowArtifacts(inputs.count('artifact-retention-days')) },
    },
  } satisfies PipelineOptions;
  const command = inputs.choice('command', ['run', 'plan', 'validate']);
  const content = inputs.choice('cache', ['journal', 'blobs', 'off', 'false']);
  const isCached = content !== 'off' && content !== 'false' && !isInBucket && command !== 'validate';
  const scope = JSON.stringify([inputs.word('cache-key'), options.shard]);
  const step = inputs.word('step');
  return {
    cache: isCached ? { stateDir: options.stateDir, content, scope } : undefined,
    start: step ? await stepStarter(inputs, step, command, options) : pipelineStarter(inputs, command, options),
  };
}

type Command = 'run' | 'plan' | 'validate';

function pipelineStarter(inputs: Inputs, command: Command, common: PipelineOptions): Request['start'] {
  refuse(inputs, ['with'], 'needs "step". A pipeline file takes "vars".');
  const options = {
    ...common,
    file: inputs.text('file')?.replace(/\r?\n$/, ''),
    vars: parseMap('vars', inputs.text('vars') ?? '') as PipelineOptions['vars'],
    only: onlyOf(inputs),
    concurrency: inputs.count('concurrency'),
  };
  return async (listeners) => {
    if (command !== 'validate') return (command === 'run' ? runPipeline : planPipeline)({ ...options, ...listeners });
    await validatePipeline({ ...options, ...listeners });
    return { status: 'succeeded', steps: {} };
  };
}

async function stepStarter(
  inputs: Inputs,
  name: string,
  command: Command,
  options: PipelineOptions & Required<Pick<PipelineOptions, 'cwd' | 'env' | 'signal' | 'hiddenVariables'>>,
): Promise<Request['start']> {
  refuse(
    inputs,
    ['file', 'vars', 'only', 'concurrency'],
    'is for a pipeline file. The options of a step go into "with".',
  );
  if (command === 'validate') throw new InputError('"validate" is for a pipeline file. For one step, use "plan".');
  let given: JsonObject = stepOptionsOf(await kindNamed(name), parseMap('with', inputs.text('with') ?? ''));
  if (name === 'pack') {
    const { cwd, env, signal, hiddenVariables } = options;
    const warn = (message: string): void => annotate('warning', { message });
    given = await withPackDefaults(given, {
      cwd,
      env: withoutVariables(env, hiddenVariables),
      signal,
      log: logText,
      warn,
    });
  }
  return (listeners) => (command === 'run' ? runStep : planStep)(name, given as Outputs, { ...options, ...listeners });
}

/** An empty list would select every step. */
function onlyOf(inputs: Inputs): string[] {
  const text = inputs.text('only');
  const steps = parseList(text ?? '');
  if (text === undefined || steps.length > 0) return steps;
  throw new InputError('the input "only" names no step. Name one, or leave the input out to run them all.');
}

function refuse(inputs: Inputs, names: readonly InputName[], reason: string): void {
  const given = names.find((name) => inputs.text(name) !== undefined);
  if (given) throw new InputError(`the input "${given}" ${reason}`);
}

function secretsOf(inputs: Inputs, { hideSecret }: Job): Record<string, string> {
  const secrets = definedEntries(parseMap('secrets', inputs.text('secrets') ?? '')).map(
    ([name, value]) => [name, typeof value === 'string' ? value : value === null ? '' : stringifyJson(value)] as const,
  );
  for (const [, value] of secrets) hideSecret(value);
  return Object.fromEntries(secrets);
}

function shardOf(inputs: Inputs): PipelineOptions['shard'] {
  const text = inputs.word('shard');
  if (text === undefined) return undefined;
  const [, index, count] = /^(\d+)\s*\/\s*(\d+)$/.exec(text) ?? [];
  if (index) return { index: Number(index), count: Number(count) };
  throw new InputError(`the input "shard" cannot be ${JSON.stringify(text)}. Write it as i/n, such as 2/4.`);
}
