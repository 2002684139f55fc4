import type { ByteStream } from '../../base/streams/bytes.js';
import { Meter, digestOf } from '../../base/streams/digest.js';
import { openTarTree } from '../../base/files/tree.js';
import { readFileStream } from '../../base/files/files.js';
import { gzip } from '../../base/streams/gzip.js';
import type { Task } from '../../base/task.js';
import type { Artifact } from '../../oci/artifact.js';
import { artifactSetType, layoutFlavourOf, readLayout, writeLayout } from '../../oci/layout.js';
import { blobOfBytes, checkedBlob, despiteDamage, type Blob, type Source } from '../../oci/store.js';

interface Hinted {
  /** `repository[:tag]`: where an OCI artifact goes below a target registry. OCM calls it `referenceName`. */
  readonly hint?: string;
  /** `host/repository[:tag]`: where an image lay before it was first copied. Its access keeps that for `localize`. */
  readonly originalReference?: string;
}

export interface BlobContent extends Hinted {
  readonly kind: 'blob';
  readonly mediaType: string;
  readonly blob: Blob;
  /** The artifact that it is a layer of. For a chart in a registry, the v2 CLI records the digest of that. */
  readonly whole?: ArtifactContent;
}

export interface ArtifactContent extends Hinted, Artifact {
  readonly kind: 'artifact';
  /** Where its signatures, attestations and SBOMs may be. */
  readonly evidence?: readonly Source[];
  /** The blob that it was unpacked from. */
  readonly packed?: BlobContent;
}

/** What a resource or source consists of, wherever it came from. */
export type Content = BlobContent | ArtifactContent;

/** For content whose digest is not known before it has been read. It is kept on disk until the run ends. */
export async function spooledBlob(task: Task, stream: ByteStream, what: string): Promise<Blob> {
  const meter = new Meter();
  const file = await task.spool(meter.through(stream));
  return checkedBlob(meter.result(), () => readFileStream(file), what);
}

export function smallBlob(content: Uint8Array | string): Blob {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return blobOfBytes({ digest: digestOf(bytes), size: bytes.length }, bytes);
}

export function tagOf({ hint }: Content): string | undefined {
  return /:([^:/]+)$/.exec(hint?.replace(/@.*/, '') ?? '')?.[1];
}

/** Whether a blob is an OCI artifact packed into a tar. */
export function isPackedArtifact(content: Pick<BlobContent, 'mediaType'>): boolean {
  return layoutFlavourOf(content.mediaType) !== undefined;
}

/** A packed artifact is read to be opened, before anyone copies or checks its blobs. This chooses how. */
export function withPackedBlob(content: Content, via: (blob: Blob) => Blob): Content {
  return content.kind === 'blob' && isPackedArtifact(content) ? { ...content, blob: via(content.blob) } : content;
}

/** Opens an OCI layout or ArtifactSet file, which stays open until the step ends. */
export async function openLayoutFile(
  task: Task,
  file: string,
  what: string,
): Promise<ArtifactContent & { readonly tag?: string }> {
  const tree = await task.lease({
    key: `layout ${file}`,
    open: () => openTarTree(task, file, what),
    close: (opened) => opened.close(),
    graceMs: 0,
  });
  const artifact = await (await readLayout(tree)).main();
  return { kind: 'artifact', ...artifact, evidence: [artifact.source] };
}

const unpacked = new WeakMap<Blob, Promise<ArtifactContent>>();

export function unpackArtifact(task: Task, content: BlobContent): Promise<ArtifactContent> {
  const unpack = async (): Promise<ArtifactContent> => {
    const { tag, ...artifact } = await openLayoutFile(
      task,
      await despiteDamage(content.blob.origin, () => task.spool(content.blob.open())),
      `the artifact in blob ${content.blob.digest}`,
    );
    const lacksTag = tag !== undefined && content.hint !== undefined && !/[:@]/.test(content.hint);
    const hint = lacksTag ? `${content.hint}:${tag}` : content.hint;
    return { ...artifact, hint, packed: content, originalReference: content.originalReference };
  };
  const result = unpacked.get(content.blob) ?? unpack();
  unpacked.set(content.blob, result);
  return result;
}

/** Content as one blob, which is how the legacy CLI hands it to a plugin. */
export async function packedBlobOf(task: Task, content: Content): Promise<BlobContent> {
  return content.kind === 'blob' ? content : (content.packed ?? packArtifactSet(task, content));
}

/** The form that the legacy CLI can sign in place. */
export async function packArtifactSet(task: Task, content: ArtifactContent): Promise<BlobContent> {
  const blob = await spooledBlob(
    task,
    gzip(writeLayout(content, { flavour: 'artifactSet', tag: tagOf(content) }), 1),
    'an artifact set',
  );
  const { hint, originalReference } = content;
  return { kind: 'blob', mediaType: artifactSetType(content.root), blob, hint, originalReference };
}
