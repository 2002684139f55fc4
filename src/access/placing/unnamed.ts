// The v2 CLI embeds charts and images without a `referenceName`, but can only copy on what has a tag.
import * as z from 'zod';
import { tryParseJson } from '../../base/json.js';
import { tolerate } from '../../base/async/tolerate.js';
import type { VersionId } from '../../descriptor/model.js';
import { asPathSegment, parseImageName } from '../../oci/image-reference.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import { readDocument } from '../../oci/store.js';
import type { ArtifactContent, Content } from '../content/content.js';
import { HELM_CONFIG_TYPE } from '../types/helm/chart-artifact.js';

const chartSchema = z.object({ name: z.string(), version: z.string() });

/** Helm finds a chart only under its own name and version. */
export function chartHint(component: VersionId, { name, version }: VersionId): string | undefined {
  const hint = `${component.name}/${asPathSegment(name)}:${version.replaceAll('+', '_')}`;
  return !name.includes('/') && parseImageName(hint) ? hint : undefined;
}

export async function withChartName(content: Content, component: VersionId): Promise<Content> {
  if (content.hint || content.kind !== 'artifact' || content.root.config?.mediaType !== HELM_CONFIG_TYPE)
    return content;
  const config = await tolerate(['NOT_FOUND'], readDocument(content.source, content.root.config));
  const chart = chartSchema.safeParse(tryParseJson(config?.toString() ?? '')).data;
  return { ...content, hint: chart && chartHint(component, chart) };
}

/** Not beside the component's descriptors, where the legacy CLI would take a tag for a version. */
export function hintOrFallback({ hint, root }: ArtifactContent, component: VersionId): string {
  return hint ?? `${component.name}:${lastingTag(root.descriptor.digest)}`;
}
