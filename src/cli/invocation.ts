import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../base/errors.js';
import { ownValue } from '../base/json.js';
import type { Plan } from '../pipeline/report/report.js';
import type { StepRunOptions } from '../steps/api.js';
import { exitCodeOf, formatEnding, formatPlan, printJson } from './output.js';
import { Progress, formatWarning } from './progress.js';

export interface CommonFlags {
  readonly json?: boolean;
  readonly config?: string[];
  readonly configSet?: string[];
  readonly cred?: string[];
  readonly attribute?: string[];
  readonly stateDir?: string;
  readonly force?: boolean;
  readonly shard?: StepRunOptions['shard'];
}

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function keyValue(argument: string, earlier: Record<string, string> = {}): Record<string, string> {
  const cut = argument.indexOf('=');
  if (cut < 1) throw new InvalidArgumentError('Write it as name=value.');
  const [name, value] = [argument.slice(0, cut).trim(), argument.slice(cut + 1)];
  // Not Commander's error, which would repeat the value.
  if ((ownValue(earlier, name) ?? value) !== value)
    throw new InputError(`"${name}" is given twice, with different values. Remove one.`);
  return { ...earlier, [name]: value };
}

export function isRepeatable({ parseArg }: Option): boolean {
  return parseArg === repeated || parseArg === keyValue;
}

/** The flags that every command takes, before or after its name. */
export function addGlobalFlags(program: Command): void {
  program
    .option('--json', 'print only a JSON report to standard output')
    .option('--config <file>', 'an OCM configuration file, instead of the default ones; may be repeated', repeated)
    .option('--config-set <name>', 'apply a set of the configuration; may be repeated', repeated)
    .option('--cred <[:]name=value>', 'credentials: first ":hostname=…", then "username=…" and so on', repeated)
    .option('-X, --attribute <name=value>', 'an OCM attribute, such as mapocirepo=true; may be repeated', repeated)
    .option(
      '--state-dir <dir>',
      'where state is kept: a folder, or s3://bucket/prefix (default: .ocm-pipeline beside the pipeline file, or here)',
    );
}

export function addRunFlags(command: Command): Command {
  const shard = new Option('--shard <i/n>', 'do only one share of the work; a last run without it finishes').argParser(
    (text) => {
      const [, index, count] = /^(\d+)\/(\d+)$/.exec(text) ?? [];
      if (!index) throw new InvalidArgumentError('Write it as i/n, such as 2/4.');
      return { index: Number(index), count: Number(count) };
    },
  );
  return command.option('--force', 'run every step, cached or not').addOption(shard);
}

export function runOptionsOf(flags: CommonFlags): StepRunOptions {
  const { config, configSet = [], cred = [], attribute = [], stateDir, force, shard } = flags;
  return {
    config,
    settings: { configSets: configSet, credentials: cred, attributes: attribute },
    stateDir,
    force,
    shard,
    onEvent: (event) => void (event.type === 'warning' && process.stderr.write(`${formatWarning(event)}\n`)),
  };
}

/** The first Ctrl-C stops the steps and lets them clean up. A second one does not wait. */
async function interruptibly<T>(action: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  let firstAt = 0;
  const interrupt = (): void => {
    // npx hands a terminal's Ctrl-C on, so one key press can arrive twice.
    if (controller.signal.aborted && Date.now() - firstAt > 500) process.exit(130);
    firstAt ||= Date.now();
    controller.abort();
  };
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await action(controller.signal);
  } finally {
    for (const signal of signals) process.off(signal, interrupt);
  }
}

export async function showRun(
  flags: CommonFlags,
  start: (options: StepRunOptions) => Promise<Plan>,
  ending = formatEnding,
): Promise<Plan> {
  const progress = await Progress.start();
  const report = await interruptibly((signal) =>
    start({ ...runOptionsOf(flags), signal, onEvent: progress.onEvent }),
  ).finally(() => progress.stop());
  const steps = Object.values(report.steps);
  process.stderr.write(ending(report));
  if (flags.json) printJson(report);
  else process.stdout.write(steps.map(({ stdout = '' }) => stdout).join(''));
  process.exitCode = exitCodeOf(report);
  return report;
}

export async function showPlan(flags: CommonFlags, start: (options: StepRunOptions) => Promise<Plan>): Promise<void> {
  const plan = await interruptibly((signal) => start({ ...runOptionsOf(flags), signal }));
  if (flags.json) printJson(plan);
  else process.stdout.write(formatPlan(plan));
  process.exitCode = exitCodeOf(plan);
}

export function withExample(command: Command, example: string): Command {
  return command.addHelpText('after', `\nExample:\n  ocm-pipeline ${example}`);
}
