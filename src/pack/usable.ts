// What `pack` finds out about content before it embeds it, so that nobody learns it only at the far end.
import { all } from '../base/async/concurrency.js';
import { PipelineError, type Location } from '../base/errors.js';
import { leadsOut } from '../base/tar/links.js';
import type { Task } from '../base/task.js';
import { tolerate } from '../base/async/tolerate.js';
import { isPackedArtifact, unpackArtifact, type Content } from '../access/content/content.js';
import { isTreeType, membersOf } from '../access/content/tar-blob.js';
import { childrenOf, describeChild, distinctBlobs, manifestsOf } from '../oci/artifact.js';
import type { OciDescriptor } from '../oci/manifest.js';
import type { Source } from '../oci/store.js';
import { isAttestation, withOnly } from './platforms.js';

/** The resource types that `download` unpacks unasked. */
const TREE_TYPES = ['directoryTree', 'filesystem', 'blueprint', 'landscaper.gardener.cloud/blueprint'];

/**
 * `docker save` writes an image's whole index, but only the platforms that were pulled. As `docker push` does, this
 * keeps those. A registry's index is left alone, since there a platform may just as well have been lost.
 */
export async function withSavedPlatforms(task: Task, given: Content, location?: Location): Promise<Content> {
  const content = given.kind === 'blob' && isPackedArtifact(given) ? await unpackArtifact(task, given) : given;
  if (content.kind === 'blob' || content.source.remote) return given;
  const children = childrenOf(content.root);
  const areWhole = await all(children.map((child) => isWhole(content.source, child)));
  const kept = children.filter((_child, index) => areWhole[index]);
  const images = kept.filter((child) => !isAttestation(child));
  if (kept.length === children.length || images.length === 0) return given;
  const lacking = children.filter((child) => !kept.includes(child));
  const named = lacking.filter((child) => !isAttestation(child)).map(describeChild);
  task.warn(
    `this image lists ${named.join(', ') || 'attestations'}, but does not hold that. ` +
      `It is packed with ${images.map(describeChild).join(', ')} only, and so gets another digest.`,
    location,
  );
  return { ...(await withOnly(content, kept)), packed: undefined };
}

async function isWhole(source: Source, { digest }: OciDescriptor): Promise<boolean> {
  const root = await source.readManifest(digest);
  const manifests = root && (await tolerate(['NOT_FOUND'], manifestsOf({ source, root })));
  return !!manifests && (await all(distinctBlobs(manifests).map((blob) => source.hasBlob(blob)))).every(Boolean);
}

type Entry = { readonly type: string; readonly name: string; readonly target?: string };

export function warnOfLinks(task: Pick<Task, 'warn'>, entries: readonly Entry[], location?: Location): void {
  const [first, ...others] = entries.filter((entry) => entry.type === 'symlink' && leadsOut(entry));
  if (!first) return;
  task.warn(
    `${JSON.stringify(first.name)} is a link to ${JSON.stringify(first.target)}, outside its folder` +
      `${others.length > 0 ? ` (as are ${others.length} more)` : ''}, so "download" will hand this out as a tar but not unpack it. ` +
      'Point the link inside, or leave it out.',
    location,
  );
}

/** For a tar that was made elsewhere. */
export async function warnOfTree(task: Task, type: string, content: Content, location?: Location): Promise<void> {
  if (!TREE_TYPES.includes(type) || content.kind !== 'blob' || isPackedArtifact(content)) return;
  if (!isTreeType(content.mediaType)) return;
  try {
    warnOfLinks(task, await membersOf(task, content.blob), location);
  } catch (error) {
    if (!(error instanceof PipelineError) || !['CORRUPT_DATA', 'LIMIT_EXCEEDED'].includes(error.code)) throw error;
    task.warn(`"download" will hand this out as a file, but not unpack it: ${error.message}`, location);
  }
}
