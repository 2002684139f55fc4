import * as z from 'zod';
import { text } from '../../base/schema.js';
import { filledText } from '../../access/fields.js';
import { openImage } from '../../access/types/oci-artifact.js';
import { parseImageReference } from '../../oci/image-reference.js';
import { forPlatforms } from '../platforms.js';
import { prepareFromDaemon } from './docker.js';
import { defineInput, hintFor, inputSchema, repositoryField } from './input-type.js';

const DAEMON_PREFIX = /^(?:DockerDaemon|docker)::\/*|^docker-daemon:/;

export const ociArtifactInput = defineInput({
  names: ['ociArtifact', 'ociImage', 'OCIImage'],
  schema: inputSchema({
    path: filledText().describe('The image reference.'),
    repository: repositoryField,
    platforms: z
      .array(text(z.string().regex(/^\w*\/\w*(?:\/[\w.]+)?$/, 'must look like "linux/arm64", "linux/" or "/arm64".')))
      .optional()
      .describe('Keeps only these platforms of a multi-platform image: [os]/[architecture][/variant].'),
  }),
  async prepare({ path, repository, platforms = [] }, context) {
    if (DAEMON_PREFIX.test(path))
      return prepareFromDaemon(path.replace(DAEMON_PREFIX, ''), repository || context.elementName, context, platforms);
    const image = parseImageReference(path.replace(/^(?:OCIRegistry|ociRegistry|oci)::/, ''));
    const content = await openImage(context.session, image);
    context.session.task.observe(`image ${path}`, content.root.descriptor.digest);
    const hint = hintFor(context, context.elementName, repository, image.tag ?? context.component.version);
    const chosen = await forPlatforms(content, platforms);
    return { image: chosen, produce: async () => ({ ...chosen, hint }) };
  },
});
