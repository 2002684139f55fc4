import { PipelineError } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { baseType, type AccessSpec } from '../descriptor/model.js';
import type { AccessContext, AccessType } from './access-type.js';
import type { Content } from './content.js';
import { localBlob } from './local-blob.js';
import { ociArtifact } from './oci-artifact.js';
import { relativeOciReference } from './relative-oci-reference.js';

const ACCESS_TYPES: readonly AccessType[] = [localBlob, ociArtifact, relativeOciReference];

export function accessTypeOf({ type }: AccessSpec): AccessType | undefined {
  return ACCESS_TYPES.find(({ names }) => names.includes(baseType(type)));
}

/** An element that stands for no content at all. */
export function isNone({ type }: AccessSpec): boolean {
  return baseType(type).toLowerCase() === 'none';
}

export function describeUnknownAccess({ type }: AccessSpec): string {
  return `the access type ${JSON.stringify(type)} is unknown.${suggest(
    type,
    ACCESS_TYPES.flatMap(({ names }) => names[0] ?? []),
  )}`;
}

export async function openAccess(access: AccessSpec, context: AccessContext): Promise<Content> {
  const type = accessTypeOf(access);
  if (!type) throw new PipelineError('UNSUPPORTED', `its content cannot be read: ${describeUnknownAccess(access)}`);
  return type.open(access, context);
}
