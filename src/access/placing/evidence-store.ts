import type { Store } from '../../oci/store.js';
import type { ComponentRepository } from '../../repository/repository.js';

export const EVIDENCE_REPOSITORY = 'referrers';

/**
 * Holds the signatures, attestations and SBOMs of embedded images. They cannot lie beside the image, since the legacy
 * CLI takes every tag of a component's repository for a version.
 */
export function evidenceStoreOf(repository: ComponentRepository): Store {
  return repository.storeAt(EVIDENCE_REPOSITORY);
}
