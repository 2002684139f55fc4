import * as z from 'zod';
import { text } from '../../base/schema.js';
import { smallBlob } from '../../access/content.js';
import { defineInput, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

function isBase64(data: string): boolean {
  const compact = data.replace(/\s/g, '');
  return compact.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(compact);
}

export const binaryInput = defineInput({
  names: ['binary', 'Binary'],
  schema: inputSchema({
    data: text(z.string().refine(isBase64, 'is not base64. For plain text, use the input type "utf8".')).describe(
      'The content, in base64.',
    ),
    ...blobFields,
  }),
  prepare: async (spec, context) => ({
    produce: () => plainBlob(context, smallBlob(Buffer.from(spec.data, 'base64')), spec),
  }),
});
