import { stableJson, type JsonObject } from '../../base/json.js';
import { assembledSource, type Artifact } from '../../oci/artifact.js';
import { createManifest, type OciDescriptor } from '../../oci/manifest.js';
import type { Blob } from '../../oci/store.js';
import { smallBlob } from '../content.js';

export const HELM_CONFIG_TYPE = 'application/vnd.cncf.helm.config.v1+json';
export const HELM_CHART_TYPE = 'application/vnd.cncf.helm.chart.content.v1.tar+gzip';
export const HELM_PROVENANCE_TYPE = 'application/vnd.cncf.helm.chart.provenance.v1.prov';

export interface Chart {
  readonly name: string;
  readonly version: string;
  /** All of Chart.yaml. */
  readonly metadata: JsonObject;
  /** The packaged chart, a gzipped tar. */
  readonly archive: Blob;
  readonly provenance?: Blob;
}

/** A chart as `helm push` stores it, but without a creation time, so that the digest depends on the content alone. */
export function chartArtifact({ name, metadata, archive, provenance }: Chart): Artifact {
  const describe = (mediaType: string, { digest, size }: Blob): OciDescriptor => ({ mediaType, digest, size });
  const config = smallBlob(stableJson(metadata));
  const root = createManifest({
    config: describe(HELM_CONFIG_TYPE, config),
    layers: [describe(HELM_CHART_TYPE, archive), ...(provenance ? [describe(HELM_PROVENANCE_TYPE, provenance)] : [])],
  });
  const blobs = [config, archive, ...(provenance ? [provenance] : [])];
  return { root, source: assembledSource(`the chart ${name}`, { manifests: [root], blobs }) };
}
