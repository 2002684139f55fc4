// What a version points to, and so what must stay for as long as it does. In doubt, it needs a thing.
import { isObject } from '../base/json.js';
import { artifactElementsOf } from '../access/elements.js';
import { storedDigestOf, whereaboutsAt, whereaboutsOf } from '../access/content/whereabouts.js';
import { baseType, formatId, targetOf, type AccessSpec, type VersionId } from '../descriptor/model.js';
import type { ComponentVersion } from '../repository/repository.js';

/** A manifest, a tag or a blob in an OCI repository. The host is left out, since one registry may have several names. */
export interface Use {
  readonly repository: string;
  readonly reference: string;
}

export function versionsNeededBy(version: ComponentVersion): VersionId[] {
  const { descriptor } = version;
  const needed = [...descriptor.references.map(targetOf), ...lendersOf(version)];
  return needed.filter((id) => formatId(id) !== formatId(descriptor));
}

/** The versions whose resources it points to. Such an access may name any repository. */
export function lendersOf({ descriptor }: ComponentVersion): VersionId[] {
  return artifactElementsOf(descriptor).flatMap(({ element: { access } }): VersionId[] =>
    baseType(access.type) === 'ocm'
      ? [{ name: textOf(access.component) || descriptor.name, version: textOf(access.version) || descriptor.version }]
      : [],
  );
}

export function usesOf(version: ComponentVersion): Use[] {
  return artifactElementsOf(version.descriptor).flatMap(({ element }) =>
    accessesOf(element.access).flatMap((access) => {
      const place = whereaboutsOf(version, access) ?? whereaboutsAt(otherAddressOf(access));
      if (!place) return [];
      const { repository, digest, tag = 'latest' } = place;
      const references = [digest ?? tag, storedDigestOf(element), textOf(access.digest)];
      return references.flatMap((reference) => (reference ? { repository, reference } : []));
    }),
  );
}

/** An embedded artifact may have a second copy, as an ordinary image. */
export function accessesOf(access: AccessSpec): AccessSpec[] {
  const { globalAccess } = access;
  return isObject(globalAccess) ? [access, { ...globalAccess, type: textOf(globalAccess.type) }] : [access];
}

/** Of a single layer, or of a chart in a registry. */
function otherAddressOf({ ref, imageReference, helmRepository, helmChart, version }: AccessSpec): string {
  if (!textOf(helmRepository).startsWith('oci://')) return textOf(ref ?? imageReference);
  const [name, tag = textOf(version)] = textOf(helmChart).split(':');
  const repository = textOf(helmRepository).replace(/^oci:\/\/(?=https?:\/\/)|\/+$/g, '');
  return `${repository}/${name}:${tag.replace('+', '_')}`;
}

function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}
