import { isExcluded } from '../../descriptor/digests.js';
import { formatImageReference, formatRegistry } from '../../oci/image-reference.js';
import { isManifestType } from '../../oci/media-types.js';
import { isPackedArtifact, unpackArtifact, type Content } from '../content/content.js';
import { matchDigest } from '../content/digests.js';
import { imageDestination } from '../placing/image-destination.js';
import { planPush } from '../placing/push-image.js';
import { configuredRegistry, type HandlerFactory } from '../registrations.js';
import { hintOrFallback } from '../placing/unnamed.js';
import type { UploadRequest, Uploader } from './uploader.js';

/** Pushes images and charts to a registry of their own, whatever holds the component. */
export const ociUploader: HandlerFactory<Uploader> = (config) => {
  const registry = configuredRegistry(config);
  const prefix = `${[formatRegistry(registry), registry.subPath].filter(Boolean).join('/')}/`;
  return {
    holds: ({ imageReference }) => typeof imageReference === 'string' && imageReference.startsWith(prefix),
    mayTake: ({ imageReference, mediaType }) =>
      imageReference !== undefined ||
      (typeof mediaType === 'string' && (isManifestType(mediaType) || isPackedArtifact({ mediaType }))),
    async plan(stored, request) {
      const content = await unpackedIfAllowed(stored, request);
      if (content.kind === 'blob') return undefined;
      const destination = imageDestination(hintOrFallback(content, request.component), registry);
      const { image, copy } = planPush(content, destination, request);
      return { access: { type: 'ociArtifact', imageReference: formatImageReference(image) }, copy };
    },
  };
};

/** A packed artifact must stay a blob if the blob's own digest is the recorded one. */
async function unpackedIfAllowed(content: Content, { session, element }: UploadRequest): Promise<Content> {
  if (content.kind === 'artifact' || !isPackedArtifact(content)) return content;
  const { digest } = element;
  return digest && !isExcluded(digest)
    ? matchDigest(session.task, content, digest)
    : unpackArtifact(session.task, content);
}
