// Aliases and resolvers.
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { Glob, expandBraces } from '../../base/files/glob.js';
import { isObject } from '../../base/json.js';
import { text } from '../../base/schema.js';
import type { VersionId } from '../../descriptor/model.js';
import { versionFilter } from '../../descriptor/versions.js';
import { segmentsOf } from '../identity.js';
import type { ConfiguredRepository } from '../model.js';
import type { Part, Section } from '../part.js';

const DEFAULT_PRIORITY = 10;

function repositoryOf(part: Part): ConfiguredRepository {
  const { value, baseDir } = part;
  if (typeof value === 'string') return { spec: value.startsWith('~') ? part.path(value) : value, baseDir };
  const word = z.string().optional();
  const { type, baseUrl, filePath, path } = part.read(
    z.object({ type: z.string(), baseUrl: word, subPath: word, filePath: word, path: word }),
  );
  const file = filePath ?? path;
  if (/^oci/i.test(type) && !baseUrl && !file) part.lacks(['baseUrl'], 'this registry has no "baseUrl". Add it.');
  if (/^(?:ctf|CommonTransportFormat)/i.test(type) && !file)
    part.lacks(['filePath', 'path'], 'this archive has no "filePath". Add it.');
  return { spec: file && isObject(value) ? { ...value, filePath: part.path(file) } : value, baseDir };
}

function addAliases(part: Part, key: string): void {
  for (const [name, item] of part.members(key))
    item.unlessBlank(() => part.draft.aliases.set(name, repositoryOf(item)));
}

export function aliasesUnder(...keys: string[]): Section {
  return (part) => {
    part.knows(...keys);
    for (const key of keys) addAliases(part, key);
  };
}

export const ocm: Section = (part) => {
  part.knows('aliases', 'resolvers');
  addAliases(part, 'aliases');
  for (const item of part.items('resolvers')) {
    item.unlessBlank(() => {
      const { prefix, priority = DEFAULT_PRIORITY } = item.fields({
        repository: z.unknown(),
        prefix: z.string().optional(),
        priority: z.int().optional(),
      });
      const segments = segmentsOf(prefix);
      part.draft.resolvers.push({
        ...repositoryOf(item.at('repository')),
        priority,
        depth: segments.length,
        serves: ({ name }) => segments.every((segment, index) => name.split('/')[index] === segment),
      });
    });
  }
};

/** The v2 CLI's form: tried in the order written. A pattern takes `{a,b}` and `[!a]`, and `*` and `?` cross slashes. */
export const resolvers: Section = (part) => {
  part.knows('resolvers');
  for (const item of part.items('resolvers')) {
    item.unlessBlank(() => {
      const { componentNamePattern, versionConstraint } = item.fields({
        repository: z.unknown(),
        componentNamePattern: z.string().optional(),
        versionConstraint: text().optional(),
      });
      const globs = expandBraces((componentNamePattern || '*').replaceAll('[!', '[^')).map(
        (pattern) => new Glob(pattern, { crossesSlash: true }),
      );
      const fitsVersion = versionConstraint ? filterOf(item.at('versionConstraint'), versionConstraint) : () => true;
      part.draft.resolvers.push({
        ...repositoryOf(item.at('repository')),
        priority: DEFAULT_PRIORITY,
        depth: 0,
        serves: ({ name, version }: VersionId) => globs.some((glob) => glob.matches(name)) && fitsVersion(version),
      });
    });
  }
};

function filterOf(part: Part, constraint: string): (version: string) => boolean {
  try {
    return versionFilter(constraint);
  } catch (error) {
    if (error instanceof InputError) part.fail(error.message);
    throw error;
  }
}
