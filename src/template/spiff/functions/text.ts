import type { Matcher, RE2JS } from 're2js';
import { Numeral } from '../../../base/json.js';
import { bytesOf, textOf as fromBytes } from '../../go/bytes.js';
import { compile, expand, matchesOf, split } from '../../go/functions/regexes.js';
import { printf } from '../../go/printf.js';
import { lower, upper } from '../../letter-case.js';
import { Lambda } from '../code.js';
import { fail } from '../failure.js';
import type { Eval } from '../trampoline.js';
import { ListValue, checkCount, checkWeight, describe, listOf, type Value } from '../values.js';
import { takes, type Arguments, type Builtins } from './builtin.js';
import { asYaml } from './encodings.js';

export const text: Builtins = {
  lower: takes(1, 1, (args) => lower(args.string(0))),
  upper: takes(1, 1, (args) => upper(args.string(0))),
  join: takes(1, Infinity, (args) => {
    const [separator, parts] = [args.text(0), args.texts(1)];
    checkWeight(separator.length * parts.length);
    return parts.join(separator);
  }),
  split: takes(2, 3, (args) => listOf(splitText(args))),
  split_match: takes(2, 3, (args) =>
    listOf(split(patternFor(args, 0, args.string(1)), args.string(1), args.integer(2, -1))),
  ),
  trim: takes(1, 2, (args) => {
    const [value, cut] = [args.value(0), new Set(args.string(1, ' \t'))];
    const trimOne = (item: Value): string =>
      typeof item === 'string' ? trim(item, cut) : args.wrong(0, 'a string or a list of strings');
    return value instanceof ListValue ? listOf(value.values().map(trimOne)) : trimOne(value);
  }),
  substr: takes(2, 3, substring),
  replace: { arity: [3, 4], evaluate: (args) => replace(args, occurrences(args.string(0), args.string(1))) },
  replace_match: {
    arity: [3, 4],
    evaluate: (args) => replace(args, matches(patternFor(args, 1, args.string(0)), args.string(0))),
  },
  match: takes(2, 3, match),
  format: takes(1, Infinity, format),
  error: takes(1, Infinity, (args) => fail(format(args))),
};

/** Matching takes linear time, but far longer for each character than other work on text. */
export function compilePattern(pattern: string, subject: string, { site }: Pick<Arguments, 'site'>): RE2JS {
  site.session.spend(pattern.length + subject.length);
  const compiled = compile(pattern);
  return typeof compiled === 'string' ? fail(`${compiled} (the syntax is Go's, RE2)`) : compiled;
}

function patternFor(args: Arguments, index: number, subject: string): RE2JS {
  return compilePattern(args.string(index), subject, args);
}

/** At a separator, or into lines of a length. */
function splitText(args: Arguments): string[] {
  const [by, subject, most] = [args.value(0), args.string(1), args.integer(2, -1)];
  let parts: string[];
  if (typeof by === 'string' && by !== '') {
    if (most === 0) return [];
    parts = subject.split(by);
  } else {
    const width = by === '' ? 1 : args.integer(0);
    if (width <= 0) fail('the length of a line must be positive');
    checkCount(subject.length / width);
    const characters = [...subject];
    parts = Array.from({ length: Math.ceil(characters.length / width) }, (_, at) =>
      characters.slice(at * width, (at + 1) * width).join(''),
    );
  }
  checkCount(parts.length);
  if (most <= 0 || parts.length <= most) return parts;
  return [...parts.slice(0, most - 1), parts.slice(most - 1).join(typeof by === 'string' ? by : '')];
}

function trim(subject: string, cut: ReadonlySet<string>): string {
  const characters = [...subject];
  const isKept = (character: string): boolean => !cut.has(character);
  return characters.slice(Math.max(0, characters.findIndex(isKept)), characters.findLastIndex(isKept) + 1).join('');
}

/** Counts bytes, and from the end if an index is negative. */
function substring(args: Arguments): string {
  const bytes = bytesOf(args.string(0));
  const [start = 0, end = 0] = [args.integer(1), args.integer(2, bytes.length)].map((at) =>
    at < 0 ? bytes.length + at : at,
  );
  if (start < 0 || start > end || end > bytes.length)
    fail(`substr cannot take ${start} to ${end} from a string of length ${bytes.length}`);
  return fromBytes(bytes.subarray(start, end));
}

interface Found {
  readonly start: number;
  readonly groups: readonly string[];
  expand(replacement: string): string;
}

function groupsOf(found: Matcher): string[] {
  return Array.from({ length: found.groupCount() + 1 }, (_, group) => found.group(group) ?? '');
}

function* matches(pattern: RE2JS, subject: string): Generator<Found> {
  for (const found of matchesOf(pattern, subject)) {
    yield { start: found.start(), groups: groupsOf(found), expand: (replacement) => expand(replacement, found) };
  }
}

function* occurrences(subject: string, wanted: string): Generator<Found> {
  const [groups, expandNothing] = [[wanted], (replacement: string): string => replacement];
  for (let start = subject.indexOf(wanted); start >= 0;) {
    yield { start, groups, expand: expandNothing };
    const next = start + (wanted.length || ((subject.codePointAt(start) ?? 0) > 0xffff ? 2 : 1));
    start = next > subject.length ? -1 : subject.indexOf(wanted, next);
  }
}

/** The replacement is text, or a lambda that gets the list of the match and its groups. */
function* replace(args: Arguments, places: Iterable<Found>): Eval<string> {
  const [subject, replacement] = [args.string(0), args.value(2)];
  let left = args.integer(3, -1);
  let [result, copied] = ['', 0];
  for (const found of places) {
    if (left-- === 0) break;
    args.site.session.spend(1);
    const inserted =
      replacement instanceof Lambda
        ? yield* args.call(replacement, [listOf(found.groups)])
        : found.expand(args.text(2));
    if (typeof inserted !== 'string')
      fail(`the lambda of ${args.name} must give a string, but gave ${describe(inserted)}`);
    result += subject.slice(copied, found.start) + inserted;
    copied = found.start + (found.groups[0]?.length ?? 0);
    checkWeight(result.length);
  }
  return result + subject.slice(copied);
}

/** The groups of the first match; with a third argument, a list of those of several. */
function match(args: Arguments): Value {
  if (args.value(1) === null) return false;
  const [subject, repeat] = [args.text(1), args.value(2)];
  const most = typeof repeat === 'boolean' ? (repeat ? -1 : 1) : args.integer(2, 1);
  if (most === 0) fail('repetition count may not be zero');
  const all = Array.from(matchesOf(patternFor(args, 0, subject), subject, most), (found) => listOf(groupsOf(found)));
  return args.has(2) ? listOf(all) : (all[0] ?? listOf([]));
}

function format(args: Arguments): string {
  const operands = args.values.slice(1).map((value) => {
    if (value instanceof Lambda) return value.text;
    return typeof value !== 'object' || value === null || value instanceof Numeral ? value : asYaml(value);
  });
  return printf(args.string(0), operands);
}
