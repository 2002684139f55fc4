import { smallBlob } from '../../access/content/content.js';
import { base64Text } from '../../access/fields.js';
import { defineInput, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

export const binaryInput = defineInput({
  names: ['binary', 'Binary'],
  schema: inputSchema({
    data: base64Text('is not base64. For plain text, use the input type "utf8".').describe('The content, in base64.'),
    ...blobFields,
  }),
  prepare: async (spec, context) => ({
    produce: () => plainBlob(context, smallBlob(Buffer.from(spec.data, 'base64')), spec),
  }),
});
