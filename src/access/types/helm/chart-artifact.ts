import { stableJson, type JsonObject } from '../../../base/json.js';
import type { Artifact } from '../../../oci/artifact.js';
import type { Blob } from '../../../oci/store.js';
import { assembleArtifact } from '../../content/assemble.js';
import { smallBlob } from '../../content/content.js';

export const HELM_CONFIG_TYPE = 'application/vnd.cncf.helm.config.v1+json';
export const HELM_CHART_TYPE = 'application/vnd.cncf.helm.chart.content.v1.tar+gzip';
export const HELM_PROVENANCE_TYPE = 'application/vnd.cncf.helm.chart.provenance.v1.prov';
/** What Helm wrote before 3.7. */
export const OLD_CHART_TYPE = 'application/tar+gzip';

export const CHART_FILE = 'Chart.yaml';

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
  const { root, source } = assembleArtifact(
    `the chart ${name}`,
    { mediaType: HELM_CONFIG_TYPE, blob: smallBlob(stableJson(metadata)) },
    [
      { mediaType: HELM_CHART_TYPE, blob: archive },
      ...(provenance ? [{ mediaType: HELM_PROVENANCE_TYPE, blob: provenance }] : []),
    ],
  );
  return { root, source };
}
