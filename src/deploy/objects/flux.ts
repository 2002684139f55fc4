// Plain Flux: an OCIRepository that is pinned by digest, and a HelmRelease or Kustomization.
import { describeResource } from '../../access/elements.js';
import { once } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { stableJson, type JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { HELM_CHART_TYPE } from '../../access/types/helm/chart-artifact.js';
import { openImage } from '../../access/types/oci-artifact.js';
import { formatImageReference, parseImageReference, type ImageReference } from '../../oci/image-reference.js';
import { readTree } from '../../download/tree.js';
import { chartOf } from '../../download/unpack.js';
import { blobIn } from '../../oci/store.js';
import type { Session } from '../../repository/session.js';
import type { ComponentTree } from '../component-tree.js';
import { FileSet } from '../files/file-set.js';
import { readValues } from '../configure/values.js';
import { addressOf, locateImage, qualifiedRepository } from '../image-location.js';
import { chooseResource } from './choose-resource.js';
import { raiseDoubts } from './doubts.js';
import { nameAfter, rangeOf, type Blueprint, type DeployOptions, type KubernetesObject } from './model.js';
import { Release, readHelmValues } from './release.js';

const IMAGE_CONFIG = /^application\/vnd\.(?:oci\.image\.config|docker\.container\.image)\./;

export async function fluxBlueprint(
  session: Session,
  tree: ComponentTree | undefined,
  options: DeployOptions,
): Promise<Blueprint> {
  const { task } = session;
  const artifact = await artifactOf(tree, options);
  const content = await openImage(session, artifact);
  const { root } = content;
  const address = formatImageReference(artifact);
  const chart = root.layers?.some(({ mediaType }) => mediaType === HELM_CHART_TYPE) ? chartOf(content) : undefined;
  const isChart = chart !== undefined;
  // Without a selector, Flux takes the first layer.
  const [layer] = IMAGE_CONFIG.test(root.config?.mediaType ?? '') ? [] : (root.layers ?? []);
  const archive = chart?.archive ?? (layer && blobIn(content.source, layer));
  if (!archive)
    raiseDoubts(task, options, [
      { message: `${address} looks like a container image, but Flux needs a chart or manifests.` },
    ]);
  const open = once(
    async () => new FileSet(address, await readTree(task, archive ? [archive] : [], { withoutTopFolder: isChart })),
  );
  const values = isChart ? await readHelmValues(task, options, open) : await readValues(task, options);
  const semver = options.semver && rangeOf(options, artifact.tag?.replaceAll('_', '+') ?? 'an artifact without a tag');
  if (semver)
    raiseDoubts(task, options, [
      {
        message:
          'with "semver", Flux follows the tags of the registry, so neither the artifact nor its images are pinned.',
      },
    ]);
  const release = await Release.prepare(task, options, treeToPin(task, tree, options));
  task.observe('the artifact and the values', stableJson([artifact, root.descriptor.digest, values.value]));

  const { name = nameAfter(tree?.root.descriptor.name ?? artifact.repository), namespace, interval } = options;
  const { 'pull-secret': pullSecret, 'cosign-secret': cosignSecret } = options;
  const metadata = { name, namespace };
  const source = { kind: 'OCIRepository', name };
  const objectsWith = (spec: JsonObject): KubernetesObject[] => [
    {
      apiVersion: 'source.toolkit.fluxcd.io/v1',
      kind: 'OCIRepository',
      metadata,
      spec: {
        interval,
        url: `oci://${qualifiedRepository(artifact)}`,
        ref: semver ? { semver } : { digest: root.descriptor.digest },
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
          spec: { chartRef: source, ...spec },
        }
      : {
          apiVersion: 'kustomize.toolkit.fluxcd.io/v1',
          kind: 'Kustomization',
          metadata,
          spec: { sourceRef: source, ...spec },
        },
  ];
  task.observe('the name', name);
  return {
    name,
    objects: async () => objectsWith(await release.spec({ name, files: await open(), isChart, values: values.value })),
  };
}

function treeToPin(task: Task, tree: ComponentTree | undefined, options: DeployOptions): ComponentTree | undefined {
  const { 'pin-images': isAsked, semver } = options;
  if (isAsked === false || semver !== undefined) return undefined;
  if (tree?.root.store.remote) return tree;
  const message =
    'images are pinned to their copies in a registry. Name the version there in "from", or set "pin-images: false".';
  if (isAsked) throw new InputError(message);
  if (tree) raiseDoubts(task, options, [{ message: `no image is pinned, since "from" is an archive: ${message}` }]);
  return undefined;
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
