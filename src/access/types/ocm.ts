import * as z from 'zod';
import { PipelineError, withContext } from '../../base/errors.js';
import { isObject } from '../../base/json.js';
import { anyJson, text } from '../../base/schema.js';
import { suggest } from '../../base/text/suggest.js';
import { isArtifactDigest, isExcluded } from '../../descriptor/digests.js';
import { matchesIdentity, type Identity } from '../../descriptor/identity.js';
import { baseType, formatId, type Element } from '../../descriptor/model.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { Resolver } from '../../repository/resolving/resolver.js';
import { REGISTRY_TYPES, decodeSpec } from '../../repository/addresses/spec.js';
import { defineAccess, localPathOf, type LookupContext } from '../access-type.js';
import { isPackedArtifact } from '../content/content.js';
import { matchDigest } from '../content/digests.js';

const identity = z.object({ name: text() }).catchall(text());

export const ocmFields = {
  ocmRepository: z
    .object({ type: text() })
    .catchall(anyJson)
    .optional()
    .describe('A repository specification, such as { type: OCIRegistry, baseUrl: … }. Else the resolvers are asked.'),
  component: text().optional().describe('The component that has the resource.'),
  version: text().optional().describe('Its version.'),
  resourceRef: z
    .object({ resource: identity, referencePath: z.array(identity).nullish() })
    .describe('The identity of the resource, and of the references that lead to it.'),
};

const schema = z.object(ocmFields);

export const ocm = defineAccess({
  names: ['ocm'],
  schema,
  needsThisMachine: ({ ocmRepository }) =>
    isObject(ocmRepository) && !REGISTRY_TYPES.includes(baseType(ocmRepository.type)),
  async find(spec, context) {
    const { session } = context;
    const resolver = context.resolver();
    let version = await startOf(spec, resolver, context);
    for (const step of spec.resourceRef.referencePath ?? [])
      version = await resolver.follow(version, pick(version, 'reference', version.descriptor.references, step));
    const resource = pick(version, 'resource', version.descriptor.resources, spec.resourceRef.resource);
    const mediaType = typeof resource.access.mediaType === 'string' ? resource.access.mediaType : '';
    const fetch = async () =>
      matchDigest(session.task, await context.follow(resource.access, version), resource.digest);
    return {
      stamp: resource.digest && !isExcluded(resource.digest) ? version.manifestDigest : undefined,
      isImage: resource.digest && isArtifactDigest(resource.digest) && !isPackedArtifact({ mediaType }),
      // Only the first hop is named, or a circle would make a message of a hundred.
      fetch: context.version
        ? fetch
        : () => withContext(`"${resource.name}" of ${formatId(version.descriptor)}`, fetch),
    };
  },
});

async function startOf(
  spec: z.infer<typeof schema>,
  resolver: Resolver,
  context: LookupContext,
): Promise<ComponentVersion> {
  const own = context.version;
  const id = {
    name: spec.component || own?.descriptor.name || '',
    version: spec.version || own?.descriptor.version || '',
  };
  if (own && formatId(id) === formatId(own.descriptor)) return own;
  if (!id.name || !id.version)
    throw new PipelineError('INVALID_INPUT', 'name the "component" and the "version" that have the resource.');
  const named = spec.ocmRepository && decodeSpec(spec.ocmRepository, (file) => localPathOf(file, context));
  const repository = named
    ? await context.session.repository(named, 'source', { isFromDescriptor: own !== undefined })
    : own?.repository;
  const found = (await resolver.find(id, repository)) ?? (await repository?.get(id));
  if (found) return found;
  throw new PipelineError('NOT_FOUND', `no resolver has ${formatId(id)}. Name its repository in "ocmRepository".`);
}

function pick<T extends Element>(version: ComponentVersion, kind: string, elements: readonly T[], wanted: Identity): T {
  const matching = elements.filter((element) => matchesIdentity(element, wanted));
  const exact = matching.filter(({ extraIdentity = {} }) => Object.keys(extraIdentity).every((key) => key in wanted));
  const [first, second] = exact.length > 0 ? exact : matching;
  if (first && !second) return first;
  const subject = `${formatId(version.descriptor)} has ${first ? 'more than one' : 'no'} ${kind} ${JSON.stringify(wanted)}.`;
  const names = new Set(elements.map(({ name }) => name));
  throw first
    ? new PipelineError('INVALID_INPUT', `${subject} Add its version or extra identity.`)
    : new PipelineError('NOT_FOUND', subject + suggest(wanted.name ?? '', names));
}
