import { RE2JS, type Matcher } from 're2js';
import { messageOf } from '../../../base/errors.js';
import { ownValue } from '../../../base/json.js';
import { checkListSize, checkTextSize } from '../../budget.js';
import { fail, nilIfEmpty, typed } from '../values.js';
import { building, fixed, int, text, withMustForms, type Functions, type Parameter } from './define.js';

const MOST_CACHED = 32;
const compiled = new Map<string, RE2JS | string>();

/** The expression, or what is wrong with it. */
export function compile(pattern: string): RE2JS | string {
  let result = compiled.get(pattern);
  if (result !== undefined) return result;
  try {
    result = RE2JS.compile(pattern);
  } catch (error) {
    result = messageOf(error);
  }
  if (compiled.size >= MOST_CACHED) compiled.clear();
  compiled.set(pattern, result);
  return result;
}

const regex: Parameter<RE2JS> = {
  needs: text.needs,
  read(value) {
    const result = typeof value === 'string' ? compile(value) : undefined;
    return typeof result === 'string' ? fail(`${result}. The syntax is Go's (RE2).`) : result;
  },
};

/** As in Go, an empty match right behind another match does not count. A negative `most` means all. */
export function* matchesOf(pattern: RE2JS, subject: string, most = -1): Generator<Matcher> {
  const matcher = pattern.matcher(subject);
  let [from, previousEnd, count] = [0, -1, 0];
  while (count !== most && from <= subject.length && matcher.find(from)) {
    const [start, end] = [matcher.start(), matcher.end()];
    if (end > previousEnd) {
      checkListSize(++count);
      yield matcher;
    }
    previousEnd = end;
    from = end > start ? end : end + ((subject.codePointAt(end) ?? 0) > 0xffff ? 2 : 1);
  }
}

function replaceAll(pattern: RE2JS, subject: string, replacement: (match: Matcher) => string): string {
  let [result, end] = ['', 0];
  for (const match of matchesOf(pattern, subject)) {
    result += subject.slice(end, match.start()) + replacement(match);
    end = match.end();
    checkTextSize(result.length);
  }
  return result + subject.slice(end);
}

/** `$1`, `${1}`, `$name` and `$$`. A name runs as far as it can, and one that is no group's is empty. */
export function expand(replacement: string, match: Matcher): string {
  let length = 0;
  return replacement.replace(/\$(?:\$|(\w+)|\{(\w+)\})/g, (_, bare?: string, braced?: string) => {
    const name = bare ?? braced;
    if (name === undefined) return '$';
    const group = /^(?:0|[1-9]\d*)$/.test(name) ? Number(name) : ownValue(match.pattern().namedGroups(), name);
    const found = group === undefined || group > match.groupCount() ? '' : (match.group(group) ?? '');
    checkTextSize((length += found.length));
    return found;
  });
}

export function split(pattern: RE2JS, subject: string, most: number): string[] {
  if (most === 0) return nilIfEmpty([]);
  if (subject === '' && pattern.pattern() !== '') return [''];
  const parts: string[] = [];
  let [start, end] = [0, 0];
  for (const match of matchesOf(pattern, subject, most)) {
    if (parts.length === most - 1) break;
    if (match.end() > 0) parts.push(subject.slice(end, match.start()));
    [start, end] = [match.start(), match.end()];
  }
  return start === subject.length ? parts : [...parts, subject.slice(end)];
}

function findAll(pattern: RE2JS, subject: string, most: number): string[] {
  return Array.from(matchesOf(pattern, subject, most), (match) => match.group() ?? '');
}

export const regexes: Functions = {
  regexQuoteMeta: fixed([text], (plain) => plain.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&')),
  // Only in this function is a faulty expression no error.
  regexMatch: fixed([text, text], (pattern, subject) => {
    const result = compile(pattern);
    return typeof result !== 'string' && result.matcher(subject).find();
  }),
  mustRegexMatch: fixed([regex, text], (pattern, subject) => pattern.matcher(subject).find()),
  ...withMustForms({
    regexFind: fixed([regex, text], (pattern, subject) => findAll(pattern, subject, 1)[0] ?? ''),
    regexFindAll: building(fixed([regex, text, int], (...args) => typed('[]string', nilIfEmpty(findAll(...args))))),
    regexSplit: building(fixed([regex, text, int], (...args) => typed('[]string', split(...args)))),
    regexReplaceAll: fixed([regex, text, text], (pattern, subject, replacement) =>
      replaceAll(pattern, subject, (match) => expand(replacement, match)),
    ),
    regexReplaceAllLiteral: fixed([regex, text, text], (pattern, subject, replacement) =>
      replaceAll(pattern, subject, () => replacement),
    ),
  }),
};
