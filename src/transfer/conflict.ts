import { PipelineError } from '../base/errors.js';
import { bulletList } from '../base/text/plain-text.js';
import { sameJson } from '../base/json.js';
import type { MergeSpec } from '../config/model.js';
import { encodeDescriptor } from '../descriptor/codec.js';
import { signedDifferences } from '../descriptor/differences.js';
import { formatId, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { ComponentVersion } from '../repository/repository.js';
import { mergeUnsigned, withReferenceDigestsOf } from './merge.js';
import type { ConflictOptions } from './options.js';
import type { Renaming } from './renamed.js';
import type { Comparable } from './same-content.js';
import type { TransferScript } from './script.js';

export type Resolution =
  /** `descriptor` is what the target is to hold, once its accesses are set. */
  | { readonly action: 'create' | 'replace' | 'merge' | 'keep'; readonly descriptor: Descriptor }
  /** The target's version differs, and stays. */
  | { readonly action: 'skip'; readonly existing: ComponentVersion };

/** Decides what becomes of a version, given what the target has under its name. */
export async function resolveConflict(
  source: Descriptor,
  found: (Comparable & { readonly existing: ComponentVersion; readonly renaming?: Renaming }) | undefined,
  options: ConflictOptions & {
    readonly script?: TransferScript;
    readonly mergeSpecs: Readonly<Record<string, MergeSpec>>;
  },
): Promise<Resolution> {
  if (!found) return { action: 'create', descriptor: source };
  const { existing, ours, theirs, renaming } = found;
  const { onConflict, script } = options;
  const grants = async (mode: 'enforceTransport' | 'overwrite'): Promise<boolean> =>
    onConflict === 'script' && ((await script?.allows(mode, source)) ?? false);
  if (options.enforce || (await grants('enforceTransport'))) return { action: 'replace', descriptor: source };

  const inbound = withReferenceDigestsOf(theirs, ours);
  const local = withReferenceDigestsOf(ours, theirs);
  const keep = { action: 'keep', descriptor: existing.descriptor } as const;
  if (differ(found)) {
    if (onConflict === 'skip') return renaming === 'keep' ? keep : { action: 'skip', existing };
    if (onConflict === 'replace' || (await grants('overwrite'))) return { action: 'replace', descriptor: source };
    if (renaming === 'keep') return keep;
    if (renaming === 'restore')
      return { action: 'merge', descriptor: mergeUnsigned(inbound, local, options.mergeSpecs) };
    if (renaming === 'clash')
      throw new PipelineError(
        'CONFLICT',
        `${existing.repository.name} holds ${formatId(source)} with the same content, but its digests are named or computed otherwise, so the source's signature would not hold there. ` +
          'Sign it where it lies, or set "on-conflict" to replace. To get the digests of the v2 CLI, pack with "for: v2".',
      );
    throw new PipelineError(
      'CONFLICT',
      `${existing.repository.name} already holds a different ${formatId(source)}. Use a new version, or set "on-conflict" to replace or skip.` +
        bulletList(signedDifferences(inbound, local, ['the source', 'the target'])),
    );
  }

  if (sameApartFromPlaces(source, existing.descriptor) || options.noUpdate || onConflict === 'skip') return keep;
  if (script && !(await script.allows('update', source))) return keep;
  if (onConflict === 'replace' || (await grants('overwrite'))) return { action: 'replace', descriptor: source };
  return { action: 'merge', descriptor: mergeUnsigned(inbound, local, options.mergeSpecs) };
}

/** In signed content. */
export function differ({ ours, theirs }: Comparable): boolean {
  const digestOf = (descriptor: Descriptor, other: Descriptor): string =>
    digestDescriptor(withReferenceDigestsOf(other, descriptor)).value;
  return digestOf(ours, theirs) !== digestOf(theirs, ours);
}

/** Equal but for `access` and `repositoryContexts`, which every transfer changes. */
function sameApartFromPlaces(a: Descriptor, b: Descriptor): boolean {
  const placeless = (descriptor: Descriptor): unknown =>
    encodeDescriptor({
      ...descriptor,
      repositoryContexts: [],
      resources: descriptor.resources.map((resource) => ({ ...resource, access: { type: '' } })),
      sources: descriptor.sources.map((source) => ({ ...source, access: { type: '' } })),
    });
  return sameJson(placeless(a), placeless(b));
}
