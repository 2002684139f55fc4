// For someone who types what the OCM CLIs take: the command that does the same here.
import type { Command, Option } from 'commander';
import { Draft, type FlagRule, type FlagRules, type Habit } from './draft.js';
import { COMMON_FLAGS, HABITS } from './table.js';

const FLAG = /^(?:(--[\w-]+)(?:=(.*))?|(-[A-Za-z])=?(.+)?)$/s;
const SECRET_FLAG = /^--(?:cred|passphrase|identity-token)$/;
const SECRET_SETTING = /^([^=]*(?:secret|token|passw|key)[^=]*=).*/is;
const SECRET_TEXT = /-----BEGIN|^[=!]|[\w+/]{100}|\/\/[^/]*:[^/]*@/i;

/** `undefined` if nothing in these words is an OCM CLI's. `optionsOf` gives the flags of one of our commands. */
export async function adviceFor(
  args: readonly string[],
  program: Command,
  optionsOf: (command: string) => Promise<readonly Option[]>,
): Promise<string | undefined> {
  if (args.join(' ') === 'version') return 'Type this instead:\n  ocm-pipeline --version';
  const words = [...args];
  const start = words.findIndex(
    (word, index) => HABITS.some(({ verbs }) => verbs.includes(word)) && !takesValue(program, words[index - 1]),
  );
  // What comes before a verb can only be flags.
  if (start < 0 || (start > 0 && !words[0]?.startsWith('-'))) return undefined;
  const [verb = ''] = words.splice(start, 1);
  const named = HABITS.find(({ verbs, nouns }) => verbs.includes(verb) && nouns.includes(words[start] ?? ''));
  const habit = named ?? HABITS.find(({ command, verbs }) => command === verb && verbs.includes(verb));
  if (!habit) return undefined;
  if (named) words.splice(start, 1);

  const draft = new Draft();
  if (!habit.command) {
    habit.finish?.(draft, true);
    return draft.notes.join('\n');
  }
  const ours = [...(await optionsOf(habit.command)), ...program.options.filter(({ long }) => long !== '--version')];
  const hasTheirFlags = read(words, draft, habit, ours, named !== undefined);
  const hasSettings = habit.command === 'pack' && draft.operands.some((operand) => /^\w+=/.test(operand));
  // Ours as well, from a folder of that name.
  const isOurs = verb === 'transfer' && draft.operands.length < 2 && !hasTheirFlags;
  if (isOurs || !(named || hasTheirFlags || hasSettings)) return undefined;

  const repo = draft.held.get('repo');
  if (repo !== undefined) draft.operands = withRepository(repo, draft.operands, habit, named !== undefined);
  habit.finish?.(draft, named !== undefined);
  const line = ['ocm-pipeline', habit.command, ...draft.operands, ...draft.flags];
  const shown = line.map((word, index) => quoted(withoutSecret(word, line[index - 1])));
  return [
    `That looks like a command of the OCM CLIs. To do the same here, type:\n  ${shown.join(' ')}`,
    ...draft.notes,
  ].join('\n');
}

function takesValue(program: Command, flag: string | undefined): boolean {
  return program.options.some(({ long, short, required }) => required && flag && (flag === long || flag === short));
}

function ruleFor(flag: string, tables: readonly FlagRules[]): { rule: FlagRule; takesValue: boolean } | undefined {
  const entry = tables.flatMap((table) => Object.entries(table)).find(([names]) => names.split(/[ =]/).includes(flag));
  return entry && { rule: entry[1], takesValue: entry[0].endsWith('=') };
}

/** Fills the draft, and says whether any flag was theirs alone. After their noun, a flag has their meaning first. */
function read(words: string[], draft: Draft, habit: Habit, ours: readonly Option[], hasNoun: boolean): boolean {
  let hasTheirFlags = false;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, long, inline, short, tail] = FLAG.exec(word) ?? [];
    const flag = long ?? short;
    if (flag === undefined) {
      if (word !== '--') draft.operands.push(word);
      continue;
    }
    const own = ours.find((option) => flag === option.long || flag === option.short);
    const theirs = own && !hasNoun ? undefined : ruleFor(flag, [habit.flags ?? {}, COMMON_FLAGS]);
    const { rule, takesValue: hasValue } = theirs ?? { rule: own?.long, takesValue: own?.required ?? false };
    hasTheirFlags ||= theirs !== undefined;
    if (!hasValue && tail !== undefined && !word.includes('=')) words.unshift(`-${tail}`);
    const joined = inline ?? (hasValue || word.includes('=') ? tail : undefined);
    const value = joined ?? (hasValue ? words.shift() : undefined);
    if (rule === undefined) draft.notes.push(`${flag} is left out: it has no counterpart.`);
    else if (typeof rule === 'function') rule(draft, value ?? '', flag);
    else if (rule && hasValue) draft.flags.push(rule, value ?? '');
    else if (rule && value !== 'false') draft.flags.push(...rule.split(' '));
  }
  return hasTheirFlags;
}

/** `--repo` stands before each operand that names a component. Alone, it means all that it holds. */
function withRepository(
  repo: string,
  operands: readonly string[],
  { command, verbs }: Habit,
  hasNoun: boolean,
): string[] {
  const targets = verbs.includes('transfer') ? 1 : 0;
  const takesNames = hasNoun && (command === 'download' || command === 'get');
  const count = operands.length - targets;
  if (count <= 0) return [repo, ...operands];
  return operands.map((operand, index) =>
    index < count && (index === 0 || !takesNames || operand.includes('/')) ? `${repo}//${operand}` : operand,
  );
}

function withoutSecret(word: string, before = ''): string {
  if (SECRET_FLAG.test(before) || SECRET_TEXT.test(word)) return '…';
  return before === '--values' ? word.replace(SECRET_SETTING, '$1…') : word;
}

function quoted(word: string): string {
  return /^[\w@%+=:,./…-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
