import { all } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { limits } from '../base/limits.js';
import type { Content } from '../access/content/content.js';
import type { Resource } from '../descriptor/model.js';
import { childrenOf, requireChild, type Artifact } from '../oci/artifact.js';
import type { OciDescriptor, Platform } from '../oci/manifest.js';
import { formatPlatform } from '../oci/platform.js';

const ATTRIBUTES = ['os', 'architecture', 'variant'] as const;

/** Node's names where they differ from Go's, which OCM and OCI use. */
const GO_NAMES: Readonly<Record<string, string>> = {
  win32: 'windows',
  sunos: 'solaris',
  x64: 'amd64',
  ia32: '386',
  ppc64: 'ppc64le',
  mipsel: 'mipsle',
};

export function hostPlatform(): Platform {
  return { os: GO_NAMES[process.platform] ?? process.platform, architecture: GO_NAMES[process.arch] ?? process.arch };
}

export function parsePlatform(text: string): Platform {
  const [, os, architecture, variant] = /^([\w.-]+)\/([\w.-]+)(?:\/([\w.-]+))?$/.exec(text) ?? [];
  if (os) return { os, architecture, variant };
  throw new InputError(`${JSON.stringify(text)} is not a platform. Write os/architecture, such as linux/arm64.`);
}

function fits(offered: Platform, wanted: Platform): boolean {
  return ATTRIBUTES.every((key) => !offered[key] || !wanted[key] || offered[key] === wanted[key]);
}

/** A resource that names no platform runs on any. */
export function runsOn({ extraIdentity = {} }: Resource, platform: Platform): boolean {
  return fits(extraIdentity, platform);
}

type Offer = OciDescriptor & { readonly platform: Platform };

/** Reads only indexes, since a filtered mirror lacks the images of the other platforms. */
async function platformsIn({ source, root }: Artifact, depth = 0): Promise<Offer[]> {
  const offers = childrenOf(root).map(async (child): Promise<Offer[]> => {
    const { platform, mediaType, digest } = child;
    const isIndex = /index|list/.test(mediaType) && depth < limits.referenceDepth;
    const nested = isIndex ? await source.readManifest(digest) : undefined;
    if (nested) return platformsIn({ source, root: nested }, depth + 1);
    return platform?.os ? [{ ...child, platform }] : [];
  });
  return (await all(offers)).flat();
}

/** One image out of a multi-platform one. Other content stays as it is. */
export async function narrowToPlatform(content: Content, wanted: Platform): Promise<Content> {
  if (content.kind === 'blob' || !content.root.manifests) return content;
  const offered = await platformsIn(content);
  if (offered.length === 0) return content;
  const fitting = offered.filter(({ platform }) => fits(platform, wanted));
  const best = fitting.find(({ platform }) => platform.variant === wanted.variant) ?? fitting[0];
  if (best) return { ...content, root: await requireChild(content.source, best) };
  const names = offered.map(({ platform }) => formatPlatform(platform)).filter((name) => name !== 'unknown/unknown');
  throw new PipelineError('NOT_FOUND', `it has no image for ${formatPlatform(wanted)}, only for ${names.join(', ')}.`);
}
