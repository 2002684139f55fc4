import { PipelineError } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import { formatExtras, identitiesOf, matchesIdentity, type Identity } from '../descriptor/identity.js';
import { formatId, type Element, type Reference, type Resource } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';

export interface ResourceAddress {
  /** The references that lead from the root to the version that has the resource. */
  readonly referencePath: readonly Identity[];
  readonly identity: Identity;
}

/** Its identities are complete, as the controllers need them. */
export interface FoundResource extends ResourceAddress {
  readonly version: ComponentVersion;
  readonly resource: Resource;
}

/** `[reference/…]name[,key=value…]`. A value may hold slashes. */
export function parseAddress(text: string): ResourceAddress {
  const [names = '', ...extras] = text.split(',').map((part) => part.trim());
  const references = names.split('/');
  const name = references.pop() ?? '';
  const pairs = extras.map((extra): [string, string] => [extra.replace(/=.*/s, ''), extra.replace(/^[^=]*=?/, '')]);
  return {
    referencePath: references.map((reference) => ({ name: reference })),
    identity: { ...Object.fromEntries(pairs), name },
  };
}

export function formatIdentity(identity: Identity): string {
  return [identity.name, formatExtras(identity)].filter(Boolean).join(',');
}

/** A version and those that it refers to. */
export class ComponentTree {
  readonly resolver: Resolver;
  readonly root: ComponentVersion;

  constructor(resolver: Resolver, root: ComponentVersion) {
    this.resolver = resolver;
    this.root = root;
  }

  async find(address: ResourceAddress): Promise<FoundResource> {
    let version = this.root;
    const referencePath: Identity[] = [];
    for (const wanted of address.referencePath) {
      const { element, identity } = pick(version, 'reference', version.descriptor.references, wanted);
      referencePath.push(identity);
      version = await this.follow(version, element);
    }
    const { element, identity } = pick(version, 'resource', version.descriptor.resources, address.identity);
    return { version, resource: element, referencePath, identity };
  }

  follow(parent: ComponentVersion, reference: Reference): Promise<ComponentVersion> {
    return this.resolver.follow(parent, reference);
  }

  versions(): Promise<ComponentVersion[]> {
    return this.resolver.closure([this.root]);
  }
}

/** The element with exactly this identity, or else the only one that has these attributes. */
function pick<T extends Element>(
  { descriptor }: ComponentVersion,
  kind: 'resource' | 'reference',
  elements: readonly T[],
  wanted: Identity,
): { element: T; identity: Identity } {
  const identities = identitiesOf(elements);
  const matches = elements
    .map((element, index) => ({ element, identity: identities[index] ?? {} }))
    .filter(({ element }) => matchesIdentity(element, wanted));
  const name = formatIdentity(wanted);
  const found = matches.length === 1 ? matches[0] : matches.find(({ identity }) => formatIdentity(identity) === name);
  if (found) return found;
  if (matches.length > 1) {
    const choices = matches.map(({ identity }) => `"${formatIdentity(identity)}"`).join(', ');
    throw new PipelineError(
      'INVALID_INPUT',
      `${formatId(descriptor)} has several ${kind}s "${name}". Add the extra identity of one: ${choices}.`,
    );
  }
  const references = kind === 'resource' ? descriptor.references.map((reference) => reference.name) : [];
  const below = references.length > 0 ? ` For one below a reference (${references.join(', ')}), give its path.` : '';
  throw new PipelineError(
    'NOT_FOUND',
    `${formatId(descriptor)} has no ${kind} "${name}".${suggest(name, identities.map(formatIdentity))}${below}`,
  );
}
