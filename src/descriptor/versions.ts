import satisfies from 'semver/functions/satisfies.js';
import compareBuild from 'semver/functions/compare-build.js';
import validRange from 'semver/ranges/valid.js';
import { InputError } from '../base/errors.js';
import { compareText } from '../base/json.js';
import { isVersion } from './names.js';

/** OCM allows `v1` and `1.2`; SemVer wants three numbers. */
function completed(version: string): string {
  const [, major, minor = '0', patch = '0', rest = ''] = /^v?(\d+)(?:\.(\d+))?(?:\.(\d+))?(.*)$/.exec(version) ?? [];
  return `${major}.${minor}.${patch}${rest}`;
}

export function compareVersions(a: string, b: string): number {
  const isComparable = (version: string): boolean =>
    isVersion(version) && !/^[^-+]*\d{16}/.test(version) && version.length < 250;
  const order = isComparable(a) && isComparable(b) ? compareBuild(completed(a), completed(b)) : 0;
  return order || compareText(a, b);
}

/** Takes the OCM CLI's notation: `>=1.2, <2`, `~1.2`, `^1`, `1.x`, `!=1.2.3`, `1 - 2`, and `||` between alternatives. */
export function versionFilter(constraint: string): (version: string) => boolean {
  const alternatives = constraint.split('||').map((alternative) => {
    const excluded: string[] = [];
    const range = alternative
      .replace(/!=\s*([^\s,]+)/g, (_whole, version: string) => (excluded.push(version), ''))
      .replaceAll(',', ' ')
      .replaceAll('=>', '>=')
      .replaceAll('=<', '<=');
    if (![range, ...excluded].every((part) => validRange(part) !== null)) {
      throw new InputError(
        `${JSON.stringify(constraint)} is not a version constraint. Examples: ">=1.2, <2", "~1.4", "1.x".`,
      );
    }
    // A constraint that names a prerelease opens the door to all of them.
    return { range, excluded, includePrerelease: /\d-\w/.test(range) };
  });
  return (version) =>
    isVersion(version) &&
    alternatives.some(({ range, excluded, includePrerelease }) => {
      const matches = (part: string): boolean => satisfies(completed(version), part, { includePrerelease });
      return matches(range) && !excluded.some(matches);
    });
}
