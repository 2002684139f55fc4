import * as z from 'zod';
import { OCTET_STREAM } from '../../access/media-types.js';
import { gzip } from '../../base/gzip.js';
import { text } from '../../base/schema.js';
import { spooledBlob, type BlobContent } from '../../access/content.js';
import type { Blob } from '../../oci/store.js';
import type { InputContext } from './input-type.js';

/** The fields of every input that yields plain bytes. */
export const blobFields = {
  mediaType: text().optional().describe('The media type to record.'),
  compress: z.boolean().optional().describe('Store the content gzipped.'),
};

export async function plainBlob(
  context: InputContext,
  blob: Blob,
  { mediaType, compress }: { readonly mediaType?: string; readonly compress?: boolean },
  defaults = { plain: OCTET_STREAM, compressed: 'application/gzip' },
): Promise<BlobContent> {
  if (!compress) return { kind: 'blob', mediaType: mediaType || defaults.plain, blob };
  const compressed = await spooledBlob(
    context.session.task,
    gzip(blob.open()),
    `the compressed ${context.elementName}`,
  );
  return { kind: 'blob', mediaType: mediaType || defaults.compressed, blob: compressed };
}
