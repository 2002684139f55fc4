import { limitExceeded } from '../limits.js';

type Token = '*' | ((character: string) => boolean);

const TOKEN = /\[(\^?)((?:\\.|[^\]\\])+)\]|\\(.)|(.)/gsu;

const MOST_ALTERNATIVES = 10_000;

/** The patterns that `{a,b}` stands for, innermost braces first. */
export function expandBraces(pattern: string): string[] {
  const patterns = [pattern];
  for (let index = 0; index < patterns.length;) {
    const current = patterns[index] ?? '';
    const group = /(?<!\\)\{([^{}]*)\}/.exec(current);
    if (group) {
      const [before, after] = [current.slice(0, group.index), current.slice(group.index + group[0].length)];
      patterns.splice(index, 1, ...(group[1] ?? '').split(',').map((choice) => before + choice + after));
    } else index++;
    if (patterns.length > MOST_ALTERNATIVES)
      throw limitExceeded(`the braces of a pattern stand for more than ${MOST_ALTERNATIVES} others.`);
  }
  return patterns;
}

/**
 * Go's `path.Match` patterns: `*`, `?`, `[a-z]`, `[^a-z]` and `\` to escape. Matches without backtracking, so no
 * pattern is slow.
 */
export class Glob {
  readonly #tokens: Token[];
  readonly #crossesSlash: boolean;

  /** By default `*` and `?` stay within one path segment. */
  constructor(pattern: string, { crossesSlash = false } = {}) {
    this.#crossesSlash = crossesSlash;
    this.#tokens = Array.from(pattern.matchAll(TOKEN), ([, negated, members, escaped, plain]): Token => {
      if (members !== undefined) {
        const ranges = Array.from(members.matchAll(/\\?(.)(?:-\\?(.))?/gsu), ([, low = '', high = low]) => ({
          low,
          high,
        }));
        return (character) =>
          ranges.some(({ low, high }) => low <= character && character <= high) !== (negated === '^');
      }
      if (plain === '*') return '*';
      if (plain === '?') return (character) => crossesSlash || character !== '/';
      return (character) => character === (escaped ?? plain);
    });
  }

  matches(text: string): boolean {
    const characters = Array.from(text);
    return this.matchingLengths(characters).at(-1) === characters.length;
  }

  /** The lengths of all matching prefixes, or suffixes, shortest first. */
  matchingLengths(characters: readonly string[], end: 'prefix' | 'suffix' = 'prefix'): number[] {
    const tokens = end === 'prefix' ? this.#tokens : this.#tokens.toReversed();
    const lengths: number[] = [];
    let states = new Set([0]);
    for (let length = 0; states.size > 0; length++) {
      for (const state of states) if (tokens[state] === '*') states.add(state + 1);
      if (states.has(tokens.length)) lengths.push(length);
      const character = characters[end === 'prefix' ? length : characters.length - 1 - length];
      if (character === undefined) break;
      const next = new Set<number>();
      for (const state of states) {
        const token = tokens[state];
        if (token === '*' && (this.#crossesSlash || character !== '/')) next.add(state);
        else if (token !== '*' && token?.(character)) next.add(state + 1);
      }
      states = next;
    }
    return lengths;
  }
}
