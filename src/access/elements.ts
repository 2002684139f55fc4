import { withContext } from '../base/errors.js';
import { describeElement } from '../descriptor/identity.js';
import {
  formatId,
  type ArtifactKind,
  type Descriptor,
  type DigestSpec,
  type Resource,
  type Source,
} from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import type { Content } from './content/content.js';
import { matchDigest } from './content/digests.js';
import { openAccess } from './table.js';

/** How many resources of one version are worked on at once. The limits per host bound the requests. */
export const ELEMENTS_AT_ONCE = 64;

/** A resource or a source. */
export interface ArtifactElement {
  readonly kind: ArtifactKind;
  readonly element: Source & { readonly relation?: string; readonly digest?: DigestSpec };
}

export function artifactElementsOf({ resources, sources }: Descriptor): ArtifactElement[] {
  return [
    ...resources.map((element): ArtifactElement => ({ kind: 'resource', element })),
    ...sources.map((element): ArtifactElement => ({ kind: 'source', element })),
  ];
}

export function describeArtifact(
  descriptor: Pick<Descriptor, 'name' | 'version'>,
  { kind, element }: ArtifactElement,
): string {
  return `${describeElement(kind, element)} of ${formatId(descriptor)}`;
}

/** Any failure in `action` names the element. */
export function forElement<T>(
  descriptor: Pick<Descriptor, 'name' | 'version'>,
  artifact: ArtifactElement,
  action: () => Promise<T>,
): Promise<T> {
  return withContext(describeArtifact(descriptor, artifact), action);
}

/** A resource, with the version that lists it. */
export interface HeldResource {
  readonly version: ComponentVersion;
  readonly resource: Resource;
}

export function describeResource({ version, resource }: HeldResource): string {
  return describeArtifact(version.descriptor, { kind: 'resource', element: resource });
}

/** Any failure in `action` names the resource. */
export function forResource<T>(held: HeldResource, action: () => Promise<T>): Promise<T> {
  return withContext(describeResource(held), action);
}

/** An element's content, known to be the one that its digest names. */
export async function openElement(
  session: Session,
  version: ComponentVersion,
  element: ArtifactElement['element'],
): Promise<Content> {
  return matchDigest(session.task, await openAccess(element.access, { session, version }), element.digest);
}
