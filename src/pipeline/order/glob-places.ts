// The places that a script declares under `cache`. Their files need not exist yet, so patterns are compared by name.
import { statSync } from 'node:fs';
import path from 'node:path';
import picomatch from 'picomatch';
import { filePlace, overlapOf, type Place } from '../../base/files/place.js';

export async function globPlaces(patterns: readonly string[], baseDir: string): Promise<Place[]> {
  const placesOf = (some: readonly string[]): Promise<Place[]> => Promise.all(some.map((one) => placeOf(one, baseDir)));
  const negated = await placesOf(patterns.filter((pattern) => pattern.startsWith('!')).map((text) => text.slice(1)));
  const exceptions = negated.filter(({ admits }) => !admits);
  const isExcepted = (inner: Place): boolean =>
    exceptions.some((folder) => folder.names.length <= inner.names.length && overlapOf(folder, inner));
  return (await placesOf(patterns.filter((pattern) => !pattern.startsWith('!')))).map((place) =>
    exceptions.length === 0
      ? place
      : { ...place, admits: (inner: Place) => !isExcepted(inner) && (place.admits?.(inner) ?? true) },
  );
}

async function placeOf(pattern: string, baseDir: string): Promise<Place> {
  const { base, glob } = picomatch.scan(pattern, { unescape: true });
  const { names } = await filePlace(path.resolve(baseDir, base));
  if (['', '**', '**/*'].includes(glob)) return { label: pattern, names };
  // Braces may hold slashes. Such a pattern is taken for all that lies under its start.
  const parts = /[{(][^})]*\//.test(glob) ? ['**'] : glob.split('/');
  const admits = (inner: Place): boolean => {
    const below = inner.names.slice(names.length);
    for (const [index, name] of below.entries()) {
      const part = parts[index];
      if (part === undefined) return true;
      if (part === '**') return !isFile(inner) || fits(below.join('/'), [glob, `${glob}/**`]);
      if (!fits(name, [part])) return false;
    }
    return true;
  };
  return { label: pattern, names, admits, ending: /\.\w+$/.exec(glob)?.[0] };
}

function fits(name: string, patterns: string[]): boolean {
  return picomatch.isMatch(name, patterns, { dot: true, nocase: true });
}

/** What is not there yet may become a folder. */
function isFile({ names }: Place): boolean {
  try {
    return statSync(path.resolve(path.sep, names.slice(1).join(path.sep))).isFile();
  } catch {
    return false;
  }
}
