// Versions and ranges in the dialect of Masterminds/semver. npm's differs: it has no "!=", and another rule for
// prereleases.
import { compareText } from '../../../base/json.js';
import { fail, SizedInteger, Struct, type Callable } from '../values.js';
import { fixed, text, type Functions, type Parameter } from './define.js';

const IDENTIFIERS = String.raw`[\dA-Za-z-]+(?:\.[\dA-Za-z-]+)*`;
const VERSION = new RegExp(String.raw`^v?(\d+(?:\.\d+){0,2})(?:-(${IDENTIFIERS}))?(?:\+(${IDENTIFIERS}))?$`);
const COMPARISON = new RegExp(
  String.raw`(?:^\s*|\s*,\s*|\s+)(!=|[<>]=?|=[<>]?|~>?|\^|)\s*v?((?:\d+|[xX*])(?:\.(?:\d+|[xX*])){0,2})(-${IDENTIFIERS})?(?:\+${IDENTIFIERS})?`,
  'gy',
);
const LONGEST_RANGE = 512;

export class Version extends Struct {
  readonly type = '*semver.Version';
  override readonly kind = 'ptr';
  readonly original: string;
  readonly numbers: readonly bigint[];
  readonly prerelease: string;
  readonly metadata: string;

  constructor(original: string) {
    super();
    const [, numbers, prerelease = '', metadata = ''] = VERSION.exec(original) ?? [];
    if (numbers === undefined || /(?:^|\.)0\d+(?:\.|$)/.test(prerelease)) {
      fail(`"${original}" is not a semantic version, such as 1.2.3 or v1.2.0-rc.1.`);
    }
    this.original = original;
    this.numbers = [...numbers.split('.'), '0', '0'].slice(0, 3).map(BigInt);
    this.prerelease = prerelease;
    this.metadata = metadata;
  }

  /** By the first `count` numbers alone. */
  compareNumbers(other: Version, count: number): number {
    const differences = this.numbers.slice(0, count).map((number, index) => number - (other.numbers[index] ?? 0n));
    return Math.sign(Number(differences.find(Boolean) ?? 0));
  }

  compare(other: Version): number {
    return this.compareNumbers(other, 3) || comparePrereleases(this.prerelease, other.prerelease);
  }

  /** The next patch of a prerelease is the release that it leads to. */
  next(part: 'major' | 'minor' | 'patch'): Version {
    const [major = 0n, minor = 0n, patch = 0n] = this.numbers;
    if (part === 'patch') return this.#with([major, minor, this.prerelease ? patch : patch + 1n]);
    return this.#with(part === 'major' ? [major + 1n, 0n, 0n] : [major, minor + 1n, 0n]);
  }

  withLabels(prerelease: string, metadata: string): Version {
    return this.#with(this.numbers, prerelease, metadata);
  }

  methods(): Functions {
    const number = (index: number): Callable => fixed([], () => new SizedInteger('uint64', this.numbers[index] ?? 0n));
    const order = (holds: (sign: number) => boolean): Callable =>
      fixed([version], (other) => holds(this.compare(other)));
    return {
      Major: number(0),
      Minor: number(1),
      Patch: number(2),
      Prerelease: fixed([], () => this.prerelease),
      Metadata: fixed([], () => this.metadata),
      Original: fixed([], () => this.original),
      String: fixed([], () => this.toString()),
      Compare: fixed([version], (other) => BigInt(this.compare(other))),
      Equal: order((sign) => sign === 0),
      LessThan: order((sign) => sign < 0),
      LessThanEqual: order((sign) => sign <= 0),
      GreaterThan: order((sign) => sign > 0),
      GreaterThanEqual: order((sign) => sign >= 0),
      IncMajor: fixed([], () => this.next('major')),
      IncMinor: fixed([], () => this.next('minor')),
      IncPatch: fixed([], () => this.next('patch')),
      SetPrerelease: fixed([text], (prerelease) => this.withLabels(prerelease, this.metadata)),
      SetMetadata: fixed([text], (metadata) => this.withLabels(this.prerelease, metadata)),
    };
  }

  toString(): string {
    return spell(this.numbers, this.prerelease, this.metadata);
  }

  #with(numbers: readonly bigint[], prerelease = '', metadata = ''): Version {
    return new Version((this.original.startsWith('v') ? 'v' : '') + spell(numbers, prerelease, metadata));
  }
}

const version: Parameter<Version> = {
  needs: 'a version (semver makes one)',
  read: (value) => (value instanceof Version ? value : undefined),
};

function spell(numbers: readonly bigint[], prerelease: string, metadata: string): string {
  return numbers.join('.') + (prerelease && `-${prerelease}`) + (metadata && `+${metadata}`);
}

function comparePrereleases(a: string, b: string): number {
  if (a === '' || b === '') return Math.sign(b.length - a.length);
  // Numbers come before words, and a longer number is a larger one.
  const sortKey = (prerelease: string): string =>
    prerelease
      .split('.')
      .map((part) => (/^\d+$/.test(part) ? `!${part.padStart(Math.max(a.length, b.length), '0')}` : part))
      .join(' ');
  return compareText(sortKey(a), sortKey(b));
}

interface Comparison {
  readonly operator: string;
  readonly bound: Version;
  /** How many of the bound's numbers were written, before any `x`. */
  readonly given: number;
}

function parseComparisons(alternative: string, range: string): Comparison[] {
  const written = alternative.replace(/([^\s,]+)\s+-\s+([^\s,]+)/g, '>=$1 <=$2').trim();
  const matches = [...written.matchAll(COMPARISON)];
  if (written === '' || matches.map(([whole]) => whole).join('') !== written) {
    fail(`"${range}" is not a range of versions, such as ">=1.2, <2" or "^1.2 || 2.x".`);
  }
  return matches.map(([, operator = '', numbers = '', prerelease = '']) => {
    const given: readonly string[] = numbers.replace(/[xX*].*/, '').match(/\d+/g) ?? [];
    return { operator, bound: new Version((given.join('.') || '0') + prerelease), given: given.length };
  });
}

function holds(candidate: Version, { operator, bound, given }: Comparison): boolean {
  const exactly = candidate.compare(bound);
  const startsAlike = (count: number): boolean => exactly >= 0 && candidate.compareNumbers(bound, count) === 0;
  // "1.2" stands for every 1.2.x. Where it has an upper end, a lone "*" is taken for 0.0.x.
  const roughly = given === 3 ? exactly : candidate.compareNumbers(bound, given || 2);
  const firstNonZero = bound.numbers.findIndex(Boolean) + 1;
  switch (operator) {
    case '<':
      return exactly < 0;
    case '>=':
    case '=>':
      return exactly >= 0;
    case '>':
      return (given === 0 ? exactly : roughly) > 0;
    case '<=':
    case '=<':
      return roughly <= 0;
    case '!=':
      return given === 0 ? exactly !== 0 : roughly !== 0 || (given === 2 && candidate.prerelease !== bound.prerelease);
    case '^':
      return startsAlike(firstNonZero || given || 3);
    case '~':
    case '~>':
      return startsAlike(given === 3 && firstNonZero === 0 ? 0 : Math.min(given, 2));
    default:
      return given === 3 ? exactly === 0 : startsAlike(given);
  }
}

/** A prerelease only matches an alternative that names a prerelease itself. */
export function satisfies(range: string, written: string): boolean {
  if (range.length > LONGEST_RANGE) fail(`a range has at most ${LONGEST_RANGE} characters.`);
  const alternatives = range.split('||').map((alternative) => parseComparisons(alternative, range));
  const candidate = new Version(written);
  return alternatives.some(
    (comparisons) =>
      (!candidate.prerelease || comparisons.some(({ bound }) => bound.prerelease)) &&
      comparisons.every((comparison) => holds(candidate, comparison)),
  );
}

export const versions: Functions = {
  semver: fixed([text], (written) => new Version(written)),
  semverCompare: fixed([text, text], satisfies),
};
