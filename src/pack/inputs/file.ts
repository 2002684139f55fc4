import { displayPath } from '../../base/text/source-text.js';
import { openLayoutFile } from '../../access/content/content.js';
import { filledText } from '../../access/fields.js';
import { fileBlob } from '../../access/content/local-file.js';
import { layoutFlavourOf } from '../../oci/layout.js';
import { defineInput, existingPath, hintFor, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

export const fileInput = defineInput({
  names: ['file', 'File'],
  schema: inputSchema({
    path: filledText().describe(
      'The file. With the media type of an OCI layout or ArtifactSet, it is packed as that artifact.',
    ),
    ...blobFields,
  }),
  async prepare(spec, context) {
    const { task } = context.session;
    const file = await existingPath(context, spec.path, 'file');
    const blob = await fileBlob(task, file);
    task.observe(`file ${spec.path}`, blob.digest);
    return {
      async produce() {
        if (!layoutFlavourOf(spec.mediaType ?? '')) return plainBlob(context, blob, spec);
        const artifact = await openLayoutFile(task, file, displayPath(file));
        return {
          ...artifact,
          hint: hintFor(context, context.elementName, undefined, artifact.tag ?? context.component.version),
        };
      },
    };
  },
});
