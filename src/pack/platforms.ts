import * as z from 'zod';
import { all } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { tryParseJson } from '../base/json.js';
import type { ArtifactContent } from '../access/content/content.js';
import { IMAGE_CONFIG_TYPES } from '../access/content/media-types.js';
import { assembledSource, childrenOf, requireChild } from '../oci/artifact.js';
import { createManifest, type Manifest, type OciDescriptor, type Platform } from '../oci/manifest.js';
import { formatPlatform } from '../oci/platform.js';
import { readDocument, requireManifest, type Source } from '../oci/store.js';

/** BuildKit lists an image's attestations beside it, with this pointing back. */
const ATTESTED_IMAGE = 'vnd.docker.reference.digest';

const platformSchema = z.object({ architecture: z.string(), os: z.string(), variant: z.string().optional() });

/** What an image's own configuration says. `undefined` for other artifacts. */
export async function platformOf(source: Source, { config }: Manifest): Promise<Platform | undefined> {
  if (!config || !IMAGE_CONFIG_TYPES.includes(config.mediaType)) return undefined;
  return platformSchema.safeParse(tryParseJson((await readDocument(source, config)).toString())).data;
}

function isWanted(platform: Platform | undefined, patterns: readonly string[]): boolean {
  if (!platform) return true;
  const parts = [platform.os, platform.architecture, platform.variant];
  return patterns.some((pattern) => pattern.split('/').every((part, index) => part === '' || part === parts[index]));
}

/** As with the legacy CLI, a single image that remains stands alone, without an index. */
export async function forPlatforms(content: ArtifactContent, patterns: readonly string[]): Promise<ArtifactContent> {
  if (patterns.length === 0) return content;
  const { source, root } = content;
  const children = root.manifests ? childrenOf(root) : [root.descriptor];
  const images = await all(
    children
      .filter((child) => !isAttestation(child))
      .map(async ({ digest, platform }) => ({
        digest,
        platform: platform ?? (await platformOf(source, await requireManifest(source, digest))),
      })),
  );
  const kept = images.filter(({ platform }) => isWanted(platform, patterns)).map(({ digest }) => digest);
  if (kept.length === 0) {
    const offered = images.flatMap(({ platform }) => (platform ? formatPlatform(platform) : [])).join(', ');
    throw new PipelineError('NOT_FOUND', `${source.name} has no image for ${patterns.join(', ')}. It has: ${offered}.`);
  }
  if (kept.length > 1 && kept.length === images.length) return content;
  return withOnly(
    content,
    children.filter((child) => isAttestation(child) || kept.includes(child.digest)),
  );
}

export function isAttestation({ annotations }: OciDescriptor): boolean {
  return !!annotations?.[ATTESTED_IMAGE];
}

/** The index with these children only, less the attestations of the others. A single image stands alone. */
export async function withOnly(content: ArtifactContent, children: readonly OciDescriptor[]): Promise<ArtifactContent> {
  const { source, root } = content;
  const images = children.filter((child) => !isAttestation(child));
  if (images[0] && images.length === 1) return { ...content, root: await requireChild(source, images[0]) };
  const manifests = children.filter(({ digest, annotations }) =>
    images.some((image) => image.digest === (annotations?.[ATTESTED_IMAGE] ?? digest)),
  );
  const { artifactType, annotations } = root;
  const index = createManifest({ artifactType, manifests, annotations }, root.descriptor.mediaType);
  return { ...content, root: index, source: assembledSource(source.name, { manifests: [index] }, source) };
}
