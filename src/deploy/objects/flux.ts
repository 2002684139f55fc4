// Plain Flux: an OCIRepository that is pinned by digest, and a HelmRelease or Kustomization.
import { describeResource } from '../../access/elements.js';
import { InputError } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { HELM_CHART_TYPE } from '../../access/helm/chart-artifact.js';
import { openImage } from '../../access/oci-artifact.js';
import { formatImageReference, parseImageReference, type ImageReference } from '../../oci/image-reference.js';
import type { Session } from '../../repository/session.js';
import type { ComponentTree } from '../component-tree.js';
import { readValues } from '../configure/values.js';
import { addressOf, locateImage, qualifiedRepository } from '../image-location.js';
import { chooseResource } from './choose-resource.js';
import { nameAfter, releaseSpec, type Blueprint, type DeployOptions, type KubernetesObject } from './model.js';

const IMAGE_CONFIG = /^application\/vnd\.(?:oci\.image\.config|docker\.container\.image)\./;

export async function fluxBlueprint(
  session: Session,
  tree: ComponentTree | undefined,
  options: DeployOptions,
): Promise<Blueprint> {
  const { task } = session;
  const artifact = await artifactOf(tree, options);
  const { root } = await openImage(session, artifact);
  if (!root.layers?.length || IMAGE_CONFIG.test(root.config?.mediaType ?? ''))
    task.warn(`${formatImageReference(artifact)} looks like a container image, but Flux needs a chart or manifests.`);
  const isChart = root.layers?.some(({ mediaType }) => mediaType === HELM_CHART_TYPE) ?? false;
  const release = releaseSpec(options, isChart, (await readValues(task, options)).value);

  const { name = nameAfter(tree?.root.descriptor.name ?? artifact.repository), namespace, interval } = options;
  const { 'pull-secret': pullSecret, 'cosign-secret': cosignSecret } = options;
  const metadata = { name, namespace };
  const source = { kind: 'OCIRepository', name };
  const objects: KubernetesObject[] = [
    {
      apiVersion: 'source.toolkit.fluxcd.io/v1',
      kind: 'OCIRepository',
      metadata,
      spec: {
        interval,
        url: `oci://${qualifiedRepository(artifact)}`,
        ref: { digest: root.descriptor.digest },
        layerSelector: isChart ? { mediaType: HELM_CHART_TYPE, operation: 'copy' } : undefined,
        insecure: artifact.scheme === 'http' || undefined,
        secretRef: pullSecret ? { name: pullSecret } : undefined,
        verify: cosignSecret ? { provider: 'cosign', secretRef: { name: cosignSecret } } : undefined,
      },
    },
    isChart
      ? {
          apiVersion: 'helm.toolkit.fluxcd.io/v2',
          kind: 'HelmRelease',
          metadata,
          spec: { chartRef: source, ...release },
        }
      : {
          apiVersion: 'kustomize.toolkit.fluxcd.io/v1',
          kind: 'Kustomization',
          metadata,
          spec: { sourceRef: source, ...release },
        },
  ];
  task.observe('the objects', stableJson(objects));
  return { name, objects: () => objects };
}

async function artifactOf(
  tree: ComponentTree | undefined,
  { snapshot, resource }: DeployOptions,
): Promise<ImageReference> {
  if (!tree || snapshot !== undefined) return parseImageReference(snapshot ?? '');
  const found = await chooseResource(tree, resource, ['helmChart']);
  // For a version in an archive, `locateImage` has the better advice.
  if (addressOf(found) || !found.version.store.remote) return locateImage(found);
  throw new InputError(
    `Flux cannot pull ${describeResource(found)}, which is no OCI artifact. Write it to a folder with "localize", push that with "snapshot", and give its "ref" as "snapshot".`,
  );
}
