// Evidence can be attached to an image at any time without changing its digest, so no digest says that it has changed.
import { all } from '../base/async/concurrency.js';
import type { Content } from '../access/content/content.js';
import { manifestsOf, type Artifact } from '../oci/artifact.js';
import type { EvidenceFinder } from '../oci/evidence.js';

/** The signatures, attestations and SBOMs of an image, with their own: a line each, sorted. */
export async function listEvidence(content: Content, finder: EvidenceFinder): Promise<string[]> {
  if (content.kind !== 'artifact') return [];
  const [searched, lines] = [new Set<string>(), new Set<string>()];
  for (let level: Artifact[] = [content]; level.length > 0;) {
    const subjects = (await all(level.map(manifestsOf)))
      .flat()
      .map(({ descriptor }) => descriptor.digest)
      .filter((digest) => !searched.has(digest) && searched.add(digest));
    const searches = subjects.flatMap((digest) => content.evidence?.map((at) => finder.attachedTo(digest, at)) ?? []);
    const attached = (await all(searches)).flat();
    for (const { tag = '', root } of attached) lines.add(`${tag}@${root.descriptor.digest}`);
    level = attached;
  }
  return [...lines].sort();
}
