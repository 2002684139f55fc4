import * as z from 'zod';
import { text } from '../../base/schema.js';
import { formatImageName, parseImageReference, type ImageReference } from '../../oci/image-reference.js';
import { requireManifest } from '../../oci/store.js';
import type { Session } from '../../repository/session.js';
import { defineAccess } from '../access-type.js';
import type { ArtifactContent } from '../content/content.js';

export const OCI_ARTIFACT_TYPES = ['ociArtifact', 'ociRegistry', 'ociImage', 'OCIImage', 'ociArtefact'];

export const ociArtifact = defineAccess({
  names: OCI_ARTIFACT_TYPES,
  isInStore: true,
  schema: z.object({ imageReference: text() }),
  async open({ imageReference }, { session, version }) {
    const image = parseImageReference(imageReference);
    const content = await openImage(session, image);
    // An image that lies below its component's repository keeps its place there, so that paths do not grow with each hop.
    const home = version?.repository.spec;
    const prefix = home?.type === 'registry' && home.host === image.host && home.subPath ? `${home.subPath}/` : '';
    const repository = image.repository.startsWith(prefix) ? image.repository.slice(prefix.length) : image.repository;
    // For such an image, its path and the `repositoryContexts` already say where it was.
    const isAtHome = home?.type === 'registry' && home.host === image.host && image.repository.startsWith(prefix);
    const originalReference = isAtHome ? undefined : content.originalReference;
    return { ...content, hint: formatImageName({ repository, tag: image.tag }), originalReference };
  },
});

export async function openImage(session: Session, image: ImageReference): Promise<ArtifactContent> {
  const source = session.imageStore(image);
  const root = await requireManifest(source, image.digest ?? image.tag ?? 'latest');
  const originalReference = `${image.host}/${formatImageName({ repository: image.repository, tag: image.tag })}`;
  return { kind: 'artifact', source, root, evidence: [source], originalReference };
}
