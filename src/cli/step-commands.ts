// A subcommand for each step kind, derived from its definition.
import { Option, type Command } from 'commander';
import { InputError } from '../base/errors.js';
import { definedEntries } from '../base/json.js';
import { oneLine } from '../base/text/plain-text.js';
import type { Kind } from '../pipeline/file/model.js';
import { describeOptions, type OptionInfo } from '../pipeline/kind/options.js';
import type { OutputValue, Outputs, Plan } from '../pipeline/report/report.js';
import { planStep, runStep } from '../steps/api.js';
import { addRunFlags, keyValue, repeated, showPlan, showRun, withExample, type CommonFlags } from './invocation.js';
import { formatEnding } from './output.js';

const SHORT_FLAGS: Readonly<Record<string, string>> = { output: '-o, ', recursive: '-r, ' };

export function addStepCommand(program: Command, kind: Kind): void {
  const infos = describeOptions(kind);
  const positionals = (kind.positionals ?? []).flatMap((name) => infos.filter((info) => info.name === name));
  const command = program.command(kind.kind).description(kind.summary).helpGroup('Steps:');
  for (const [index, { name, shape, description }] of positionals.entries()) {
    command.argument(`[${name}${shape === 'list' && index === positionals.length - 1 ? '...' : ''}]`, description);
  }
  const flags = new Map(infos.map((info) => [info.name, flagFor(info, positionals.includes(info))]));
  for (const { name, shape } of infos) {
    const flag = flags.get(name);
    if (flag) command.addOption(flag);
    if (shape === 'flag' && !name.startsWith('no-')) command.addOption(new Option(`--no-${name}`).hideHelp());
  }
  addRunFlags(command).option('--plan', 'only say what would be done');

  withExample(command, `${kind.kind} ${kind.example}`).action(async () => {
    const given = command.optsWithGlobals<CommonFlags & Record<string, OutputValue | undefined>>();
    const options = Object.fromEntries(Array.from(flags, ([name, flag]) => [name, given[flag.attributeName()]]));
    // After "--from a" or "--from-file a", a lone argument is the next thing that is missing, and not one more source.
    const missing = positionals.filter(({ name }) => (options[name] ?? options[`${name}-file`]) === undefined);
    const [, second] = positionals;
    const [argument, ...more] = command.args;
    const isShifted = second && missing[0] === second && argument !== undefined && more.length === 0;
    const args: unknown[] = isShifted ? [undefined, argument] : command.processedArgs;
    for (const [index, { name, shape }] of positionals.entries()) {
      const values = [args[index] as string | string[] | undefined, options[name]]
        .flat()
        .filter((value) => value !== undefined);
      if (shape !== 'list' && values.length > 1)
        throw new InputError(`"${name}" is given both by position and as --${name}. Remove one.`);
      options[name] = shape === 'list' && values.length > 0 ? values : values[0];
    }
    if (given.plan) return showPlan(given, (runOptions) => planStep(kind.kind, options, runOptions));
    const report = (await showRun(given, (runOptions) => runStep(kind.kind, options, runOptions), endingOf)).steps[
      kind.kind
    ];
    if (!given.json && report && report.stdout === undefined) process.stdout.write(formatOutputs(report.outputs));
  });
}

function flagFor({ name, shape, description, defaultValue, choices }: OptionInfo, isPositional: boolean): Option {
  const notes = [
    choices && `One of: ${choices.join(', ')}.`,
    defaultValue ? `Default: ${JSON.stringify(defaultValue)}.` : '',
    shape === 'list' || shape === 'map' ? 'May be repeated.' : '',
  ];
  const placeholder = {
    flag: '',
    map: ' <name=value>',
    number: ' <number>',
    text: ' <value>',
    list: ' <value>',
    any: ' <value>',
  }[shape];
  const flag = new Option(
    `${SHORT_FLAGS[name] ?? ''}--${name}${placeholder}`,
    [description, ...notes].filter(Boolean).join(' '),
  );
  // A name such as "no-update" is an option of its own, not the negation of one.
  flag.negate = false;
  if (shape === 'list') flag.argParser(repeated);
  if (shape === 'map') flag.argParser(keyValue);
  return flag.hideHelp(isPositional);
}

/** Without the plain files, which the outputs name. */
function endingOf(report: Plan): string {
  const steps = Object.entries(report.steps).map(
    ([id, step]) => [id, { ...step, delivered: step.delivered?.filter(({ items }) => items.length > 0) }] as const,
  );
  return formatEnding({ ...report, steps: Object.fromEntries(steps) });
}

function formatOutputs(outputs: Outputs): string {
  const shown = definedEntries(outputs).filter(([name]) => name !== 'refs' || outputs.ref === undefined);
  return shown
    .flatMap(([name, value]) =>
      [value].flat().map((item) => `${name}: ${oneLine(typeof item === 'string' ? item : JSON.stringify(item))}\n`),
    )
    .join('');
}
