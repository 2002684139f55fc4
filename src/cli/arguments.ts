// Commander lets the last of two values win, takes one flag for the value of another, and obeys --version anywhere.
// Each would end in exit 0 without the work that was asked for, so the words pass through here first.
import type { Command, Option } from 'commander';
import { InputError } from '../base/errors.js';
import { isRepeatable } from './invocation.js';

const FLAG = /^(?:(--[\w-]+)(?:=(.*))?|(-[A-Za-z])(.+)?)$/s;
const TRUE_OR_FALSE = /^(?:true|false)$/i;
const OTHER_SWITCH_WORD = /^(?:yes|no|on|off|0|1)$/i;

/** The same command line with each flag in one word, such as `--to=out` or `--no-recursive`. */
export function plainArguments(program: Command, args: readonly string[]): string[] {
  const commands = [program];
  const optionNamed = (flag: string | undefined): Option | undefined =>
    commands.flatMap(({ options }) => options).find(({ long, short }) => flag && (flag === long || flag === short));
  const given = new Map<string, string | boolean>();
  const words = [...args];
  const plain: string[] = [];
  let hasOperand = false;

  const note = (option: Option, value: string | boolean): void => {
    const earlier = given.get(option.attributeName()) ?? value;
    if (earlier !== value && !isRepeatable(option))
      throw new InputError(`${option.long} is given twice, with different values, but takes only one. Remove one.`);
    given.set(option.attributeName(), value);
  };

  const withValue = (option: Option, inline: string | undefined): string => {
    const value = inline ?? words.shift();
    const [, long, , short, tail] = (inline === undefined && FLAG.exec(value ?? '')) || [];
    const isFlag = value === '--' || long !== undefined || (tail === undefined && optionNamed(short) !== undefined);
    if (value === undefined || isFlag || (value === '' && program.options.includes(option))) {
      const cure = isFlag ? ` If the next word is that value, join the two with "=".` : '';
      throw new InputError(`${option.long} needs a value. Check that the variable that it comes from is set.${cure}`);
    }
    note(option, value);
    return `${option.long}=${value}`;
  };

  /** A switch may take `true` or `false`, as other tools allow. */
  const asSwitch = (option: Option, inline: string | undefined): string[] => {
    const next = inline ?? words[0] ?? '';
    const hasWord = TRUE_OR_FALSE.test(next);
    if (!hasWord && (inline !== undefined || OTHER_SWITCH_WORD.test(next)))
      throw new InputError(`${option.long} is a switch. Write it alone, or with true or false.`);
    if (hasWord && inline === undefined) words.shift();
    const isOn = option.negate !== (next.toLowerCase() !== 'false');
    note(option, isOn);
    const name = (option.long ?? '').slice(option.negate ? '--no-'.length : '--'.length);
    return isOn ? [`--${name}`] : optionNamed(`--no-${name}`) ? [`--no-${name}`] : [];
  };

  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '--') {
      hasOperand = true;
      plain.push(word, ...words.splice(0));
      break;
    }
    const [, long, inline, short, tail] = FLAG.exec(word) ?? [];
    const option = optionNamed(long ?? short);
    if (!option) {
      const command = commands.at(-1)?.commands.find((candidate) => candidate.name() === word);
      if (command) commands.push(command);
      hasOperand = true;
      plain.push(word);
    } else if (option.required) {
      plain.push(withValue(option, inline ?? tail));
    } else if (tail === undefined || tail.startsWith('=')) {
      plain.push(...asSwitch(option, inline ?? tail?.slice(1)));
    } else {
      words.unshift(short ?? '', `-${tail}`);
    }
  }
  if (given.has('version') && hasOperand) throw versionMisplaced(commands.at(-1));
  return plain;
}

function versionMisplaced(command: Command | undefined): InputError {
  const has = (flag: string): boolean => command?.options.some(({ long }) => long === flag) ?? false;
  const cures = [
    has('--copy-resources') && 'For the OCM CLI\'s "-V", write --copy-resources.',
    has('--settings') && 'Give a template its version with --values VERSION=….',
    has('--var') && 'Give a pipeline its version with --var version=….',
    has('--constraints') && "A component's version goes into its reference: repository//name:version.",
  ];
  return new InputError(
    ['-V and --version print the version of ocm-pipeline, and only without a command.', ...cures]
      .filter(Boolean)
      .join(' '),
  );
}
