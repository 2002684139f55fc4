// The inputs of the runner action. The action.yml files are generated from these tables.
import { InputError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { Environment } from '../base/task.js';

export interface InputDefinition {
  readonly description: string;
  readonly default?: string;
}

/** What the action of each step kind takes too, and hands on to the runner. */
export const COMMON_INPUTS = {
  'working-directory': { description: 'Where relative paths start.', default: '.' },
  config: { description: 'OCM configuration files, one a line, instead of the default ones.' },
  'github-token': {
    description: 'The login for ghcr.io, if there is no other. It goes to no other host.',
    default: '${{ github.token }}',
  },
  'registry-host': { description: 'A registry to log in to with "registry-username" and "registry-password".' },
  'registry-username': { description: 'The user name for "registry-host".' },
  'registry-password': { description: 'The password or token for "registry-host".' },
  force: { description: 'Run every step, cached or not.', default: 'false' },
  shard: { description: 'Do only one share of the work, as i/n. A last run without it finishes.' },
  cache: {
    description:
      'What the Actions cache keeps between runs: "journal", "blobs" (the journal and downloaded content, which pull requests from forks can then read) or "off".',
    default: 'journal',
  },
  'cache-key': {
    description: 'Jobs with the same key share their cache.',
    default: '${{ github.workflow }} ${{ github.job }} ${{ toJSON(matrix) }}',
  },
  'state-dir': {
    description:
      'A folder for the state, or s3://bucket/prefix to share it through a bucket instead of the Actions cache.',
  },
  'artifact-retention-days': {
    description: "How long what is written to artifact://name is kept; by default the repository's setting.",
  },
  summary: { description: 'Write a job summary.', default: 'true' },
} satisfies Record<string, InputDefinition>;

export const RUNNER_INPUTS = {
  file: { description: 'The pipeline file; by default ocm-pipeline.yaml.' },
  vars: { description: "Values for the pipeline's vars: name=value lines, or a YAML or JSON map." },
  secrets: {
    description: 'Values for the pipeline\'s secrets, in the same forms. Variables in "env" serve as well.',
  },
  only: { description: 'Run only these steps, one a line, and what they need.' },
  concurrency: { description: 'How many steps may run at once.' },
  command: { description: 'One of: run, plan, validate.', default: 'run' },
  step: { description: 'A step kind, such as pack, to run alone instead of a pipeline file.' },
  with: { description: 'The options of "step": name=value lines, or a YAML or JSON map.' },
  ...COMMON_INPUTS,
} satisfies Record<string, InputDefinition>;

export type InputName = keyof typeof RUNNER_INPUTS;

/** Reads the inputs from where the runner puts them. One that is empty counts as not given. */
export class Inputs {
  readonly #env: Environment;

  constructor(env: Environment) {
    this.#env = env;
  }

  text(name: InputName): string | undefined {
    const value = this.#env[`INPUT_${name.toUpperCase()}`];
    return value?.trim() ? value : undefined;
  }

  word(name: InputName): string | undefined {
    return this.text(name)?.trim();
  }

  /** The first choice is the default. */
  choice<const Choice extends string>(name: InputName, choices: readonly [Choice, ...Choice[]]): Choice {
    const word = this.word(name) ?? choices[0];
    const choice = choices.find((candidate) => candidate === word.toLowerCase());
    if (choice !== undefined) return choice;
    throw new InputError(`the input "${name}" cannot be ${JSON.stringify(word)}.${suggest(word, choices)}`);
  }

  flag(name: InputName, fallback: boolean): boolean {
    return this.choice(name, [String(fallback), String(!fallback)]) === 'true';
  }

  count(name: InputName): number | undefined {
    const word = this.word(name);
    if (word === undefined) return undefined;
    if (/^[1-9]\d*$/.test(word)) return Number(word);
    throw new InputError(`the input "${name}" cannot be ${JSON.stringify(word)}. Write a whole number from 1 up.`);
  }
}
