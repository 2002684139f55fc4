import { lower, upper } from '../../letter-case.js';
import { fixed, text, type Functions } from './define.js';

const WORD_START = /(?<=^|\p{White_Space})\P{White_Space}/gu;
/** For `title`, any ASCII character but a letter, a digit and `_` ends a word. */
const TITLE_START = /(?<=^|\p{White_Space}|[^\w\u{80}-\u{10ffff}])\p{Ll}/gu;

/** Letters that can continue a word. Ideographs form words of their own. */
const SMALL = String.raw`[^\P{L}\p{Lu}\p{Ideographic}]`;
const WORD = new RegExp(
  [
    String.raw`(?<gap>[-_\s]+)`,
    String.raw`(?<punctuation>\p{P}+)`,
    String.raw`(?<digits>\p{N}+)`,
    `(?<small>${SMALL}+)`,
    String.raw`(?<capital>\p{Lu}${SMALL}+|\p{Lu}+(?!${SMALL}))`,
    String.raw`(?<other>(?:\p{Ideographic}|[^\s\p{L}\p{N}\p{P}])+)`,
  ].join('|'),
  'gu',
);

/** `HTTPServer2` is `http_server2`, but a number that small letters follow starts a word: `http_2xx`. */
function joinWords(subject: string, connector: string): string {
  const words = Array.from(subject.matchAll(WORD), ({ groups = {} }) => groups);
  let isInNumberedWord = false;
  const pieces = words.map((word, index) => {
    const previous = words[index - 1];
    const followsWord = previous !== undefined && !previous.gap && !previous.punctuation;
    const continues = isInNumberedWord && Boolean(word.digits ?? word.small);
    const isSuffix = Boolean(word.digits) && followsWord && !continues && !words[index + 1]?.small;
    isInNumberedWord = continues || (Boolean(word.digits) && !isSuffix);
    if (word.gap) return connector.repeat(word.gap.length);
    if (word.punctuation) return word.punctuation;
    const lead = followsWord && !continues && !isSuffix ? connector : '';
    return lead + lower(word.capital ?? word.small ?? word.digits ?? word.other ?? '');
  });
  return pieces.join('');
}

/** One connector between two words goes; further ones, and those at either end, stay. */
function pascalCase(subject: string): string {
  return subject
    .replace(/(?<=^|[-_\s])(\p{Lu})(\p{Lu}+)/gu, (_, first: string, rest: string) => first + lower(rest))
    .replace(
      /^([-_\s]*)([^-_\s])|[-_\s]([^-_\s])/gu,
      (_, lead: string = '', first?: string, next: string = '') => lead + upper(first ?? next),
    );
}

export const casing: Functions = {
  upper: fixed([text], upper),
  lower: fixed([text], lower),
  title: fixed([text], (subject) => subject.replace(TITLE_START, upper)),
  untitle: fixed([text], (subject) => subject.replace(WORD_START, lower)),
  initials: fixed([text], (subject) => subject.match(WORD_START)?.join('') ?? ''),
  swapcase: fixed([text], (subject) =>
    subject.replace(/(\p{Ll}+)|[\p{Lu}\p{Lt}]+/gu, (run, small?: string) => (small ? upper(run) : lower(run))),
  ),
  camelcase: fixed([text], pascalCase),
  snakecase: fixed([text], (subject) => joinWords(subject, '_')),
  kebabcase: fixed([text], (subject) => joinWords(subject, '-')),
};
