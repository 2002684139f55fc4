import type { VersionId } from '../../descriptor/model.js';
import type { Source } from '../../oci/store.js';
import { COMPONENTS_FOLDER, tagOfVersion } from '../oci-mapping.js';

/** Component versions as a CTF would hold them, for an archive that has no index of that kind. */
export interface Holdings {
  /** Manifests by digest, and blobs. */
  readonly source: Source;
  /** For each OCI repository, the digest behind each tag. */
  readonly tags: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

export function holdingsOf(source: Source, versions: readonly { id: VersionId; digest: string }[]): Holdings {
  const tags = new Map<string, Map<string, string>>();
  for (const { id, digest } of versions) {
    const repository = `${COMPONENTS_FOLDER}/${id.name}`;
    tags.set(repository, (tags.get(repository) ?? new Map<string, string>()).set(tagOfVersion(id.version), digest));
  }
  return { source, tags };
}
