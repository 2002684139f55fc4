import { mapLimited } from '../base/async/concurrency.js';
import { withContext } from '../base/errors.js';
import { isInShard } from '../base/shard.js';
import type { Task } from '../base/task.js';
import { imageDestination } from '../access/placing/image-destination.js';
import { ImageTags, type TagPolicy } from '../access/placing/image-tags.js';
import { planPush } from '../access/placing/push-image.js';
import { formatWhereabouts } from '../access/content/whereabouts.js';
import type { Copier } from '../oci/copy.js';
import { formatImageName, formatImageReference } from '../oci/image-reference.js';
import type { Tally } from '../oci/tally.js';
import type { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { IMAGES_AT_ONCE, type FoundImage } from './origins.js';

export interface CopyRequest {
  readonly session: Session;
  readonly images: readonly FoundImage[];
  readonly target: ComponentRepository;
  readonly copyReferrers: boolean;
  readonly onTagConflict?: TagPolicy;
  readonly dryRun: boolean;
  readonly shard: Task['shard'];
}

export interface Copied {
  /** Where the images lie now, each with its digest. */
  readonly addresses: readonly string[];
  readonly tally: Tally;
  /** For `plan`. */
  readonly notes: readonly string[];
}

/** Puts each image where `transfer` would put it, with the same copy and the same rules for tags. */
export async function copyImages(request: CopyRequest): Promise<Copied> {
  const { session, images, target, dryRun, shard } = request;
  const copier = await session.copier({ dryRun });
  const tags = new ImageTags({ session, target, copier, policy: request.onTagConflict });
  const plans = images.map((image) => ({ from: image.address, ...planCopy(image, { ...request, copier, tags }) }));
  // All that want one tag are in the same share, so that it is decided once.
  const share = plans.filter(({ address }) => !shard || isInShard(address.replace(/@sha\d+:\w+$/, ''), shard));
  await mapLimited(share, IMAGES_AT_ONCE, ({ from, copy }) => withContext(`image ${from}`, async () => copy()));
  if (!dryRun) await target.commit();
  await copier.confirm();
  return {
    addresses: [...new Set(plans.map(({ address }) => address))],
    tally: copier.tally,
    notes: share.map(({ from, address }) => `${from}: to ${address}`),
  };
}

function planCopy(
  { address: owner, name, content }: FoundImage,
  request: CopyRequest & { readonly copier: Copier; readonly tags: ImageTags },
): { address: string; copy: () => Promise<unknown> } {
  const { session, target, copier, tags, copyReferrers } = request;
  if (target.spec.type === 'registry') {
    const destination = imageDestination(formatImageName(name), target.spec, session.config.behaviour);
    const { image, copy } = planPush(content, destination, { ...request, component: owner });
    return { address: formatImageReference(image), copy };
  }
  const { digest } = content.root.descriptor;
  const store = target.storeAt(name.repository);
  const evidence = copyReferrers ? { from: content.evidence ?? [], to: store } : undefined;
  const copy = (): Promise<void> => copier.copyImage(content, store, evidence);
  const address = formatWhereabouts(target, { ...name, digest });
  if (name.tag === undefined) return { address, copy };
  const wish = { store, tag: name.tag, digest, owner, isAtOrigin: false };
  tags.wish(wish);
  return { address, copy: () => tags.grantAfter(wish, copy, content.root) };
}
