// An OCI artifact as one tar: an OCI image layout, or the OCM CLI's ArtifactSet, which differs in its blob names.
import type { ByteStream } from '../base/streams/bytes.js';
import { InputError, PipelineError } from '../base/errors.js';
import type { FileTree } from '../base/files/tree.js';
import { compareText } from '../base/json.js';
import { tarFile, writeTar, type TarEntry } from '../base/tar/writer.js';
import { distinctBlobs, manifestsOf, type Artifact } from './artifact.js';
import { createManifest, parseManifest, type Manifest, type OciDescriptor } from './manifest.js';
import { MANIFEST_TYPES, REF_NAME_ANNOTATION } from './media-types.js';
import { isDigest, readVerified, requireManifest, type Source } from './store.js';
import { BlobFiles, flatBlobName, nestedBlobName, readTreeDocument } from './tree-source.js';

export const OCI_LAYOUT_TYPE = 'application/vnd.ocm.software.oci.layout.v1+tar';
const MAIN_ANNOTATION = 'software.ocm/main';
const TAGS_ANNOTATION = 'software.ocm/tags';

export type LayoutFlavour = 'layout' | 'artifactSet';

/** Which kind of packed artifact a media type stands for, if any. */
export function layoutFlavourOf(mediaType: string): LayoutFlavour | undefined {
  const plain = mediaType.replace(/\+gzip$/, '');
  if (plain === OCI_LAYOUT_TYPE) return 'layout';
  return MANIFEST_TYPES.some((type) => plain === type.replace(/\+json$/, '+tar')) ? 'artifactSet' : undefined;
}

export function artifactSetType(root: Manifest): string {
  return root.descriptor.mediaType.replace(/\+json$/, '+tar+gzip');
}

export interface Layout extends Source {
  /** The one artifact that the layout is about, with its tag if it has one. */
  main(): Promise<Artifact & { readonly tag?: string }>;
}

export async function readLayout(tree: FileTree): Promise<Layout> {
  const bytes =
    (await readTreeDocument(tree, 'index.json')) ?? (await readTreeDocument(tree, 'artifact-descriptor.json'));
  if (!bytes) throw new PipelineError('CORRUPT_DATA', `${tree.name} is not an OCI layout: it has no index.json.`);
  const index = parseManifest(bytes, `the index of ${tree.name}`);
  const entries = index.manifests ?? [];
  const files = new BlobFiles(
    tree.name,
    async (digest) => (await tree.file(nestedBlobName(digest))) ?? tree.file(flatBlobName(digest)),
  );
  const entryFor = (reference: string): OciDescriptor | undefined =>
    entries.find((entry) => entry.digest === reference || tagsOf(entry).includes(reference));

  const layout: Layout = {
    name: tree.name,
    async readManifest(reference) {
      const entry = entryFor(reference);
      return entry || isDigest(reference)
        ? files.readManifest(entry?.digest ?? reference, entry?.mediaType)
        : undefined;
    },
    hasBlob: (blob) => files.has(blob),
    readBlob: (blob, offset) => files.read(blob, offset),
    tags: async () => entries.flatMap(tagsOf),
    async referrers(digest) {
      const found: OciDescriptor[] = [];
      for (const entry of entries) {
        if ((await layout.readManifest(entry.digest))?.subject?.digest === digest) found.push(entry);
      }
      return found;
    },
    async main() {
      const declared = index.annotations?.[MAIN_ANNOTATION];
      const entry = (declared && entryFor(declared)) || (await soleArtifact(layout, entries));
      return { source: layout, root: await requireManifest(layout, entry.digest), tag: tagsOf(entry)[0] };
    },
  };
  return layout;
}

function tagsOf({ annotations = {} }: OciDescriptor): string[] {
  const names = [...(annotations[TAGS_ANNOTATION]?.split(',') ?? []), annotations[REF_NAME_ANNOTATION] ?? ''];
  // Some tools put the whole image name there.
  const tags = names.map((name) => name.replace(/@.*/, '').replace(/^.*:(?=[^/]*$)/, ''));
  return [...new Set(tags.filter(Boolean))];
}

async function soleArtifact(layout: Source, entries: readonly OciDescriptor[]): Promise<OciDescriptor> {
  const isEvidence = (entry: OciDescriptor): boolean =>
    tagsOf(entry).some((tag) => /^sha(256|512)-[0-9a-f]{64}/.test(tag));
  const manifests = await Promise.all(entries.map((entry) => layout.readManifest(entry.digest)));
  const nested = new Set(manifests.flatMap((manifest) => manifest?.manifests?.map(({ digest }) => digest) ?? []));
  const tagged = entries.filter((entry) => tagsOf(entry).length > 0 && !isEvidence(entry));
  const roots = entries.filter(
    (entry, at) => !nested.has(entry.digest) && !isEvidence(entry) && !manifests[at]?.subject,
  );
  for (const candidates of [entries, tagged, roots]) {
    if (candidates[0] && new Set(candidates.map(({ digest }) => digest)).size === 1) return candidates[0];
  }
  const names = entries.map((entry) => tagsOf(entry)[0] ?? entry.digest).join(', ') || 'none';
  throw new InputError(`${layout.name} must hold one artifact, but holds: ${names}. Export the wanted one alone.`);
}

export interface LayoutOptions {
  readonly flavour: LayoutFlavour;
  readonly tag?: string;
  /** Further artifacts of the same source, such as signatures. */
  readonly companions?: readonly { readonly root: Manifest; readonly tag?: string }[];
}

/** The files of a layout, in a fixed order. */
export async function layoutEntries(
  artifact: Artifact,
  { flavour, tag, companions = [] }: LayoutOptions,
): Promise<TarEntry[]> {
  const { source } = artifact;
  const isSet = flavour === 'artifactSet';
  const roots = [{ root: artifact.root, tag }, ...companions];
  const reached = (await Promise.all(roots.map(({ root }) => manifestsOf({ source, root })))).flat();
  const manifests = [...new Map(reached.map((manifest) => [manifest.descriptor.digest, manifest])).values()];
  const named = roots.map(({ root, tag: name }) => ({
    ...root.descriptor,
    annotations: name ? { [REF_NAME_ANNOTATION]: name, ...(isSet && { [TAGS_ANNOTATION]: name }) } : undefined,
  }));
  // The legacy CLI finds a nested manifest only if the index lists it too.
  const nested = manifests
    .map(({ descriptor }) => descriptor)
    .filter(({ digest }) => !named.some((entry) => entry.digest === digest));
  const index = createManifest({
    manifests: isSet ? [...nested, ...named] : named,
    annotations: isSet ? { [MAIN_ANNOTATION]: artifact.root.descriptor.digest } : undefined,
  });
  const nameOf = isSet ? flatBlobName : nestedBlobName;
  const blobs: TarEntry[] = [
    ...manifests.map(({ descriptor, bytes }) => tarFile(nameOf(descriptor.digest), bytes)),
    ...distinctBlobs(manifests).map((blob): TarEntry => ({
      type: 'file',
      name: nameOf(blob.digest),
      size: blob.size,
      open: () => readVerified(source, blob),
    })),
  ];
  return [
    tarFile('index.json', index.bytes),
    tarFile('oci-layout', '{"imageLayoutVersion":"1.0.0"}'),
    { type: 'directory', name: 'blobs' },
    ...blobs.sort((a, b) => compareText(a.name, b.name)),
  ];
}

export async function* writeLayout(artifact: Artifact, options: LayoutOptions): ByteStream {
  yield* writeTar(await layoutEntries(artifact, options));
}
