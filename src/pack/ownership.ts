// The v2 CLI's `ownershipPolicy: Always`: a referrer that leads from an image back to the version that ships it.
import { stableJson } from '../base/json.js';
import { smallBlob, type ArtifactContent } from '../access/content/content.js';
import type { Element, VersionId } from '../descriptor/model.js';
import { assembledSource } from '../oci/artifact.js';
import { createManifest, type Manifest } from '../oci/manifest.js';
import type { Source } from '../oci/store.js';

const OWNERSHIP_TYPE = 'application/vnd.ocm.software.ownership.v1+json';

/** Holds the referrer, with the very bytes that v2 gives it, so that both programs write the same one. */
export function ownershipOf({ root }: ArtifactContent, component: VersionId, resource: Element): Source {
  const blob = smallBlob('{}');
  const empty = { mediaType: 'application/vnd.oci.empty.v1+json', digest: blob.digest, size: blob.size, data: 'e30=' };
  const { mediaType, digest, size } = root.descriptor;
  const identity = { ...resource.extraIdentity, name: resource.name, version: resource.version };
  const referrer: Manifest = createManifest({
    artifactType: OWNERSHIP_TYPE,
    config: empty,
    layers: [empty],
    subject: { mediaType, digest, size },
    annotations: {
      'software.ocm.artifact': stableJson({ identity, kind: 'resource' }),
      'software.ocm.component.name': component.name,
      'software.ocm.component.version': component.version,
    },
  });
  return {
    ...assembledSource(`the ownership ${referrer.descriptor.digest}`, { manifests: [referrer], blobs: [blob] }),
    referrers: async (subject) => (subject === digest ? [referrer.descriptor] : []),
  };
}
