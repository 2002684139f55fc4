import * as z from 'zod';
import { OCTET_STREAM } from '../../access/content/media-types.js';
import { gzip } from '../../base/streams/gzip.js';
import { text } from '../../base/schema.js';
import { spooledBlob, type BlobContent } from '../../access/content/content.js';
import type { Blob } from '../../oci/store.js';
import type { InputContext } from './input-type.js';

/** The fields of every input that yields plain bytes. */
export const blobFields = {
  mediaType: text().optional().describe('The media type to record.'),
  compress: z.boolean().optional().describe('Store the content gzipped.'),
};

interface MediaTypes {
  readonly plain?: string;
  readonly compressed?: string;
  /** In place of `plain`. */
  readonly ofV2?: string;
  /** Its bytes are not those that an OCM CLI would write, so compressing it as they do gains nothing. */
  readonly isOwnForm?: boolean;
}

export async function plainBlob(
  context: InputContext,
  blob: Blob,
  { mediaType, compress }: { readonly mediaType?: string; readonly compress?: boolean },
  defaults: MediaTypes = {},
): Promise<BlobContent> {
  const isForV2 = context.for === 'v2';
  const plain = mediaType || (isForV2 && defaults.ofV2) || defaults.plain;
  if (!compress) return { kind: 'blob', mediaType: plain ?? OCTET_STREAM, blob };
  const zip = context.for && !defaults.isOwnForm ? (await import('../../access/legacy-tgz/gzip.js')).legacyGzip : gzip;
  const compressed = await spooledBlob(context.session.task, zip(blob.open()), `the compressed ${context.elementName}`);
  // v2 unpacks only what ends like this.
  const marked = isForV2 && plain && !/[/+]gzip$/.test(plain) ? plain.replace(/\s*(?:;|$)/, '+gzip$&') : undefined;
  return {
    kind: 'blob',
    mediaType: marked ?? (mediaType || defaults.compressed || 'application/gzip'),
    blob: compressed,
  };
}
