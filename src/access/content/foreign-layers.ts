import type { Task } from '../../base/task.js';
import { countOf } from '../../base/text/units.js';
import { blobsOf, type Manifest, type OciDescriptor } from '../../oci/manifest.js';

/** The layers that only their own URLs have, of manifests as `manifestsOf` gives them. */
export function absentLayersOf(manifests: readonly Manifest[]): OciDescriptor[] {
  const absent = manifests.flatMap(
    (manifest) => manifest.layers?.filter((layer) => !blobsOf(manifest).includes(layer)) ?? [],
  );
  return [...new Map(absent.map((layer) => [layer.digest, layer])).values()];
}

export function describeForeignLayer({ digest, urls = [] }: OciDescriptor): string {
  const hosts = new Set(urls.flatMap((url) => URL.parse(url)?.host ?? []));
  return hosts.size > 0 ? `${digest} (at ${[...hosts].join(' or ')})` : digest;
}

/** Such an image is whole as it was published, so this is no error. */
export function warnOfAbsentLayers(task: Pick<Task, 'warn'>, what: string, layers: readonly OciDescriptor[]): void {
  if (layers.length === 0) return;
  task.warn(
    `${what} lacks ${countOf(layers.length, 'foreign layer')}, which its repository does not hold: ` +
      `${layers.map(describeForeignLayer).join(', ')}. Where those cannot be reached, the image cannot be pulled. ` +
      'To take them along, push the image with its non-distributable layers.',
  );
}
