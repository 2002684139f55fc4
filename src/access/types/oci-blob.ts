import * as z from 'zod';
import { verified } from '../../base/streams/digest.js';
import { text } from '../../base/schema.js';
import { parseImageReference } from '../../oci/image-reference.js';
import { blobIn, missingBlob } from '../../oci/store.js';
import { defineAccess } from '../access-type.js';
import { spooledBlob } from '../content/content.js';
import { digestText, filledText } from '../fields.js';
import { OCTET_STREAM } from '../content/media-types.js';

export const ociBlob = defineAccess({
  names: ['ociBlob', 'OCIImageLayer'],
  isInStore: true,
  // The OCM documentation says `imageReference`, the CLIs read `ref`.
  schema: z
    .object({
      ref: filledText().optional(),
      imageReference: filledText().optional(),
      mediaType: text().optional(),
      digest: digestText(),
      size: z.int().min(-1).optional(),
    })
    .refine((spec) => spec.ref ?? spec.imageReference, { path: ['ref'], error: 'is missing. Add the repository.' }),
  async find({ ref, imageReference = '', mediaType, digest, size = -1 }, { session, constructorDir }) {
    const source = session.imageStore(parseImageReference(ref ?? imageReference));
    const blob =
      size >= 0
        ? blobIn(source, { digest, size })
        : await spooledBlob(session.task, verified(source.readBlob({ digest, size }), { digest }, digest), digest);
    // Its digest is known without a request, so packing would not notice that it is not there.
    if (constructorDir !== undefined && !(await source.hasBlob(blob))) throw missingBlob(source, digest);
    return {
      pins: { ref: ref ?? imageReference, size: blob.size },
      fetch: async () => ({ kind: 'blob', mediaType: mediaType || OCTET_STREAM, blob }),
    };
  },
});
