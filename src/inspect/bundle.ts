import { tolerate } from '../base/async/tolerate.js';
import { countOf, formatBytes } from '../base/text/units.js';
import { formatId } from '../descriptor/model.js';
import { Bundle, describeBase } from '../repository/bundle/bundle.js';
import { sortOf } from '../repository/bundle/sniff.js';
import type { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';

export interface BundleFacts {
  readonly lines: readonly string[];
  readonly size: number;
  /** The versions that a delta builds on. */
  readonly base: readonly string[];
}

/** `undefined` for a repository that `export` did not write. */
export async function describeBundle(
  session: Session,
  { spec }: ComponentRepository,
): Promise<BundleFacts | undefined> {
  if (spec.type === 'registry') return undefined;
  if (spec.type === 'archive' && !['whole', 'delta', 'volumes'].includes((await sortOf(spec.path)) ?? ''))
    return undefined;
  // A folder that was signed or added to since its export is an ordinary archive, which its summary no longer describes.
  const bundle = await tolerate(['DIGEST_MISMATCH'], Bundle.open(session, spec));
  const base = bundle?.base;
  if (!bundle || !base) return undefined;
  const { count, bytes } = await bundle.measure();
  const lines = [
    `${base.length > 0 ? 'delta' : 'bundle'} ${bundle.label}: ${formatBytes(bytes)} in ${count} blobs and manifests`,
    ...base.map((holder) => `it leaves out ${countOf(holder.blobs.length, 'blob')} of ${describeBase(holder)}`),
  ];
  return { lines, size: bytes, base: base.map(formatId) };
}
