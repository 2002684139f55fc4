// Which resources are downloaded, and under which names.
import { InputError, PipelineError } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import { suggest } from '../base/text/suggest.js';
import { isNone } from '../access/table.js';
import { describeElement, formatExtras, identitiesOf, matchesIdentity, type Identity } from '../descriptor/identity.js';
import { formatId, type Resource } from '../descriptor/model.js';
import type { Platform } from '../oci/manifest.js';
import { formatPlatform } from '../oci/platform.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import { runsOn } from './platform.js';

export interface ResourceSelection {
  /** Each is `name`, `name,key=value,…` or `key=value,…`. None means all resources. */
  readonly selectors: readonly string[];
  readonly types: readonly string[];
  readonly platform: Platform | undefined;
  readonly recursive: boolean;
  /** Only signed data may decide anything. */
  readonly isVerified: boolean;
}

export interface ChosenResource {
  readonly version: ComponentVersion;
  readonly resource: Resource;
  /** Its file name when it is downloaded alone. */
  readonly name: string;
  /** Its place among several: `<component>/<version>{/<component>/<version>}/<identity>`. */
  readonly path: string;
}

/** A selection that matches nothing is an error. */
export async function selectResources(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  selection: ResourceSelection,
): Promise<ChosenResource[]> {
  const { selectors, types, platform } = selection;
  const identities = selectors.map(parseSelector);
  const all = await listResources(resolver, roots, selection);
  const eligible = all.filter(
    ({ resource }) =>
      !isNone(resource.access) &&
      (types.length === 0 || types.includes(resource.type)) &&
      (!platform || runsOn(resource, platform)),
  );
  const chosen = new Set<ChosenResource>();
  for (const identity of identities.length > 0 ? identities : [{}]) {
    const matches = eligible.filter(({ resource }) => matchesIdentity(resource, identity));
    if (matches.length === 0) throw nothingMatches(roots, all, identity, selection);
    for (const match of matches) chosen.add(match);
  }
  return all.filter((resource) => chosen.has(resource));
}

export function parseSelector(text: string): Identity {
  const pairs = text
    .split(/[,\s]+/)
    .filter(Boolean)
    .map((part): [string, string] => {
      const [, key = 'name', value = ''] = /^(?:([^=]*)=)?(.*)$/s.exec(part) ?? [];
      return [key, value];
    });
  const identity = Object.fromEntries(pairs);
  if (pairs.length > 0 && Object.keys(identity).length === pairs.length && !('' in identity)) return identity;
  throw new InputError(
    `${JSON.stringify(text)} does not name one resource. Write name or name,key=value, and list "resource" once for each.`,
  );
}

async function listResources(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  { recursive, isVerified }: ResourceSelection,
): Promise<ChosenResource[]> {
  // This loads the versions side by side, and refuses a circle.
  if (recursive) await resolver.closure(roots);
  const resources: ChosenResource[] = [];
  const folders = new Set<string>();
  const visit = async (version: ComponentVersion, parent: string): Promise<void> => {
    const { descriptor } = version;
    const folder = parent + [...descriptor.name.split('/'), descriptor.version].map(fileName).join('/');
    if (folders.has(folder)) return;
    if (folders.add(folder).size + resources.length > limits.archiveEntries)
      throw limitExceeded(`the references lead to more than ${limits.archiveEntries} files and folders.`);
    const identities = identitiesOf(descriptor.resources);
    for (const [index, resource] of descriptor.resources.entries()) {
      const name = fileName(downloadName(resource, isVerified) ?? resource.name);
      const extras = formatExtras(identities[index] ?? {});
      resources.push({ version, resource, name, path: `${folder}/${extras ? fileName(`${name}-${extras}`) : name}` });
    }
    for (const reference of recursive ? descriptor.references : [])
      await visit(await resolver.follow(version, reference), `${folder}/`);
  };
  for (const root of roots) await visit(root, '');
  return resources;
}

/** The label `downloadName` may choose a plain file name, but neither a path nor a hidden file. */
function downloadName({ labels }: Resource, mustBeSigned: boolean): string | undefined {
  const value = labels?.find(({ name, signing }) => name === 'downloadName' && (signing || !mustBeSigned))?.value;
  return typeof value === 'string' && /^\w[\w.+-]*$/.test(value) ? value : undefined;
}

/** Names come from elsewhere. Whatever they hold, each stays one visible name in its folder. */
function fileName(text: string): string {
  return text.replace(/^\.|[/\\:*?"<>|\p{Cc}]/gu, '_') || '_';
}

function nothingMatches(
  roots: readonly ComponentVersion[],
  all: readonly ChosenResource[],
  identity: Identity,
  { types, platform, recursive }: ResourceSelection,
): PipelineError {
  const extras = formatExtras(identity);
  const wanted = [
    'resource',
    identity.name !== undefined && JSON.stringify(identity.name),
    extras && `(${extras})`,
    types.length > 0 && `of type ${types.join(' or ')}`,
    platform && `for ${formatPlatform(platform)}`,
  ];
  const resources = all.map(({ resource }) => resource);
  const near = resources.filter(({ name }) => name === (identity.name ?? name));
  const describe = (resource: Resource): string =>
    `${describeElement('', resource).trim()} of type ${resource.type}${isNone(resource.access) ? ', which has no content' : ''}`;
  const hint =
    near.length > 0
      ? ` There is: ${near.slice(0, 12).map(describe).join('; ')}.`
      : suggest(identity.name ?? '', new Set(resources.map(({ name }) => name)));
  const hasMore = !recursive && roots.some(({ descriptor }) => descriptor.references.length > 0);
  return new PipelineError(
    'NOT_FOUND',
    `${roots.map(({ descriptor }) => formatId(descriptor)).join(', ')} has no ${wanted.filter(Boolean).join(' ')}.` +
      `${hint}${hasMore ? ' Set "recursive" to look in referenced versions too.' : ''}`,
  );
}
