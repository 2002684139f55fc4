import type { ImageReference } from '../oci/image-reference.js';
import type { ArtifactContent } from './content.js';
import type { Upload, UploadRequest } from './upload/uploader.js';

/** Where an artifact will lie as an ordinary image, and the copy that puts it there. */
export function planPush(
  content: ArtifactContent,
  destination: ImageReference,
  { session, copier, copyReferrers }: Pick<UploadRequest, 'session' | 'copier' | 'copyReferrers'>,
): { image: ImageReference; copy: Upload['copy'] } {
  const image = { ...destination, digest: content.root.descriptor.digest };
  const store = session.imageStore(image, 'target');
  const tag = copier.claimTag(store, image.tag, image.digest);
  const evidence = copyReferrers ? { from: content.evidence ?? [], to: store } : undefined;
  return { image, copy: () => copier.copyArtifact(content, store, tag(), evidence) };
}
