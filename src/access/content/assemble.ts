import { createManifest, type Annotations, type OciDescriptor } from '../../oci/manifest.js';
import { assembledSource, type Artifact } from '../../oci/artifact.js';
import type { Blob } from '../../oci/store.js';

interface Part {
  readonly mediaType: string;
  readonly blob: Blob;
}

export interface AssembledArtifact extends Artifact {
  readonly blobs: readonly Blob[];
}

/** An OCI artifact of one manifest. `name` is what messages call it. */
export function assembleArtifact(
  name: string,
  config: Part,
  layers: readonly Part[],
  annotations?: Annotations,
): AssembledArtifact {
  const describe = ({ mediaType, blob: { digest, size } }: Part): OciDescriptor => ({ mediaType, digest, size });
  const root = createManifest({ config: describe(config), layers: layers.map(describe), annotations });
  const blobs = [config, ...layers].map(({ blob }) => blob);
  return { root, blobs, source: assembledSource(name, { manifests: [root], blobs }) };
}
