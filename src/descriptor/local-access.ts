import { baseType, type AccessSpec } from './model.js';

export const LOCAL_BLOB_TYPES = ['localBlob', 'LocalBlob'];

/** The digests that a `localBlob` access points to: several, if the blob was split. */
export function localDigestsOf(access: AccessSpec): string[] {
  const type = baseType(access.type);
  const reference = LOCAL_BLOB_TYPES.includes(type)
    ? access.localReference
    : type === 'localOciBlob'
      ? access.digest
      : undefined;
  return typeof reference === 'string'
    ? reference.split(',').map((digest) => digest.replace(/^(sha\d+)\./, '$1:'))
    : [];
}
