import * as z from 'zod';
import { sliceStream, type ByteStream } from '../../base/streams/bytes.js';
import { measure } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { LOCAL_BLOB_TYPES, localDigestsOf } from '../../descriptor/local-access.js';
import type { OciDescriptor } from '../../oci/manifest.js';
import { isManifestType } from '../../oci/media-types.js';
import { blobIn, readVerified, requireManifest, type Blob, type Source } from '../../oci/store.js';
import type { ComponentVersion } from '../../repository/repository.js';
import { defineAccess, requireVersion } from '../access-type.js';
import { evidenceStoreOf } from '../placing/evidence-store.js';

export const localBlob = defineAccess({
  names: [...LOCAL_BLOB_TYPES, 'localOciBlob'],
  isLocal: true,
  isInStore: true,
  schema: z.object({
    type: z.string(),
    localReference: z.string().optional(),
    digest: z.string().optional(),
    mediaType: z.string().nullish(),
    referenceName: z.string().nullish(),
  }),
  async open(access, context) {
    const version = requireVersion(context);
    const { store } = version;
    const hint = access.referenceName || undefined;
    const [first, ...more] = localDigestsOf(access).map((digest) => partOf(version, digest));
    if (!first) throw new PipelineError('CORRUPT_DATA', 'its access does not say which blob it means.');
    if (isManifestType(first.mediaType)) {
      const evidence = [evidenceStoreOf(version.repository), store];
      return { kind: 'artifact', source: store, root: await requireManifest(store, first.digest), hint, evidence };
    }
    const blob = more.length === 0 ? blobIn(store, first) : await joined(store, [first, ...more]);
    return { kind: 'blob', mediaType: access.mediaType || first.mediaType, blob, hint };
  },
});

function partOf(version: ComponentVersion, digest: string): OciDescriptor {
  const part = version.parts.get(digest);
  if (part) return part;
  throw new PipelineError(
    'NOT_FOUND',
    `its blob ${digest} is not among the layers of the version. Pack or transfer it again.`,
  );
}

/** A blob that was split to fit a registry's limit. Only reading it tells the digest of the whole. */
async function joined(store: Source, parts: readonly OciDescriptor[]): Promise<Blob> {
  async function* read(): ByteStream {
    for (const part of parts) yield* readVerified(store, part);
  }
  return { ...(await measure(read())), open: (offset = 0) => sliceStream(read(), offset) };
}
