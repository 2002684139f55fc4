// How a component version is laid out as an OCI artifact.
import * as z from 'zod';
import { collect } from '../base/streams/bytes.js';
import { PipelineError } from '../base/errors.js';
import { stableJson, tryParseJson } from '../base/json.js';
import { limits } from '../base/limits.js';
import { SourceText, decodeText } from '../base/text/source-text.js';
import { inMemory, listTar } from '../base/tar/reader.js';
import { tarFile, writeTar } from '../base/tar/writer.js';
import { parseDescriptor, stringifyDescriptor } from '../descriptor/codec.js';
import { identitiesOf, type Identity } from '../descriptor/identity.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { formatId, type ArtifactKind, type Descriptor } from '../descriptor/model.js';
import { isVersion } from '../descriptor/names.js';
import { createManifest, describeBytes, type Manifest, type OciDescriptor } from '../oci/manifest.js';
import { isManifestType } from '../oci/media-types.js';
import { blobOfBytes, readDocument, requireManifest, type Blob, type Source } from '../oci/store.js';

export const COMPONENTS_FOLDER = 'component-descriptors';
const CONFIG_TYPE = 'application/vnd.ocm.software.component.config.v1+json';
const CONFIG_TYPES = [
  CONFIG_TYPE,
  'application/vnd.gardener.cloud.cnudie.component.config.v1+json',
  'application/vnd.oci.gardener.cloud.cnudie.component-descriptor-metadata.config.v2+json',
];
const LAYER_TYPE = 'application/vnd.ocm.software.component-descriptor.v2+yaml+tar';
const ANY_LAYER_TYPE = /^application\/vnd\.(?:ocm\.software|(?:oci\.)?gardener\.cloud\.cnudie)\.component-descriptor\./;
const CREATOR = 'software.ocm.creator';
const DESCRIPTOR_FILE = 'component-descriptor.yaml';

const configSchema = z.object({
  componentDescriptorLayer: z.object({ mediaType: z.string(), digest: z.string(), size: z.int() }),
});

export function tagOfVersion(version: string): string {
  return version.replace('+', '.build-');
}

/** A version may itself hold `.build-`, before or after its `+`. Each reading leads back to the same tag. */
export function versionOfTag(tag: string): string {
  const readings = [...tag.matchAll(/\.build-/g)].map(
    ({ 0: mark, index }) => `${tag.slice(0, index)}+${tag.slice(index + mark.length)}`,
  );
  return readings.findLast(isVersion) ?? tag;
}

export interface StoredVersion {
  readonly descriptor: Descriptor;
  /** The layers and embedded manifests, by digest. */
  readonly parts: ReadonlyMap<string, OciDescriptor>;
  /** The manifest's config, if it was known without reading it. The OCM CLIs do read it, so it must be there. */
  readonly unreadConfig?: Blob;
  /** The program that says it wrote this copy. */
  readonly writer?: string;
}

/** `undefined` if the manifest is something other than a component version. */
export async function decodeVersion(source: Source, root: Manifest, what: string): Promise<StoredVersion | undefined> {
  const [first, ...embedded] = root.manifests ?? [];
  const manifest = first ? await requireManifest(source, first.digest) : root;
  if (!manifest.config || !CONFIG_TYPES.includes(manifest.config.mediaType)) return undefined;

  const { layer, unreadConfig } = await descriptorLayer(source, manifest, manifest.config, what);
  let bytes = await readDocument(source, layer);
  if (layer.mediaType.endsWith('+tar')) {
    const file = (await listTar(inMemory(bytes), `the descriptor of ${what}`)).find(
      ({ name }) => name === DESCRIPTOR_FILE,
    );
    if (!file) throw new PipelineError('CORRUPT_DATA', `the descriptor layer of ${what} holds no ${DESCRIPTOR_FILE}.`);
    bytes = await collect(file.open(), limits.documentBytes, what);
  }
  return {
    descriptor: parseDescriptor(new SourceText(what, decodeText(bytes, what))),
    parts: new Map([...(manifest.layers ?? []), ...embedded].map((part) => [part.digest, part])),
    unreadConfig,
    writer: manifest.annotations?.[CREATOR],
  };
}

/** Always through the config, as the OCM CLIs do: every reader must see the same descriptor. */
async function descriptorLayer(
  source: Source,
  manifest: Manifest,
  config: OciDescriptor,
  what: string,
): Promise<{ layer: OciDescriptor; unreadConfig?: Blob }> {
  const [first] = manifest.layers ?? [];
  // The config is nearly always these very bytes, and then its digest says so without a request.
  if (
    first &&
    ANY_LAYER_TYPE.test(first.mediaType) &&
    describeBytes(CONFIG_TYPE, configFor(first)).digest === config.digest
  )
    return { layer: first, unreadConfig: blobOfBytes(config, configFor(first)) };
  const parsed = configSchema.safeParse(tryParseJson((await readDocument(source, config)).toString()));
  if (!parsed.success) throw new PipelineError('CORRUPT_DATA', `the config of ${what} does not point to a descriptor.`);
  return { layer: parsed.data.componentDescriptorLayer };
}

function configFor({ mediaType, digest, size }: OciDescriptor): Buffer {
  return Buffer.from(JSON.stringify({ componentDescriptorLayer: { mediaType, digest, size } }));
}

export interface EncodedVersion {
  readonly blobs: readonly Blob[];
  /** The last one gets the tag. */
  readonly manifests: readonly Manifest[];
}

export async function encodeVersion({ descriptor, parts }: StoredVersion): Promise<EncodedVersion> {
  const tar = writeTar([tarFile(DESCRIPTOR_FILE, stringifyDescriptor(descriptor))]);
  const layerBytes = await collect(tar, limits.documentBytes, `the descriptor of ${formatId(descriptor)}`);
  const layer = describeBytes(LAYER_TYPE, layerBytes);
  const configBytes = configFor(layer);
  const config = describeBytes(CONFIG_TYPE, configBytes);

  const annotations = { 'software.ocm.componentversion': formatId(descriptor), [CREATOR]: 'ocm-pipeline' };
  const used = usedParts(descriptor, parts);
  const embedded = used.filter(({ mediaType }) => isManifestType(mediaType));
  const manifest = createManifest({
    config,
    layers: [layer, ...used.filter(({ mediaType }) => !isManifestType(mediaType))],
    annotations,
  });
  const index =
    embedded.length > 0 ? [createManifest({ manifests: [manifest.descriptor, ...embedded], annotations })] : [];
  return { blobs: [blobOfBytes(layer, layerBytes), blobOfBytes(config, configBytes)], manifests: [manifest, ...index] };
}

/** The parts that local accesses point to, each annotated with the elements that use it. */
function usedParts(descriptor: Descriptor, parts: StoredVersion['parts']): OciDescriptor[] {
  const users = new Map<OciDescriptor, { kind: ArtifactKind; identity: Identity }[]>();
  for (const [kind, elements] of [
    ['resource', descriptor.resources],
    ['source', descriptor.sources],
  ] as const) {
    const identities = identitiesOf(elements);
    for (const [index, { access, version }] of elements.entries()) {
      for (const part of localDigestsOf(access).flatMap((digest) => parts.get(digest) ?? [])) {
        const known = users.get(part) ?? [];
        users.set(part, known);
        known.push({ kind, identity: { ...identities[index], version } });
      }
    }
  }
  return Array.from(users, ([{ mediaType, digest, size, platform }, elements]) => ({
    ...{ mediaType, digest, size, platform },
    annotations: { 'software.ocm.artifact': stableJson(elements) },
  }));
}
