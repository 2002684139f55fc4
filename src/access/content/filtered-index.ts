import { all } from '../../base/async/concurrency.js';
import type { Task } from '../../base/task.js';
import { childrenOf, describeChild, type Artifact } from '../../oci/artifact.js';

/**
 * For looking at what a filtered mirror holds of an index: the root's list loses the platforms that the registry lacks.
 * It then no longer fits the root's bytes, so the result must not be copied.
 */
export async function withHeldPlatforms(task: Pick<Task, 'warn'>, artifact: Artifact): Promise<Artifact> {
  const { source, root } = artifact;
  if (!source.remote) return artifact;
  const children = childrenOf(root);
  const found = await all(children.map(({ digest }) => source.readManifest(digest)));
  const lacking = children.filter((child, index) => !found[index] && child.platform?.os);
  const holdsImage = children.some(({ platform }, index) => found[index] && platform?.os !== 'unknown');
  if (lacking.length === 0 || !holdsImage) return artifact;
  const names = [...new Set(lacking.map(describeChild))].join(', ');
  task.warn(`the index ${source.name}@${root.descriptor.digest} lists ${names}, which cannot be pulled from there.`);
  return { source, root: { ...root, manifests: root.manifests?.filter((child) => !lacking.includes(child)) } };
}
