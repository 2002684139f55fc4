// Signatures, attestations and SBOMs of an image. They are attached in three ways: as referrers, through an index
// under the tag `sha256-<hex>` where a registry has no referrers API, and under cosign's tags `sha256-<hex>.<kind>`.
import { Memo, all } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { compareText, stableJson } from '../base/json.js';
import { assembledSource, type Artifact } from './artifact.js';
import { createManifest, type Manifest, type OciDescriptor } from './manifest.js';
import { isWithheld } from './registry/refusals.js';
import { blobIn, type Source, type Store } from './store.js';

const COSIGN_KINDS = ['sig', 'att', 'sbom'];
const INDEX_UPDATE_TRIES = 5;

export interface Attachment extends Artifact {
  /** Set for cosign's tags; a referrer is found through its subject. */
  readonly tag?: string;
}

/** The digest of the manifest that a tag of either kind belongs to. */
export function subjectOfTag(tag: string): string | undefined {
  return /^(sha256-[0-9a-f]{64})(?:\.(?:sig|att|sbom))?$/.exec(tag)?.[1]?.replace('-', ':');
}

function fallbackTag(digest: string): string {
  return digest.replace(':', '-').slice(0, 'sha256-'.length + 64);
}

/** Finds what is attached to manifests. In an archive, one listing spares four searches per manifest. */
export class EvidenceFinder {
  readonly #tags = new Memo<ReadonlySet<string>>();

  async attachedTo(digest: string, source: Source): Promise<Attachment[]> {
    const base = fallbackTag(digest);
    const tags = await this.#tagsOf(source);
    const readTag = async (tag: string): Promise<Manifest | undefined> =>
      tags && !tags.has(tag) ? undefined : source.readManifest(tag);
    const [referrers, fallback, tagged] = await all([
      source.referrers?.(digest),
      readTag(base),
      all(COSIGN_KINDS.map((kind) => `${base}.${kind}`).map(async (tag) => ({ tag, root: await readTag(tag) }))),
    ]);
    const listed = new Set([...(referrers ?? []), ...(fallback?.manifests ?? [])].map((entry) => entry.digest));
    const untagged = await all(
      [...listed].map(async (referrer) => ({ tag: undefined, root: await source.readManifest(referrer) })),
    );
    // A listing may outlive what it lists.
    return [...tagged, ...untagged].flatMap(({ tag, root }) =>
      root && (tag || root.subject?.digest === digest) ? [{ source, root, tag }] : [],
    );
  }

  /** A registry is asked for each tag: a pull-through cache lists only those that it has served so far. */
  async #tagsOf(source: Source): Promise<ReadonlySet<string> | undefined> {
    return source.remote ? undefined : this.#tags.get(source.name, async () => new Set(await source.tags()));
  }
}

/**
 * Under cosign's tags each layer is one signature. Those that only the target has must not be lost. Gives
 * `undefined` where the target has these signatures already, and lets nobody read what its tag names.
 */
export async function withSignaturesOfTarget(attachment: Attachment, target: Store): Promise<Artifact | undefined> {
  const { source, root, tag } = attachment;
  let present: Manifest | undefined;
  try {
    present = tag && !tag.endsWith('.sbom') ? await target.readManifest(tag) : undefined;
  } catch (error) {
    if (isWithheld(error) && (await target.resolve(root.descriptor.digest))) return undefined;
    throw error;
  }
  const keyOf = ({ digest, annotations }: OciDescriptor): string => stableJson([digest, annotations]);
  const incoming = new Set(root.layers?.map(keyOf));
  const own = present?.layers?.filter((layer) => !incoming.has(keyOf(layer))) ?? [];
  if (!present || own.length === 0) return attachment;
  const hasAll = new Set(present.layers?.map(keyOf)).size === own.length + incoming.size;
  const { config, annotations, layers = [] } = root;
  const merged = hasAll
    ? present
    : createManifest({ config, layers: [...layers, ...own], annotations }, root.descriptor.mediaType);
  const blobs = [...own, ...(present.config ? [present.config] : [])].map((blob) => blobIn(target, blob));
  return { root: merged, source: assembledSource(source.name, { manifests: [merged], blobs }, source) };
}

/** Keeps the fallback index for a registry without the referrers API. Writers can race, so the result is read back. */
export async function listAsReferrer(
  store: Store,
  referrer: Manifest,
  subject: string,
  dryRun: boolean,
): Promise<'listed' | 'present'> {
  const tag = fallbackTag(subject);
  const { descriptor, artifactType, config, annotations } = referrer;
  for (let tries = 0; tries <= INDEX_UPDATE_TRIES; tries++) {
    const entries = (await store.readManifest(tag))?.manifests ?? [];
    if (entries.some(({ digest }) => digest === descriptor.digest)) return tries === 0 ? 'present' : 'listed';
    if (dryRun) return 'listed';
    const manifests = [...entries, { ...descriptor, artifactType: artifactType ?? config?.mediaType, annotations }];
    await store.writeManifest(
      createManifest({ manifests: manifests.sort((a, b) => compareText(a.digest, b.digest)) }),
      tag,
    );
  }
  throw new PipelineError(
    'CONFLICT',
    `${store.name}:${tag} keeps being overwritten by another writer. Run the command again.`,
  );
}
