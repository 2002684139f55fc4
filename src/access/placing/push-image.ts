import { PipelineError } from '../../base/errors.js';
import type { AccessSpec } from '../../descriptor/model.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import { isWithheld } from '../../oci/registry/refusals.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { ArtifactContent } from '../content/content.js';
import type { TagWish } from './image-tags.js';
import { ociArtifact } from '../types/oci-artifact.js';
import { relativeOciReference } from '../types/relative-oci-reference.js';
import { accessTypeOf, openAccess } from '../table.js';
import type { Upload, UploadRequest } from '../upload/uploader.js';

type PushRequest = Pick<UploadRequest, 'session' | 'copier' | 'tags' | 'copyReferrers'> & {
  readonly component: TagWish['owner'];
};

/** Where an artifact will lie as an ordinary image, and the copy that puts it there. */
export function planPush(
  content: ArtifactContent,
  destination: ImageReference,
  request: PushRequest,
): { image: ImageReference; copy: Upload['copy'] } {
  const { session, copier, tags, copyReferrers } = request;
  const image = { ...destination, digest: content.root.descriptor.digest };
  const store = session.imageStore(image, 'target');
  const evidence = copyReferrers ? { from: content.evidence ?? [], to: store } : undefined;
  const { remote } = content.source;
  const liesThere = remote?.host === image.host && remote.repository === image.repository;
  const copy = async (): Promise<void> => {
    try {
      await copier.copyImage(content, store, evidence);
    } catch (error) {
      // The image is where it should be, and its repository may be someone else's.
      if (!liesThere || !(error instanceof PipelineError) || error.code !== 'UNAUTHORIZED') throw error;
      await copier.copyArtifact(content, store);
      session.task.warn(`an image in ${store.name} gets no lasting tag, so a clean-up may take it: ${error.message}`);
    }
  };
  const wish = wishTag(image, { originalReference: content.originalReference, liesThere }, request);
  return { image, copy: wish ? () => tags.grantAfter(wish, copy, content.root) : copy };
}

/** For an image that the target has already. An earlier release, or another tool, gave it no lasting tag. */
export async function tagWhereItLies(
  access: AccessSpec,
  version: ComponentVersion,
  { session, copier, copyReferrers }: Pick<PushRequest, 'session' | 'copier' | 'copyReferrers'>,
): Promise<void> {
  const type = accessTypeOf(access);
  if (!version.store.remote || (type !== ociArtifact && type !== relativeOciReference)) return;
  try {
    const content = await openAccess(access, { session, version });
    if (content.kind !== 'artifact' || !content.source.remote) return;
    const store = session.imageStore(content.source.remote, 'target');
    if (await store.resolve(lastingTag(content.root.descriptor.digest))) return;
    await copier.copyImage(content, store, copyReferrers ? { from: [store], to: store } : undefined);
  } catch (error) {
    // A pull policy keeps us from reading the image, and so from tagging it.
    if (!isWithheld(error)) throw error;
  }
}

/** Announces that an image wants the tag in its address. */
export function wishTag(
  image: ImageReference & { readonly digest: string },
  { originalReference, liesThere }: { readonly originalReference?: string; readonly liesThere?: boolean },
  { session, tags, component }: Pick<PushRequest, 'session' | 'tags' | 'component'>,
): TagWish | undefined {
  const { host, repository, tag, digest } = image;
  if (tag === undefined) return undefined;
  const isAtOrigin = liesThere || originalReference?.replace(/:[^:/]+$/, '') === `${host}/${repository}`;
  const wish = { store: session.imageStore(image, 'target'), tag, digest, owner: component, isAtOrigin };
  tags.wish(wish);
  return wish;
}
