// Finds the files inside a resource's content: a tar, an artifact's layers, or a chart.
import { PipelineError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import { isPackedArtifact, unpackArtifact, type ArtifactContent, type Content } from '../access/content/content.js';
import { absentLayersOf, describeForeignLayer } from '../access/content/foreign-layers.js';
import {
  HELM_CHART_TYPE,
  HELM_CONFIG_TYPE,
  HELM_PROVENANCE_TYPE,
  OLD_CHART_TYPE,
} from '../access/types/helm/chart-artifact.js';
import { manifestsOf } from '../oci/artifact.js';
import { blobIn, type Blob } from '../oci/store.js';
import { readTree, type Tree, type TreeOptions } from './tree.js';

export async function asArtifactIfPacked(task: Task, content: Content): Promise<Content> {
  return content.kind === 'blob' && isPackedArtifact(content) ? unpackArtifact(task, content) : content;
}

/** The files in a tar, or in an artifact's layers. */
export async function treeOf(
  task: Task,
  content: Content,
  options: Pick<TreeOptions, 'staysPacked'> = {},
): Promise<Tree> {
  return content.kind === 'blob'
    ? readTree(task, [content.blob], options)
    : readTree(task, await layersOf(content), { ...options, whiteouts: true });
}

async function layersOf({ root, source }: ArtifactContent): Promise<Blob[]> {
  if (!root.layers)
    throw new PipelineError('UNSUPPORTED', 'it is an index of several images. Choose one of them with "platform".');
  const [absent] = absentLayersOf(await manifestsOf({ root, source }));
  if (!absent) return root.layers.map((layer) => blobIn(source, layer));
  const layer = describeForeignLayer(absent);
  throw new PipelineError('NOT_FOUND', `its layer ${layer} is a foreign one, which ${source.name} does not hold.`);
}

/** The packaged chart, if the content is one. */
export function chartOf(content: Content): { readonly archive: Blob; readonly provenance?: Blob } | undefined {
  if (content.kind === 'blob') return /tgz|gzip/.test(content.mediaType) ? { archive: content.blob } : undefined;
  const { root, source } = content;
  const layer = (type: string): Blob | undefined => {
    const [found, second] = root.layers?.filter(({ mediaType }) => mediaType === type) ?? [];
    if (second) throw new PipelineError('CORRUPT_DATA', `it has several layers of type ${type}; a chart has one.`);
    return found && blobIn(source, found);
  };
  const archive =
    layer(HELM_CHART_TYPE) ?? (root.config?.mediaType === HELM_CONFIG_TYPE ? layer(OLD_CHART_TYPE) : undefined);
  return archive && { archive, provenance: layer(HELM_PROVENANCE_TYPE) };
}
