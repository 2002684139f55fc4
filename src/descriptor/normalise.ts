// The normal forms that component digests are taken of. Published signatures depend on every byte: never change one.
import canonicalize from 'canonicalize';
import { hashHex } from '../base/streams/digest.js';
import { PipelineError, messageOf } from '../base/errors.js';
import { definedEntries, isObject, stableJson, type Json, type JsonObject } from '../base/json.js';
import { nonEmpty } from './codec.js';
import { hashNameOf } from './digests.js';
import { serialiseAsEntries } from './entry-list.js';
import { hasNoAccess, type Descriptor, type DigestSpec, type Element, type Label, type Resource } from './model.js';

export const NORMALISATIONS = [
  'jsonNormalisation/v1',
  'jsonNormalisation/v2',
  'jsonNormalisation/v3',
  'jsonNormalisation/v4alpha1',
] as const;

export type Algorithms = Pick<DigestSpec, 'hashAlgorithm' | 'normalisationAlgorithm'>;

/** What both OCM CLIs verify. */
export const DEFAULT_ALGORITHMS = { hashAlgorithm: 'SHA-256', normalisationAlgorithm: 'jsonNormalisation/v3' } as const;

export function normalise(descriptor: Descriptor, algorithm: string): string {
  switch (algorithm) {
    case 'jsonNormalisation/v1':
      return serialiseAsEntries(v1Form(descriptor, { nullIdentity: true, sources: false }));
    case 'jsonNormalisation/v2':
      return canonical(v3Form(withClashesMarked(descriptor)));
    case 'jsonNormalisation/v3':
      return canonical(v3Form(descriptor));
    case 'jsonNormalisation/v4alpha1':
      return canonical(v4Form(descriptor));
    default:
      throw new PipelineError(
        'UNSUPPORTED',
        `the normalisation ${JSON.stringify(algorithm)} is unknown. Known: ${NORMALISATIONS.join(', ')}.`,
      );
  }
}

/** The forms that earlier OCM releases computed under the same name. */
function historicForms(descriptor: Descriptor, algorithm: string): string[] {
  if (algorithm === 'jsonNormalisation/v2') return [serialiseAsEntries(v3Form(withClashesMarked(descriptor)))];
  if (algorithm !== 'jsonNormalisation/v1') return [];
  return [false, true].map((sources) => serialiseAsEntries(v1Form(descriptor, { nullIdentity: false, sources })));
}

export function historicFormWith(descriptor: Descriptor, digest: DigestSpec): string | undefined {
  return historicForms(descriptor, digest.normalisationAlgorithm).find(
    (form) => hashHex(form, hashNameOf(digest.hashAlgorithm)) === digest.value,
  );
}

export function digestDescriptor(descriptor: Descriptor, algorithms: Algorithms = DEFAULT_ALGORITHMS): DigestSpec {
  const { hashAlgorithm, normalisationAlgorithm } = algorithms;
  const value = hashHex(normalise(descriptor, normalisationAlgorithm), hashNameOf(hashAlgorithm));
  return { hashAlgorithm, normalisationAlgorithm, value };
}

function canonical(form: Json): string {
  try {
    return canonicalize(withoutUnnamedMembers(form)) ?? '';
  } catch (cause) {
    throw new PipelineError('INVALID_INPUT', `the descriptor holds text that is not Unicode (${messageOf(cause)}).`, {
      cause,
    });
  }
}

/** In both OCM CLIs an empty name means "leave this member out", even inside a label's value. */
function withoutUnnamedMembers(value: Json): Json {
  if (Array.isArray(value)) return value.map(withoutUnnamedMembers);
  if (!isObject(value)) return value;
  const named = definedEntries(value).filter(([name]) => name !== '');
  return Object.fromEntries(named.map(([name, member]) => [name, withoutUnnamedMembers(member)]));
}

function signingLabels(labels: Label[] | undefined): Json[] | undefined {
  return nonEmpty(
    labels
      ?.filter((label) => label.signing)
      .map(({ name, value, version }) => ({ name, value, version: version || undefined, signing: true })),
  );
}

/** Where the OCM CLIs meant to filter labels, but do not. */
function allLabels(labels: Label[] | undefined): Json[] | undefined {
  return nonEmpty(
    labels?.map(({ name, value, version, signing, merge }) => ({
      name,
      value,
      version: version || undefined,
      signing: signing || undefined,
      merge: merge && { algorithm: merge.algorithm || undefined, config: merge.config },
    })),
  );
}

function digestFields(digest: DigestSpec | undefined): Json | undefined {
  return (
    digest && {
      hashAlgorithm: digest.hashAlgorithm,
      normalisationAlgorithm: digest.normalisationAlgorithm,
      value: digest.value,
    }
  );
}

function elementFields({ name, version, extraIdentity = {}, labels }: Element): JsonObject {
  return {
    name,
    version,
    extraIdentity: Object.keys(extraIdentity).length > 0 ? extraIdentity : undefined,
    labels: signingLabels(labels),
  };
}

/** The legacy CLI reads the time and writes it back in UTC, to the second. */
export function normalTime(time: string | undefined): string | undefined {
  const parsed = Date.parse(time ?? '');
  return Number.isNaN(parsed) ? time : new Date(Math.round(parsed / 1000) * 1000).toISOString().replace('.000', '');
}

function signedParts(descriptor: Descriptor): {
  head: JsonObject;
  resources: JsonObject[];
  sources: JsonObject[];
  references: JsonObject[];
} {
  const { name, version, labels, provider } = descriptor;
  return {
    head: {
      name,
      version,
      creationTime: normalTime(descriptor.creationTime),
      labels: signingLabels(labels),
      provider: { name: provider.name, labels: signingLabels(provider.labels) },
    },
    resources: descriptor.resources.map((resource) => ({
      ...elementFields(resource),
      type: resource.type,
      relation: resource.relation,
      digest: hasNoAccess(resource) ? undefined : digestFields(resource.digest),
    })),
    sources: descriptor.sources.map((source) => ({ ...elementFields(source), type: source.type })),
    references: descriptor.references.map((reference) => ({
      ...elementFields(reference),
      componentName: reference.componentName,
      digest: digestFields(reference.digest),
    })),
  };
}

/** The signed content as data, before it is serialised. */
export function v3Form(descriptor: Descriptor): { component: JsonObject } {
  const { head, resources, sources, references } = signedParts(descriptor);
  const componentReferences = references.map((fields, index) => ({
    ...fields,
    labels: allLabels(descriptor.references[index]?.labels),
  }));
  return { component: { ...head, resources, sources, componentReferences } };
}

/** What is left of a label in the v2 CLI's normal form. */
export function labelAsV4({ name, value, signing }: Label): Label {
  return { name, value: withoutNullMembers(value), signing };
}

function v4Form(descriptor: Descriptor): Json {
  const relabel = <T extends { labels?: Label[] }>(owner: T): T => ({ ...owner, labels: owner.labels?.map(labelAsV4) });
  const noDigest = { hashAlgorithm: '', normalisationAlgorithm: '', value: '' };
  const { component } = v3Form({
    ...relabel(descriptor),
    provider: relabel(descriptor.provider),
    resources: descriptor.resources.map(relabel),
    sources: descriptor.sources.map(relabel),
    references: descriptor.references.map((reference) => ({
      ...relabel(reference),
      digest: reference.digest ?? noDigest,
    })),
  });
  return withoutNullMembers({ component: { ...component, creationTime: descriptor.creationTime } });
}

function withoutNullMembers(value: Json): Json {
  if (Array.isArray(value)) return value.map(withoutNullMembers);
  if (!isObject(value)) return value;
  const members = definedEntries(value).filter(([, member]) => member !== null);
  return Object.fromEntries(members.map(([key, member]) => [key, withoutNullMembers(member)]));
}

function v1Form(original: Descriptor, include: { nullIdentity: boolean; sources: boolean }): Json {
  const descriptor = withClashesMarked(original);
  const { head, resources, sources, references } = signedParts(descriptor);
  const { provider } = descriptor;
  if (descriptor.schema === 'v3alpha1') {
    return {
      apiVersion: 'ocm.software/v3alpha1',
      kind: 'ComponentVersion',
      metadata: { ...head, provider: { name: provider.name, labels: allLabels(provider.labels) } },
      spec: { resources: nonEmpty(resources), sources: nonEmpty(sources), references: nonEmpty(references) },
    };
  }
  const complete = (fields: JsonObject): JsonObject =>
    include.nullIdentity ? { ...fields, extraIdentity: fields.extraIdentity ?? null } : fields;
  return {
    meta: { schemaVersion: 'v2' },
    component: {
      ...head,
      provider: provider.labels?.length ? head.provider : provider.name,
      resources: resources.map(complete),
      sources: include.sources ? sources : undefined,
      componentReferences: references.map(complete),
    },
  };
}

/** In order, a resource that shares its identity with another at that moment gets its version added to it. */
function withClashesMarked(descriptor: Descriptor): Descriptor {
  const keyOf = ({ name, extraIdentity }: Resource): string => stableJson([name, extraIdentity ?? {}]);
  const counts = new Map<string, number>();
  const count = (resource: Resource, change: number): void =>
    void counts.set(keyOf(resource), (counts.get(keyOf(resource)) ?? 0) + change);
  for (const resource of descriptor.resources) count(resource, 1);
  const resources = descriptor.resources.map((resource) => {
    if (counts.get(keyOf(resource)) === 1) return resource;
    const marked = { ...resource, extraIdentity: { ...resource.extraIdentity, version: resource.version } };
    count(resource, -1);
    count(marked, 1);
    return marked;
  });
  return { ...descriptor, resources };
}
