import * as z from 'zod';
import { verified } from '../../base/streams/digest.js';
import { drain } from '../../base/streams/bytes.js';
import { text } from '../../base/schema.js';
import { defineAccess, localPathOf } from '../access-type.js';
import { digestText, filledText } from '../fields.js';
import { mediaTypeOfName } from '../content/media-types.js';

export const file = defineAccess({
  names: ['File', 'file'],
  schema: z.object({
    uri: filledText(),
    mediaType: text().optional(),
    digest: digestText().optional(),
  }),
  needsThisMachine: () => true,
  async open({ uri, mediaType, digest }, context) {
    const { fileBlob } = await import('../content/local-file.js');
    const blob = await fileBlob(context.session.task, localPathOf(uri, context));
    if (digest && digest !== blob.digest) await drain(verified(blob.open(), { digest }, uri));
    return { kind: 'blob', mediaType: mediaType || mediaTypeOfName(uri), blob };
  },
});
