// Once a version is deleted, nothing tells any more what was to follow it. A note in the registry does, so that the same
// command finishes an interrupted removal from any machine. It only proposes: all in it is judged again.
import * as z from 'zod';
import { DIGEST_PATTERN } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import { tryParseJson } from '../base/json.js';
import { smallBlob } from '../access/content/content.js';
import type { Copier } from '../oci/copy.js';
import { TAG_PATTERN, isRepositoryPath } from '../oci/image-reference.js';
import { createManifest, type Manifest } from '../oci/manifest.js';
import { readDocument, referenceIn, type Store } from '../oci/store.js';

const TAG_START = 'ocm-removal-';
const NOTE_TYPE = 'application/vnd.ocm-pipeline.removal.v1+json';

const CONFIG_TYPE = 'application/vnd.ocm-pipeline.removal.config.v1+json';

const digest = z.string().regex(DIGEST_PATTERN);

const noteSchema = z.object({
  /** The referenced versions that were to go. */
  versions: z.array(z.object({ name: z.string(), version: z.string(), digest })),
  /** The components of all versions that were to go. */
  components: z.array(z.string()),
  manifests: z.array(
    z.object({
      repository: z.string().refine(isRepositoryPath),
      digest,
      tags: z.array(z.string().regex(TAG_PATTERN)).readonly(),
      isImage: z.boolean().optional(),
      isBeside: z.boolean().optional(),
    }),
  ),
});

export type Note = z.infer<typeof noteSchema>;

export interface StoredNote {
  readonly note: Note;
  readonly store: Store;
  readonly tag: string;
  readonly manifest: Manifest;
}

export async function notesIn(store: Store): Promise<StoredNote[]> {
  const found: StoredNote[] = [];
  for (const tag of (await store.tags()).filter((each) => each.startsWith(TAG_START))) {
    const manifest = await store.readManifest(tag);
    if (!manifest) continue;
    const layer = manifest.layers?.find(({ mediaType }) => mediaType === NOTE_TYPE);
    const note = layer && noteSchema.safeParse(tryParseJson((await readDocument(store, layer)).toString())).data;
    if (!note) {
      const cure = 'Update ocm-pipeline, or delete that tag.';
      throw new PipelineError(
        'UNSUPPORTED',
        `${referenceIn(store, tag)} tells of a removal in a form that is not known. ${cure}`,
      );
    }
    found.push({ note, store, tag, manifest });
  }
  return found;
}

export async function writeNote(store: Store, note: Note, copier: Copier): Promise<StoredNote> {
  const [config, layer] = [smallBlob('{}'), smallBlob(JSON.stringify(note))];
  const manifest = createManifest({
    config: { mediaType: CONFIG_TYPE, digest: config.digest, size: config.size },
    layers: [{ mediaType: NOTE_TYPE, digest: layer.digest, size: layer.size }],
  });
  const tag = TAG_START + manifest.descriptor.digest.slice(-12);
  await copier.writeManifest(
    manifest,
    store,
    tag,
    Promise.all([config, layer].map((blob) => copier.copyBlob(blob, store))),
  );
  await copier.confirm();
  return { note, store, tag, manifest };
}
