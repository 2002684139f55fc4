import { measureFile } from '../../base/file-digests.js';
import { readFileStream } from '../../base/files.js';
import { text } from '../../base/schema.js';
import { displayPath } from '../../base/source-text.js';
import { openLayoutFile } from '../../access/content.js';
import { layoutFlavourOf } from '../../oci/layout.js';
import { checkedBlob } from '../../oci/store.js';
import { defineInput, existingPath, hintFor, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

export const fileInput = defineInput({
  names: ['file', 'File'],
  schema: inputSchema({
    path: text().describe(
      'The file. With the media type of an OCI layout or ArtifactSet, it is packed as that artifact.',
    ),
    ...blobFields,
  }),
  async prepare(spec, context) {
    const { task } = context.session;
    const file = await existingPath(context, spec.path, 'file');
    const measured = await measureFile(task, file);
    task.observe(`file ${spec.path}`, measured.digest);
    return {
      async produce() {
        if (!layoutFlavourOf(spec.mediaType ?? '')) {
          return plainBlob(
            context,
            checkedBlob(measured, () => readFileStream(file), displayPath(file)),
            spec,
          );
        }
        const artifact = await openLayoutFile(task, file, displayPath(file));
        return {
          ...artifact,
          hint: hintFor(context, context.elementName, undefined, artifact.tag ?? context.component.version),
        };
      },
    };
  },
});
