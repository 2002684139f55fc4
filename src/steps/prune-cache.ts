import { pruneState } from '../pipeline/state/prune.js';
import { STATE_FOLDER_NAME } from '../pipeline/state/records.js';
import { BLOBS_FOLDER, MANIFESTS_FOLDER, UPLOADS_FOLDER } from '../repository/session.js';
import { FILES_FOLDER } from './shared/deployment-options.js';
import { ARCHIVES_FOLDER } from './kinds/pack.js';

/** Prunes the engine's state together with what the built-in kinds keep beside it. */
export function pruneCache(options: {
  readonly stateDir?: string;
  readonly olderThan?: number;
}): ReturnType<typeof pruneState> {
  return pruneState(options.stateDir ?? STATE_FOLDER_NAME, {
    folders: [ARCHIVES_FOLDER, BLOBS_FOLDER, FILES_FOLDER, MANIFESTS_FOLDER, UPLOADS_FOLDER],
    olderThanMs: options.olderThan,
  });
}
