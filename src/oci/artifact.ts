import { all } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import { blobsOf, isForeign, type Manifest, type OciDescriptor } from './manifest.js';
import { isManifestType } from './media-types.js';
import { formatPlatform } from './platform.js';
import { missingBlob, referenceIn, type Blob, type Source } from './store.js';

/** An image, a chart or any other OCI artifact: a manifest, and the store that holds what it points to. */
export interface Artifact {
  readonly source: Source;
  readonly root: Manifest;
}

/** What an index points to that is itself a manifest. */
export function childrenOf(manifest: Manifest): OciDescriptor[] {
  return (manifest.manifests ?? []).filter((child) => isManifestType(child.mediaType));
}

/** An index may also point straight to blobs, as BuildKit's caches do. */
export function ownBlobsOf(manifest: Manifest): OciDescriptor[] {
  return [...blobsOf(manifest), ...(manifest.manifests ?? []).filter((child) => !isManifestType(child.mediaType))];
}

/** Every manifest of an artifact once, children before their parents. */
export async function manifestsOf({ source, root }: Artifact): Promise<Manifest[]> {
  const loaded = new Map([[root.descriptor.digest, root]]);
  for (let level = [root], depth = 0; level.length > 0; depth++) {
    if (depth > limits.referenceDepth)
      throw limitExceeded(`${source.name} nests indexes more than ${limits.referenceDepth} deep.`);
    const wanted = new Map(level.flatMap(childrenOf).map((child) => [child.digest, child]));
    const unread = [...wanted.values()].filter(({ digest }) => !loaded.has(digest));
    level = await all(unread.map((child) => requireChild(source, child)));
    for (const manifest of level) loaded.set(manifest.descriptor.digest, manifest);
  }
  const ordered = new Set<Manifest>();
  const visit = (manifest: Manifest | undefined): void => {
    if (!manifest || ordered.has(manifest)) return;
    for (const child of childrenOf(manifest)) visit(loaded.get(child.digest));
    ordered.add(manifest);
  };
  visit(root);
  return all([...ordered].map((manifest) => withHeldLayers(source, manifest)));
}

/** An index's digest covers all of its platforms, so one that lacks some is not whole. */
export async function requireChild(source: Source, child: OciDescriptor): Promise<Manifest> {
  const manifest = await source.readManifest(child.digest);
  if (manifest) return manifest;
  throw new PipelineError(
    'NOT_FOUND',
    `its index lists ${describeChild(child)}, but ${referenceIn(source, child.digest)} does not exist. ` +
      'If it was lost, copy the image there again. If only some platforms were kept, as a filtered mirror does, ' +
      'choose among them: with "platform" for "download", or with "platforms" in an ociArtifact input. ' +
      '"verify" takes it with "allow-missing-platforms".',
  );
}

export function describeChild({ platform, digest }: OciDescriptor): string {
  return !platform?.os
    ? `the manifest ${digest}`
    : platform.os === 'unknown'
      ? 'an attestation'
      : formatPlatform(platform);
}

/** A foreign layer is a part like any other wherever it is held, so it travels, is checked and is kept. */
export async function withHeldLayers(source: Source, manifest: Manifest): Promise<Manifest> {
  const foreign = manifest.layers?.filter(isForeign) ?? [];
  if (foreign.length === 0) return manifest;
  const areHeld = await all(foreign.map(async (layer) => source.leavesOut?.(layer.digest) || source.hasBlob(layer)));
  return { ...manifest, heldForeign: new Set(foreign.filter((_, at) => areHeld[at]).map(({ digest }) => digest)) };
}

export function distinctBlobs(manifests: readonly Manifest[]): OciDescriptor[] {
  return [...new Map(manifests.flatMap(ownBlobsOf).map((blob) => [blob.digest, blob])).values()];
}

/** A source for an artifact that was just put together. What it does not hold, it asks `fallback` for. */
export function assembledSource(
  name: string,
  parts: { readonly manifests: readonly Manifest[]; readonly blobs?: readonly Blob[] },
  fallback?: Source,
): Source {
  const manifests = new Map(parts.manifests.map((manifest) => [manifest.descriptor.digest, manifest]));
  const blobs = new Map(parts.blobs?.map((blob) => [blob.digest, blob]));
  return {
    name,
    remote: blobs.size === 0 ? fallback?.remote : undefined,
    readManifest: async (reference) => manifests.get(reference) ?? fallback?.readManifest(reference),
    hasBlob: async (blob) => blobs.has(blob.digest) || ((await fallback?.hasBlob(blob)) ?? false),
    async *readBlob(blob, offset) {
      const bytes = blobs.get(blob.digest)?.open(offset) ?? fallback?.readBlob(blob, offset);
      if (!bytes) throw missingBlob({ name }, blob.digest);
      yield* bytes;
    },
    tags: async () => [],
    referrers: fallback?.referrers?.bind(fallback),
  };
}
