import { text } from '../../base/schema.js';
import { openImage } from '../../access/oci-artifact.js';
import { parseImageReference } from '../../oci/image-reference.js';
import { defineInput, hintFor, inputSchema } from './input-type.js';

export const ociArtifactInput = defineInput({
  names: ['ociArtifact', 'ociImage', 'OCIImage'],
  schema: inputSchema({
    path: text().describe('The image reference.'),
    repository: text().optional().describe('The name that the image gets in a registry.'),
  }),
  async prepare(spec, context) {
    const image = parseImageReference(spec.path);
    const content = await openImage(context.session, image);
    context.session.task.observe(`image ${spec.path}`, content.root.descriptor.digest);
    const hint = hintFor(context, context.elementName, spec.repository, image.tag ?? context.component.version);
    return { produce: async () => ({ ...content, hint }) };
  },
});
