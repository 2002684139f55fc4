import { Numeral } from '../../../base/json.js';
import { Version, satisfies } from '../../go/functions/versions.js';
import { fail } from '../failure.js';
import { ListValue, describe, listOf, type Value } from '../values.js';
import { takes, type Arguments, type Builtin, type Builtins } from './builtin.js';

export const versions: Builtins = {
  semver: ofVersion(String),
  semvermajor: ofVersion(({ numbers }) => numbers[0] ?? 0n),
  semverminor: ofVersion(({ numbers }) => numbers[1] ?? 0n),
  semverpatch: ofVersion(({ numbers }) => numbers[2] ?? 0n),
  semverincmajor: ofVersion((version) => version.next('major').original),
  semverincminor: ofVersion((version) => version.next('minor').original),
  semverincpatch: ofVersion((version) => version.next('patch').original),
  semverprerelease: part(
    ({ prerelease }) => prerelease,
    (version, text) => version.withLabels(text, version.metadata),
  ),
  semvermetadata: part(
    ({ metadata }) => metadata,
    (version, text) => version.withLabels(version.prerelease, text),
  ),
  semverrelease: part(
    (version) => version.withLabels('', '').original,
    ({ prerelease, metadata }, text) => new Version(text).withLabels(prerelease, metadata),
  ),
  semvercmp: takes(2, 2, (args) => BigInt(parseVersion(args.value(0)).compare(parseVersion(args.value(1))))),
  semversort: takes(0, Infinity, ({ values }) => {
    const [only] = values;
    const all = (values.length === 1 && only instanceof ListValue ? only.values() : values).map(parseVersion);
    return listOf(all.sort((a, b) => a.compare(b)).map(({ original }) => original));
  }),
  semvermatch: takes(1, Infinity, (args) => unmetRange(args.value(0), rangesIn(args)) === undefined),
  semvervalidate: takes(1, Infinity, (args) => {
    const range = unmetRange(args.value(0), rangesIn(args));
    return range === undefined ? args.value(0) : fail(`the version ${args.text(0)} does not match ${range}`);
  }),
};

/** An unquoted `1.10` counts as it was spelled. */
export function parseVersion(value: Value): Version {
  if (typeof value === 'string' || typeof value === 'number' || value instanceof Numeral)
    return new Version(String(value));
  return fail(`a version is a string, but this is ${describe(value)}`);
}

export function unmetRange(value: Value, ranges: readonly string[]): string | undefined {
  const { original } = parseVersion(value);
  return ranges.find((range) => !satisfies(range, original));
}

function rangesIn(args: Arguments): string[] {
  return args.values.slice(1).map((_, index) => args.string(index + 1));
}

function ofVersion(get: (version: Version) => Value): Builtin {
  return takes(1, 1, (args) => get(parseVersion(args.value(0))));
}

/** Gives a part of the version, or with a second argument the version with that part replaced. */
function part(get: (version: Version) => string, set: (version: Version, text: string) => Version): Builtin {
  return takes(1, 2, (args) => {
    const version = parseVersion(args.value(0));
    return args.has(1) ? set(version, args.string(1)).original : get(version);
  });
}
