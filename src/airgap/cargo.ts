// Decides what goes into a bundle: all that was recorded, less what the far side has.
import { mapLimited } from '../base/async/concurrency.js';
import { compareText } from '../base/json.js';
import { formatId, targetOf } from '../descriptor/model.js';
import { manifestsOf, ownBlobsOf, withHeldLayers } from '../oci/artifact.js';
import { ArtifactIndex } from '../oci/ctf/artifact-index.js';
import { missingBlob, requireManifest, type Blob } from '../oci/store.js';
import { createSummary, type BaseVersion, type BundleSummary } from '../repository/bundle/summary.js';
import { VERSIONS_AT_ONCE } from '../repository/repository.js';
import { manifestKey, type Inventory } from './inventory.js';
import { expectedEntry, type Receipt } from './receipt.js';
import type { Recording } from './recording.js';

export interface Cargo {
  /** The versions in the bundle, children first. Without any, there is nothing new. */
  readonly versions: readonly Inventory[];
  readonly indexText: string;
  readonly summary: BundleSummary;
  /** Sorted by digest. */
  readonly blobs: readonly Blob[];
  /** The digests of those blobs that are manifests. */
  readonly manifests: ReadonlySet<string>;
  /** What the far side has already. */
  readonly leftOut: readonly Blob[];
}

export async function chooseCargo(
  recording: Recording,
  inventories: readonly Inventory[],
  held: Receipt,
): Promise<Cargo> {
  const versions = travelling(inventories, held);
  const { index, manifests, parts } = await withOnly(recording, inventories, versions);
  // Descriptors and manifests always travel, so that a delta's signatures can be checked anywhere.
  const content = new Set(versions.flatMap(({ blobs }) => [...blobs.keys()]));
  const isLeftOut = (digest: string): boolean =>
    content.has(digest) && !manifests.has(digest) && !!held.holderOf(digest);
  const blobOf = (digest: string): Blob => {
    const blob = recording.blobs.get(digest);
    if (!blob) throw missingBlob(recording.repository, digest);
    return blob;
  };
  const digests = [...new Set([...manifests, ...parts])].sort();
  const omitted = digests.filter(isLeftOut);
  const indexText = index.serialise();
  return {
    versions,
    indexText,
    summary: createSummary(indexText, baseOf(omitted, held)),
    blobs: digests.filter((digest) => !isLeftOut(digest)).map(blobOf),
    manifests,
    leftOut: omitted.map(blobOf),
  };
}

/** A changed version travels with all above and below it: only its root's signature may vouch for it. */
function travelling(childrenFirst: readonly Inventory[], held: Receipt): Inventory[] {
  const idOf = ({ version }: Inventory): string => formatId(version.descriptor);
  const childrenOf = ({ version }: Inventory): string[] => version.descriptor.references.map(targetOf).map(formatId);
  const chosen = new Set<string>();
  for (const inventory of childrenFirst) {
    if (!held.covers(expectedEntry(inventory)) || childrenOf(inventory).some((child) => chosen.has(child)))
      chosen.add(idOf(inventory));
  }
  for (const inventory of childrenFirst.toReversed()) {
    if (chosen.has(idOf(inventory))) for (const child of childrenOf(inventory)) chosen.add(child);
  }
  return childrenFirst.filter((inventory) => chosen.has(idOf(inventory)));
}

/** The recorded index without what only the other versions use, and the digests that it then leads to. */
async function withOnly(
  { repository, index: recorded }: Recording,
  inventories: readonly Inventory[],
  chosen: readonly Inventory[],
): Promise<{ index: ArtifactIndex; manifests: Set<string>; parts: Set<string> }> {
  const [ofAny, ofChosen] = [await manifestKeysOf(inventories), await manifestKeysOf(chosen)];
  const kept = { index: new ArtifactIndex(), manifests: new Set<string>(), parts: new Set<string>() };
  for (const entry of recorded.entries()) {
    const store = repository.site.store(entry.repository);
    const key = manifestKey(store, entry.digest);
    if (ofAny.has(key) && !ofChosen.has(key)) continue;
    kept.index.add(entry);
    kept.manifests.add(entry.digest);
    const manifest = await requireManifest(store, entry.tag ?? entry.digest);
    for (const { digest } of ownBlobsOf(await withHeldLayers(store, manifest))) kept.parts.add(digest);
  }
  return kept;
}

async function manifestKeysOf(inventories: readonly Inventory[]): Promise<Set<string>> {
  const keys = await mapLimited(
    inventories,
    VERSIONS_AT_ONCE,
    async ({ version: { store, manifestDigest }, manifests }) => {
      const own = await manifestsOf({ source: store, root: await requireManifest(store, manifestDigest) });
      return [...manifests, ...own.map(({ descriptor }) => manifestKey(store, descriptor.digest))];
    },
  );
  return new Set(keys.flat());
}

function baseOf(omitted: readonly string[], held: Receipt): BaseVersion[] {
  const base = new Map<string, BaseVersion>();
  for (const digest of omitted) {
    const holder = held.holderOf(digest);
    if (!holder) continue;
    const { name, version, bundle } = holder;
    const entry = base.get(formatId(holder)) ?? { name, version, bundle, blobs: [] };
    base.set(formatId(holder), entry);
    entry.blobs.push(digest);
  }
  return [...base].sort(([a], [b]) => compareText(a, b)).map(([, entry]) => entry);
}
