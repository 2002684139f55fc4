import * as z from 'zod';
import { DIGEST_PATTERN, verified } from '../base/digest.js';
import { drain } from '../base/bytes.js';
import { text } from '../base/schema.js';
import { defineAccess, localPathOf } from './access-type.js';
import { filledText } from './fields.js';
import { mediaTypeOfName } from './media-types.js';

export const file = defineAccess({
  names: ['File', 'file'],
  schema: z.object({
    uri: filledText(),
    mediaType: text().optional(),
    digest: text(z.string().regex(DIGEST_PATTERN, 'must look like "sha256:…".')).optional(),
  }),
  needsThisMachine: () => true,
  async open({ uri, mediaType, digest }, context) {
    const { fileBlob } = await import('./local-file.js');
    const blob = await fileBlob(context.session.task, localPathOf(uri, context));
    if (digest && digest !== blob.digest) await drain(verified(blob.open(), { digest }, uri));
    return { kind: 'blob', mediaType: mediaType || mediaTypeOfName(uri), blob };
  },
});
