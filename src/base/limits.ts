import { InputError, type Location } from './errors.js';

const MiB = 1024 * 1024;

/** Bounds on untrusted input, far above real use. docs/errors-and-limits.md lists them. */
export const limits = {
  documentBytes: 32 * MiB,
  documentTokens: 4_000_000,
  nestingDepth: 200,
  /** Values that YAML aliases may add to one file. */
  aliasExpansion: 1_000_000,
  matrixInstances: 1024,
  referenceDepth: 100,
  manifestBytes: 16 * MiB,
  archiveEntries: 1_000_000,
  /** Unpacked bytes per packed byte, beyond the first `unpackedBytesFree`. */
  compressionRatio: 200,
  unpackedBytesFree: 1024 * MiB,
} as const;

export function limitExceeded(message: string, location?: Location): InputError {
  return new InputError({ message, location }, { code: 'LIMIT_EXCEEDED' });
}
