import * as z from 'zod';
import { DIGEST_PATTERN, digestMismatch, digestOf, splitDigest } from '../base/streams/digest.js';
import { PipelineError } from '../base/errors.js';
import { otherKindOf } from '../base/files/kinds.js';
import { formatPath, isObject, tryParseJson } from '../base/json.js';
import { OCI_INDEX, OCI_MANIFEST, isManifestType } from './media-types.js';

export type Annotations = Record<string, string>;

export interface Platform {
  readonly os?: string;
  readonly architecture?: string;
  readonly variant?: string;
}

/** A pointer to a blob or a manifest. */
export interface OciDescriptor {
  readonly mediaType: string;
  readonly digest: string;
  readonly size: number;
  readonly artifactType?: string;
  readonly annotations?: Annotations;
  readonly platform?: Platform;
  readonly urls?: string[];
}

export interface ManifestFields {
  readonly artifactType?: string;
  readonly config?: OciDescriptor;
  readonly layers?: readonly OciDescriptor[];
  readonly manifests?: readonly OciDescriptor[];
  readonly subject?: OciDescriptor;
  readonly annotations?: Annotations;
}

/** An image manifest or an index. The bytes are what is copied; the fields are only read. */
export interface Manifest extends ManifestFields {
  readonly descriptor: OciDescriptor;
  readonly bytes: Buffer;
  /** The digests of its foreign layers that the source holds. Only `manifestsOf` finds that out. */
  readonly heldForeign?: ReadonlySet<string>;
}

/** Go programs write `null` for what is absent. */
function optional<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return z.preprocess((value) => value ?? undefined, schema.optional()).optional();
}

const annotationsSchema = z.record(
  z.string(),
  z.preprocess((value) => value ?? '', z.string()),
);

const descriptorSchema = z.looseObject({
  mediaType: z.string().default('application/octet-stream'),
  digest: z.string().regex(DIGEST_PATTERN),
  size: z.int().nonnegative(),
  artifactType: optional(z.string()),
  annotations: optional(annotationsSchema),
  platform: optional(
    z.looseObject({ os: optional(z.string()), architecture: optional(z.string()), variant: optional(z.string()) }),
  ),
  urls: optional(z.array(z.string())),
});

const manifestSchema = z.object({
  mediaType: optional(z.string()),
  artifactType: optional(z.string()),
  config: optional(descriptorSchema),
  layers: optional(z.array(descriptorSchema)),
  manifests: optional(z.array(descriptorSchema)),
  subject: optional(descriptorSchema),
  annotations: optional(annotationsSchema),
});

/** Checks the bytes against the digest, if one is expected. `mediaType` serves a manifest that names none. */
export function parseManifest(
  bytes: Buffer,
  what: string,
  expected: { digest?: string; mediaType?: string } = {},
): Manifest {
  const digest = digestOf(bytes, expected.digest ? splitDigest(expected.digest).hash : 'sha256');
  const json = tryParseJson(bytes.toString());
  // Before the digest is compared: that of a signed schema 1 manifest is taken without its signatures.
  if (isObject(json) && json.schemaVersion === 1) {
    const cure = 'Convert the image with a tool that still reads it, such as "skopeo copy --format v2s2".';
    throw new PipelineError('UNSUPPORTED', `${what} is a Docker schema 1 manifest, which is obsolete. ${cure}`);
  }
  const kind = json === undefined && otherKindOf(bytes);
  if (kind) throw new PipelineError('CORRUPT_DATA', `${what} is no manifest: it is ${kind}.`);
  if (expected.digest && digest !== expected.digest) throw digestMismatch(what, expected.digest, digest);
  const parsed = manifestSchema.safeParse(json);
  if (!parsed.success) {
    const place = formatPath(parsed.error.issues[0]?.path.filter((key) => typeof key !== 'symbol') ?? []);
    throw new PipelineError(
      'CORRUPT_DATA',
      `${what} is not a valid OCI manifest${place ? ` (see its "${place}")` : ''}.`,
    );
  }
  const { mediaType: stated, ...fields } = parsed.data;
  const hinted = expected.mediaType && isManifestType(expected.mediaType) ? expected.mediaType : undefined;
  const mediaType = (stated || hinted) ?? (fields.manifests ? OCI_INDEX : OCI_MANIFEST);
  return { ...fields, bytes, descriptor: { mediaType, digest, size: bytes.length } };
}

/** An index if it lists manifests, else an image manifest. */
export function createManifest(
  fields: ManifestFields,
  mediaType = fields.manifests ? OCI_INDEX : OCI_MANIFEST,
): Manifest {
  const bytes = Buffer.from(JSON.stringify({ schemaVersion: 2, mediaType, ...fields }));
  return { ...fields, bytes, descriptor: describeBytes(mediaType, bytes) };
}

export function describeBytes(mediaType: string, bytes: Uint8Array): OciDescriptor {
  return { mediaType, digest: digestOf(bytes), size: bytes.length };
}

/** A layer that a registry need not hold, as the base of a Windows image: clients can get it from its own URLs. */
export function isForeign({ urls, mediaType }: OciDescriptor): boolean {
  return !!urls?.length || /\.(?:foreign|nondistributable)\./.test(mediaType);
}

/** The config and the layers, with those foreign layers only that are known to be held. */
export function blobsOf({ config, layers = [], heldForeign }: Manifest): OciDescriptor[] {
  return [
    ...(config ? [config] : []),
    ...layers.filter((layer) => !isForeign(layer) || heldForeign?.has(layer.digest)),
  ];
}
