// OCM's notation: [+][type::]repository[//component[:version][@digest]]
import { existsSync } from 'node:fs';
import path from 'node:path';
import { DIGEST_PATTERN } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import { isObject, ownValue, tryParseJson } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';
import type { ConfiguredRepository } from '../../config/model.js';
import { isComponentName, isVersion } from '../../descriptor/names.js';
import { baseType } from '../../descriptor/model.js';
import { withoutLogin } from '../../oci/image-reference.js';
import {
  ARCHIVE_FORMATS,
  ARCHIVE_TYPES,
  HASHED_NAMES,
  REGISTRY_TYPES,
  decodeSpec,
  foreignKindOf,
  parseRegistry,
  type RepositorySpec,
} from './spec.js';

export interface ComponentReference {
  readonly repository: RepositorySpec;
  readonly name?: string;
  readonly version?: string;
  /** `sha256:<hex>`, of the version's manifest or of its normal form. */
  readonly digest?: string;
}

export interface Notation {
  /** The pipeline file's `repositories`. */
  readonly aliases: Readonly<Record<string, string>>;
  readonly configuredAliases: ReadonlyMap<string, ConfiguredRepository>;
  /** On the command line a bare word may be a folder. In a pipeline file it may not, so that a typo cannot become one. */
  readonly bareWordIsPath: boolean;
  path(written: string): string;
}

const PATH_START = /^(?:\.{1,2}(?:[/\\]|$)|[/\\]|[A-Za-z]:[/\\])/;
const ARCHIVE_ENDING = /\.(?:tar|tgz|tar\.gz|ctf|tar\.sha256)$/;
const OTHER_ENDING = /(?:\.(?:zip|7z|rar|txz|tbz2?|tzst)|(?:\.tar)?\.(?:xz|bz2|zst|lz4)|(?<!\.tar)\.gz)$/i;
const HOSTED = /^(artifact|s3):\/\/(.+)$/s;

export function parseReference(written: string, notation: Notation): ComponentReference {
  const text = written.trim();
  const [repository, component] = splitReference(text);
  if (component === undefined) return { repository: parseRepositoryText(text, notation) };

  const spec = parseRepositoryText(repository, notation);
  const [, name, version, digest] = /^([^\s:@]+)(?::([^\s:@]+))?(?:@(sha\d+:\w*))?$/.exec(component) ?? [];
  if (!name || (version !== undefined && !isVersion(version))) {
    throw new InputError(
      `${JSON.stringify(component)} does not name a component version. Write repository//acme.org/name:1.0.0; ` +
        'for the newest version, leave the version out and set "latest".',
    );
  }
  if (digest !== undefined && !DIGEST_PATTERN.test(digest))
    throw new InputError(`${JSON.stringify(digest)} is not a digest. Write sha256: and all 64 hexadecimal digits.`);
  return { repository: spec, name, version, digest };
}

/** The separator is the last `//` that belongs neither to a scheme nor to JSON. v2 also has a longer one. */
function splitReference(text: string): [repository: string, component?: string] {
  const [, repository, component] = /^(.*[^:/])\/\/+([^"}]*)$/s.exec(text) ?? [];
  if (repository !== undefined) return [repository, component];
  const [, before, after = ''] = /^(.+?)\/component-descriptors\/([^"}]+)$/s.exec(text) ?? [];
  return before !== undefined && isComponentName(after.replace(/[:@].*/s, '')) ? [before, after] : [text];
}

/** For a place that takes a repository and no component. */
export function parseRepository(written: string, notation: Notation): RepositorySpec {
  const { repository, name } = parseReference(written, notation);
  if (name === undefined) return repository;
  throw new InputError(
    `${JSON.stringify(written)} names a component, but a repository is needed. Remove the part from "//" on.`,
  );
}

export function parseConfigured({ spec, baseDir }: ConfiguredRepository): RepositorySpec {
  const resolve = (written: string): string => path.resolve(baseDir, written);
  if (typeof spec !== 'string') return decodeSpec(spec, resolve);
  return parseRepository(spec, { aliases: {}, configuredAliases: new Map(), bareWordIsPath: true, path: resolve });
}

function parseRepositoryText(written: string, notation: Notation): RepositorySpec {
  // A leading `+` means "create if missing", which we always do.
  const [, prefix = '', text = ''] = /^\+?(?:([A-Za-z][\w/+-]*)::)?(.*)$/s.exec(written) ?? [];
  const alias = prefix === '' ? ownValue(notation.aliases, text) : undefined;
  if (alias !== undefined) return parseRepository(alias, { ...notation, aliases: {} });
  const configured = prefix === '' ? notation.configuredAliases.get(text) : undefined;
  if (configured) return parseConfigured(configured);

  if (text === '') throw new InputError('the repository is empty. Name a registry, an archive or an alias.');
  const words = prefix.split('+').filter(Boolean).map(baseType);
  const known = [...REGISTRY_TYPES, ...ARCHIVE_TYPES, ...ARCHIVE_FORMATS, HASHED_NAMES];
  const unknown = words.find((word) => !known.includes(word));
  if (unknown) throw new InputError(`unknown repository type "${unknown}".${suggest(unknown, known)}`);
  const isRegistryWord = (word: string): boolean => word === HASHED_NAMES || REGISTRY_TYPES.includes(word);
  if (words.includes(HASHED_NAMES) && (!words.every(isRegistryWord) || text.startsWith('{') || PATH_START.test(text))) {
    throw new InputError(
      `"${HASHED_NAMES}::" goes before the address of a registry, as in ${HASHED_NAMES}::docker.io/acme. In JSON, set "componentNameMapping".`,
    );
  }
  if (text.startsWith('{')) {
    const json = tryParseJson(text);
    if (!isObject(json)) throw new InputError('the repository starts with "{", but is not valid JSON.');
    return decodeSpec({ type: words[0], ...json }, (file) => notation.path(file));
  }
  if (words.includes(HASHED_NAMES)) return { ...parseRegistry(text), hashesNames: true };
  if (words.some((word) => REGISTRY_TYPES.includes(word))) return parseRegistry(text);

  const [, scheme, name] = HOSTED.exec(text) ?? [];
  if (scheme && name) return { type: 'hosted', scheme, name };
  if (words.length === 0 && !isPath(text, notation)) return parseRegistry(text);
  if (!ARCHIVE_FORMATS.some((format) => words.includes(format))) refuseOtherArchive(text, notation);
  return {
    type: 'archive',
    path: notation.path(text.replace(/^file:(?:\/\/(?:\/(?=[A-Za-z]:))?)?/, '')),
    format: ARCHIVE_FORMATS.find((candidate) => words.includes(candidate)),
    kind: words.map(foreignKindOf).find(Boolean),
  };
}

/** Anything but a tar would become a folder of that name. One that exists is what it is. */
function refuseOtherArchive(text: string, notation: Notation): void {
  const [ending] = OTHER_ENDING.exec(text) ?? [];
  if (!ending || existsSync(notation.path(text))) return;
  const stem = text.slice(0, -ending.length);
  throw new InputError(
    `an archive is a tar, a gzipped tar or a folder, but not ${ending}. Write ${stem}.tgz or ${stem}.tar, or directory::${text} for a folder of that name.`,
  );
}

function isPath(text: string, notation: Notation): boolean {
  if (PATH_START.test(text) || text.startsWith('file:')) return true;
  if (text.includes('://')) return false;
  const [first = ''] = text.split(/[/\\]/);
  if (first.includes(':') || first === 'localhost') return false;
  if (ARCHIVE_ENDING.test(text) || first.startsWith('.')) return true;
  // `.zip` ends host names too, but hardly ever those of a registry without a path.
  if (text === first && OTHER_ENDING.test(text)) return true;
  if (first.includes('.')) return false;
  if (notation.bareWordIsPath) return true;
  const aliases = [...Object.keys(notation.aliases), ...notation.configuredAliases.keys()];
  throw new InputError(
    `unknown repository alias ${JSON.stringify(withoutLogin(text))}.${suggest(text, aliases)} ` +
      `Declare it under "repositories", or write "./${text}" for a folder.`,
  );
}
