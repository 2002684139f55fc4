import type { TagPolicy } from '../access/placing/image-tags.js';
import type { Placement } from '../access/placing/place.js';

export const CONFLICT_POLICIES = ['fail', 'skip', 'replace', 'script'] as const;

/** What happens to a version that the target already has. */
export interface ConflictOptions {
  readonly onConflict: (typeof CONFLICT_POLICIES)[number];
  /** Write the source's descriptor without comparing. */
  readonly enforce: boolean;
  /** Leave unsigned data in the target as it is. */
  readonly noUpdate: boolean;
  /** Leave a version that the target has, and all below it, unexamined. */
  readonly stopOnExisting: boolean;
}

export interface TransferOptions
  extends ConflictOptions, Pick<Placement, 'uploadAs' | 'embedAs' | 'copyReferrers' | 'uploaders' | 'for'> {
  readonly recursive: boolean;
  readonly copyResources: boolean;
  readonly copyLocalResources: boolean;
  readonly copySources: boolean;
  readonly omitAccessTypes: readonly string[];
  readonly keepGlobalAccess: boolean;
  readonly onTagConflict?: TagPolicy;
  readonly trustManifests?: boolean;
}
