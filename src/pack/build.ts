import { mapLimited } from '../base/async/concurrency.js';
import { digestMismatch } from '../base/streams/digest.js';
import { ELEMENTS_AT_ONCE, forElement } from '../access/elements.js';
import { placeContent, type Placed, type Placement } from '../access/placing/place.js';
import { NORMALISATION_OF } from '../descriptor/clis.js';
import { formatId, targetOf, type Descriptor, type Reference } from '../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, normalTime, type Algorithms } from '../descriptor/normalise.js';
import { hasEveryDigest, type Digester } from '../repository/resolving/digester.js';
import type { StoredVersion } from '../repository/oci-mapping.js';
import { withDistinctIdentities } from './elements.js';
import type { PreparedComponent } from './prepare.js';

/** A version that is ready to be written. */
export interface BuiltVersion extends StoredVersion {
  copyContent(): Promise<unknown>;
}

export function referenceAlgorithms({ session, for: cli }: Pick<Placement, 'session' | 'for'>): Algorithms {
  return {
    hashAlgorithm: session.config.behaviour.hasher ?? DEFAULT_ALGORITHMS.hashAlgorithm,
    normalisationAlgorithm: cli ? NORMALISATION_OF[cli] : DEFAULT_ALGORITHMS.normalisationAlgorithm,
  };
}

/** `siblings` holds the versions of the same constructor that were built before. */
export async function buildVersion(
  { spec, elements, references }: PreparedComponent,
  siblings: ReadonlyMap<string, BuiltVersion>,
  placement: Placement,
  digester: Digester,
): Promise<BuiltVersion> {
  const placed = await mapLimited(elements, ELEMENTS_AT_ONCE, async ({ build }) => {
    const { kind, fields, origin } = await build();
    const { access, parts, copy }: Placed =
      'content' in origin
        ? await placeContent(origin.content, spec, placement, fields)
        : { ...origin, parts: [], copy: async () => origin.copy?.(placement.copier) };
    return { kind, element: { ...fields, access }, parts, copy };
  });

  const digested = await mapLimited(references, ELEMENTS_AT_ONCE, async ({ reference, stored }): Promise<Reference> => {
    const algorithms = reference.digest ?? referenceAlgorithms(placement);
    const child = stored
      ? await digester.uniform(stored, algorithms)
      : siblings.get(formatId(targetOf(reference)))?.descriptor;
    // A child's digest changes when its own missing digests are filled in; signing then does both.
    if (!child || !hasEveryDigest(child)) return reference;
    const digest = digestDescriptor(child, algorithms);
    if (reference.digest && reference.digest.value !== digest.value) {
      throw digestMismatch(`reference "${reference.name}" of ${formatId(spec)}`, reference.digest.value, digest.value);
    }
    return { ...reference, digest };
  });

  const dropsTime = placement.for === 'v2' && spec.creationTime !== undefined;
  if (dropsTime)
    placement.session.task.warn(
      `"creationTime" of ${formatId(spec)} is left out: the v2 CLI's transfer drops it, which would break every signature. A label can hold the time.`,
    );
  const elementsOf = (wanted: string) =>
    withDistinctIdentities(placed.filter(({ kind }) => kind === wanted).map(({ element }) => element));
  const descriptor: Descriptor = {
    schema: spec.meta?.configuredSchemaVersion === 'ocm.software/v3alpha1' ? 'v3alpha1' : 'v2',
    name: spec.name,
    version: spec.version,
    provider: spec.provider,
    creationTime: dropsTime ? undefined : normalTime(spec.creationTime),
    labels: spec.labels,
    repositoryContexts: placement.target.contextsAfter([]),
    resources: elementsOf('resource').map((resource) => ({ relation: 'local', ...resource })),
    sources: elementsOf('source'),
    references: withDistinctIdentities(digested),
    signatures: [],
  };
  return {
    descriptor,
    parts: new Map(placed.flatMap(({ parts }) => parts).map((part) => [part.digest, part])),
    copyContent: () => mapLimited(placed, ELEMENTS_AT_ONCE, (artifact) => forElement(spec, artifact, artifact.copy)),
  };
}
