// A stored version that `pack` starts from. The constructor then describes only what is added or replaced.
import { mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { stableJson } from '../base/json.js';
import { suggest } from '../base/text/suggest.js';
import { ELEMENTS_AT_ONCE, forElement, openElement, type ArtifactElement } from '../access/elements.js';
import { evidenceStoreOf } from '../access/placing/evidence-store.js';
import { whyLost } from '../access/content/missing.js';
import { placeContent, type Placed, type Placement } from '../access/placing/place.js';
import { accessTypeOf } from '../access/table.js';
import { byIdentity, matchesIdentity, type Identity } from '../descriptor/identity.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import { formatId, type Descriptor, type Element, type Label, type VersionId } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { ComponentVersion } from '../repository/repository.js';
import { formatSpec } from '../repository/addresses/spec.js';
import type { BuiltVersion } from './build.js';
import { parseDrop, type Drop } from './drop.js';

export interface Base {
  readonly version: ComponentVersion;
  readonly drop: readonly string[];
}

/** The base's parts, with those of `changes` in their place or after them. */
export async function onBase(
  { version, drop }: Base,
  changes: BuiltVersion,
  placement: Placement,
): Promise<BuiltVersion> {
  const { task } = placement.session;
  const own = changes.descriptor;
  const isSameId = formatId(own) === formatId(version.descriptor);
  const isInPlace = isSameId && liesIn(version, placement);
  const base = without(version.descriptor, drop.map(parseDrop), (message) => {
    // The same command may have dropped it before.
    if (isInPlace) task.warn(message);
    else throw new InputError(message, { code: 'NOT_FOUND' });
  });

  const placed: Placed[] = [];
  const merge = <T extends ArtifactElement['element']>(
    kind: ArtifactElement['kind'],
    old: readonly T[],
    fresh: readonly T[],
  ) =>
    mapLimited(withElements(old, fresh), ELEMENTS_AT_ONCE, async (element): Promise<T> => {
      if (!old.includes(element)) return element;
      const named = <R>(action: () => Promise<R>): Promise<R> =>
        forElement(version.descriptor, { kind, element }, action);
      const kept = await named(() => keep(version, { kind, element }, own, placement));
      placed.push({ ...kept, copy: () => named(kept.copy) });
      return { ...element, access: kept.access };
    });
  const merged: Descriptor = {
    ...base,
    name: own.name,
    version: own.version,
    provider: {
      ...base.provider,
      name: own.provider.name,
      labels: withLabels(base.provider.labels, own.provider.labels),
    },
    creationTime: own.creationTime ?? (isSameId ? base.creationTime : undefined),
    labels: withLabels(base.labels, own.labels),
    repositoryContexts: placement.target.contextsAfter(isSameId ? base.repositoryContexts : []),
    resources: await merge('resource', base.resources, own.resources),
    sources: await merge('source', base.sources, own.sources),
    references: withElements(base.references, own.references),
  };

  const isSigned = digestDescriptor(merged).value === digestDescriptor(version.descriptor).value;
  for (const { name } of isSigned ? [] : base.signatures)
    task.warn(
      `signature "${name}" of ${formatId(base)} no longer applies to ${formatId(own)}, and is left out. Sign it again.`,
    );
  return {
    descriptor: isSigned ? merged : { ...merged, signatures: [], nestedDigests: undefined },
    parts: new Map([
      ...placed.flatMap(({ parts }) => parts.map((part) => [part.digest, part] as const)),
      ...changes.parts,
    ]),
    async copyContent() {
      await changes.copyContent();
      await mapLimited(placed, ELEMENTS_AT_ONCE, ({ copy }) => copy());
    },
  };
}

function liesIn({ repository }: ComponentVersion, { target }: Placement): boolean {
  return formatSpec(repository.spec) === formatSpec(target.spec);
}

/** Content moves only if it is embedded, and the new version lies elsewhere. */
async function keep(
  base: ComponentVersion,
  artifact: ArtifactElement,
  component: VersionId,
  placement: Placement,
): Promise<Placed> {
  const { session, embedAs, uploadAs } = placement;
  const { element } = artifact;
  const { access } = element;
  const asItIs = {
    access,
    parts: localDigestsOf(access).flatMap((part) => base.parts.get(part) ?? []),
    copy: async () => undefined,
  };
  if (!accessTypeOf(access)?.isLocal) return asItIs;
  if (liesIn(base, placement) && component.name === base.descriptor.name && !embedAs && !uploadAs) {
    const loss = await whyLost(session, base, artifact);
    if (loss !== undefined) throw new PipelineError('NOT_FOUND', `${loss} Or replace it, or name it in "drop".`);
    return asItIs;
  }
  const content = await openElement(session, base, element);
  const evidence =
    content.kind === 'artifact' && content.packed
      ? [...(content.evidence ?? []), evidenceStoreOf(base.repository)]
      : undefined;
  return placeContent(
    evidence && content.kind === 'artifact' ? { ...content, evidence } : content,
    component,
    placement,
    element,
  );
}

/** What is in both keeps the old place, and takes the new value. */
function overlaid<T>(old: ReadonlyMap<string, T>, fresh: ReadonlyMap<string, T>): T[] {
  return [...new Map([...old, ...fresh]).values()];
}

/** Where several share a name, their versions are part of their identities. So one of them may come without the others. */
function withElements<T extends Element>(old: readonly T[], fresh: readonly T[]): T[] {
  const fullIdentityOf = ({ name, version, extraIdentity }: T): string =>
    stableJson({ version, ...extraIdentity, name });
  const [olds, news] = [byIdentity(old), byIdentity(fresh)];
  const unmatched = new Map(
    [...olds].filter(([key]) => !news.has(key)).map((entry) => [fullIdentityOf(entry[1]), entry]),
  );
  const paired = [...news].map(([key, element]): [string, T] => {
    const [twinKey, twin] = (olds.has(key) ? undefined : unmatched.get(fullIdentityOf(element))) ?? [];
    if (twinKey === undefined) return [key, element];
    return [
      twinKey,
      { ...element, extraIdentity: element.extraIdentity?.version ? element.extraIdentity : twin?.extraIdentity },
    ];
  });
  return overlaid(olds, new Map(paired));
}

function withLabels(old: readonly Label[] = [], fresh: readonly Label[] = []): Label[] | undefined {
  const byName = (labels: readonly Label[]) => new Map(labels.map((label) => [label.name, label]));
  return old.length + fresh.length > 0 ? overlaid(byName(old), byName(fresh)) : undefined;
}

function without(descriptor: Descriptor, drops: readonly Drop[], onMissing: (message: string) => void): Descriptor {
  const sift = <T extends Pick<Element, 'name'>>(kind: Drop['kind'], items: readonly T[] = []): T[] => {
    const matches = (item: T, identity: Identity): boolean => matchesIdentity({ version: '', ...item }, identity);
    const wanted = drops.filter((each) => each.kind === kind);
    for (const { identity, text } of wanted.filter((each) => !items.some((item) => matches(item, each.identity)))) {
      const hint = suggest(
        identity.name ?? '',
        items.map(({ name }) => name),
      );
      onMissing(`"drop" names ${text}, which ${formatId(descriptor)} does not have.${hint}`);
    }
    return items.filter((item) => !wanted.some(({ identity }) => matches(item, identity)));
  };
  return {
    ...descriptor,
    resources: sift('resource', descriptor.resources),
    sources: sift('source', descriptor.sources),
    references: sift('reference', descriptor.references),
    labels: sift('label', descriptor.labels),
  };
}
