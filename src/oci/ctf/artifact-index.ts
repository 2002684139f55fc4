import * as z from 'zod';
import { DIGEST_PATTERN } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { otherKindOf } from '../../base/files/kinds.js';
import { compareText, isObject, tryParseJson } from '../../base/json.js';

export const INDEX_FILE = 'artifact-index.json';

const entrySchema = z.object({
  repository: z.string(),
  tag: z.string().optional(),
  digest: z.string().regex(DIGEST_PATTERN),
  mediaType: z.string().optional(),
});
const indexSchema = z.object({ schemaVersion: z.literal(1), artifacts: z.array(entrySchema).nullish() });

export type IndexEntry = z.infer<typeof entrySchema>;

/** Which manifests a CTF holds, by repository and then by tag or digest. */
export class ArtifactIndex {
  readonly #repositories = new Map<string, Map<string, IndexEntry>>();

  static parse(bytes: Buffer, archive: string): ArtifactIndex {
    const json = tryParseJson(bytes.toString());
    const parsed = indexSchema.safeParse(json);
    if (!parsed.success) {
      const version = isObject(json) ? json.schemaVersion : undefined;
      const kind = otherKindOf(bytes);
      const problem =
        typeof version === 'number' && version > 1
          ? `is of version ${version}, which a newer tool has written. Update ocm-pipeline.`
          : kind
            ? `is ${kind}.`
            : 'is damaged. Get a fresh copy.';
      throw new PipelineError('CORRUPT_DATA', `${INDEX_FILE} in ${archive} ${problem}`);
    }
    const index = new ArtifactIndex();
    for (const entry of parsed.data.artifacts ?? []) index.add(entry);
    return index;
  }

  /** A tag moves to the new entry; the manifest that had it is no longer listed, unless it has another name. */
  add(entry: IndexEntry): void {
    const entries = this.#repositories.get(entry.repository) ?? new Map<string, IndexEntry>();
    this.#repositories.set(entry.repository, entries);
    entries.set(entry.tag || entry.digest, entry);
  }

  find(repository: string, reference: string): IndexEntry | undefined {
    const entries = this.#repositories.get(repository);
    const named = entries?.get(reference);
    if (named || !reference.includes(':')) return named;
    for (const entry of entries?.values() ?? []) if (entry.digest === reference) return entry;
    return undefined;
  }

  repositories(): string[] {
    return [...this.#repositories.keys()].sort(compareText);
  }

  entriesOf(repository: string): IndexEntry[] {
    const entries = [...(this.#repositories.get(repository) ?? [])];
    return entries.sort(([a], [b]) => compareText(a, b)).map(([, entry]) => entry);
  }

  entries(): IndexEntry[] {
    return this.repositories().flatMap((repository) => this.entriesOf(repository));
  }

  /** Sorted, so that the same content gives the same bytes. */
  serialise(): string {
    const artifacts = this.entries().map(({ repository, tag, digest, mediaType }) => ({
      repository,
      tag,
      digest,
      mediaType,
    }));
    return JSON.stringify({ schemaVersion: 1, artifacts });
  }
}
