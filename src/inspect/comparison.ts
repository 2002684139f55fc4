// Two versions, compared by what they hold and not by where they lie.
import { mapLimited } from '../base/async/concurrency.js';
import { compareText, type JsonObject } from '../base/json.js';
import { ELEMENTS_AT_ONCE, describeArtifact } from '../access/elements.js';
import { differencesOf, type Difference } from '../descriptor/differences.js';
import { ociDigestOf } from '../descriptor/digests.js';
import { describeElement, identitiesOf } from '../descriptor/identity.js';
import { formatId, targetOf, type Element, type Reference } from '../descriptor/model.js';
import { normalTime } from '../descriptor/normalise.js';
import { compareVersions } from '../descriptor/versions.js';
import { usesAlgorithms } from '../repository/resolving/digester.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import { pairElements } from '../transfer/merge.js';
import { Contents, isImage, sumOf, type Held } from './contents.js';
import { heldBy } from './elements.js';
import { contentMarks, describeContent, requireFittingAccess } from './likeness.js';

/** A component on both sides, or on one. */
interface Pair {
  readonly before?: ComponentVersion;
  readonly after?: ComponentVersion;
}

export interface ComponentChange extends Pair {
  readonly differences: readonly Difference[];
}

export interface Comparison extends Pair {
  /** Only those that differ, the root first. */
  readonly components: readonly ComponentChange[];
  /** The addresses of the images that only the new side has. */
  readonly images: readonly string[];
  /** Of the blobs that only the new side has. */
  readonly bytes: number;
  /** Whether there is new content of unknown size. */
  readonly isLowerBound: boolean;
  /** What could be compared only by downloading it. */
  readonly notCompared: readonly string[];
}

export class Comparer {
  readonly #resolver: Resolver;
  readonly #contents: Contents;
  readonly #notCompared = new Set<string>();
  /** The new side's elements whose content their counterparts have too. */
  readonly #unchanged = new Set<Element>();
  readonly #compared = new Map<string, Difference[]>();
  #recursive = false;

  constructor(resolver: Resolver) {
    this.#resolver = resolver;
    this.#contents = new Contents(resolver.session);
  }

  /** Without `before`, everything is new. */
  async compare(
    before: ComponentVersion | undefined,
    after: ComponentVersion,
    recursive: boolean,
  ): Promise<Comparison> {
    this.#recursive = recursive;
    const below = async (root: ComponentVersion | undefined): Promise<ComponentVersion[]> =>
      root && recursive ? (await this.#resolver.closure([root])).slice(0, -1) : [];
    const pairs = [{ before, after }, ...pairUp(await below(before), await below(after))];
    const compared = await mapLimited(pairs, recursive ? VERSIONS_AT_ONCE : 1, async (pair) => ({
      ...pair,
      differences: await this.#differences(pair, []),
    }));
    const idOf = (version: ComponentVersion | undefined): string | undefined => version && formatId(version.descriptor);
    const components = compared.filter((pair) => pair.differences.length > 0 || idOf(pair.before) !== idOf(pair.after));
    const [old, current] = [
      heldBy(pairs.flatMap((pair) => pair.before ?? [])),
      heldBy(pairs.flatMap((pair) => pair.after ?? [])),
    ];
    const known = new Set(old.map(describeContent));
    const fresh = current.filter((held) => !this.#unchanged.has(held.element) && !known.has(describeContent(held)));
    return {
      before,
      after,
      components,
      images: await this.#contents.addressesOf(fresh.filter(isImage)),
      ...(await this.#measure(old, fresh)),
      notCompared: [...this.#notCompared].sort(compareText),
    };
  }

  async #measure(old: readonly Held[], fresh: readonly Held[]): Promise<Pick<Comparison, 'bytes' | 'isLowerBound'>> {
    const blobsOf = (elements: readonly Held[]) =>
      mapLimited(elements, ELEMENTS_AT_ONCE, (held) => this.#contents.blobsOf(held));
    const measured = await blobsOf(fresh.filter((held) => describeContent(held) !== 'none'));
    const wanted = new Map(measured.flatMap((blobs) => [...(blobs ?? [])]));
    // Any old image may have a layer of a new one.
    for (const blobs of await blobsOf(wanted.size > 0 ? old : []))
      for (const digest of blobs?.keys() ?? []) wanted.delete(digest);
    return { bytes: sumOf(wanted), isLowerBound: measured.includes(undefined) };
  }

  async #differences({ before, after }: Pair, trail: readonly string[]): Promise<Difference[]> {
    for (const held of heldBy([before ?? [], after ?? []].flat())) await requireFittingAccess(held);
    const marks = new Map<Element, string | undefined>();
    if (before && after) {
      await this.#markArtifacts(before, after, marks);
      await this.#markReferences(before, after, marks, trail);
    }
    const isRenumbered = ({ path, before: one, after: other }: Difference): boolean =>
      path.length === 2 &&
      path[1] === 'version' &&
      typeof path[0] === 'object' &&
      path[0].noun !== 'reference' &&
      one === before?.descriptor.version &&
      other === after?.descriptor.version;
    const [left, right] = [before, after].map((version) => contentForm(version, marks, !!before && !!after));
    // An element that merely has its component's version is no news.
    return differencesOf(left ?? {}, right ?? {}).filter((difference) => !isRenumbered(difference));
  }

  async #markArtifacts(
    before: ComponentVersion,
    after: ComponentVersion,
    marks: Map<Element, string | undefined>,
  ): Promise<void> {
    for (const kind of ['resource', 'source'] as const) {
      const pairs = pairElements<Held['element']>(after.descriptor[`${kind}s`], before.descriptor[`${kind}s`]);
      await mapLimited(pairs, ELEMENTS_AT_ONCE, async ([element, counterpart]) => {
        if (!counterpart) return;
        const held = { kind, element, version: after };
        const [one, other] =
          (await contentMarks(this.#contents, { kind, element: counterpart, version: before }, held)) ?? [];
        marks.set(counterpart, one).set(element, other);
        if (one === undefined) this.#notCompared.add(describeArtifact(after.descriptor, held));
        else if (one === other) this.#unchanged.add(element);
      });
    }
  }

  /** A reference to another version says so itself. One to the same version may still lead to other content. */
  async #markReferences(
    before: ComponentVersion,
    after: ComponentVersion,
    marks: Map<Element, string | undefined>,
    trail: readonly string[],
  ): Promise<void> {
    if (this.#recursive) return;
    for (const [reference, counterpart] of pairElements(after.descriptor.references, before.descriptor.references)) {
      const id = formatId(targetOf(reference));
      if (!counterpart || formatId(targetOf(counterpart)) !== id || trail.includes(id)) continue;
      const [one, other] = [counterpart.digest, reference.digest];
      const isComparable = one && other && usesAlgorithms(one, other);
      if (isComparable) marks.set(counterpart, ociDigestOf(one)).set(reference, ociDigestOf(other));
      // Digests that differ may still do so only because the two OCM CLIs name an algorithm differently.
      if (isComparable && one.value === other.value) continue;
      const [left, right] = [
        await this.#resolver.followIfThere(before, counterpart),
        await this.#resolver.followIfThere(after, reference),
      ];
      if (!left || !right) {
        if (!isComparable)
          this.#notCompared.add(`${describeElement('reference', reference)} of ${formatId(after.descriptor)}`);
        continue;
      }
      const differences =
        this.#compared.get(id) ?? (await this.#differences({ before: left, after: right }, [...trail, id]));
      this.#compared.set(id, differences);
      if (differences.length === 0) marks.set(counterpart, undefined).set(reference, undefined);
      else if (!isComparable) marks.set(counterpart, left.manifestDigest).set(reference, right.manifestDigest);
    }
  }
}

/** The same version pairs with itself. Of a component's other versions, the newest pair first. */
function pairUp(olds: readonly ComponentVersion[], news: readonly ComponentVersion[]): Pair[] {
  const groups = new Map<string, [Map<string, ComponentVersion>, Map<string, ComponentVersion>]>();
  for (const [side, versions] of [
    [0, olds],
    [1, news],
  ] as const) {
    for (const each of versions) {
      const group = groups.get(each.descriptor.name) ?? [
        new Map<string, ComponentVersion>(),
        new Map<string, ComponentVersion>(),
      ];
      groups.set(each.descriptor.name, group);
      group[side].set(each.descriptor.version, each);
    }
  }
  return [...groups]
    .sort(([a], [b]) => compareText(a, b))
    .flatMap(([, [left, right]]) => {
      const only = (side: typeof left, other: typeof left): string[] =>
        [...side.keys()].filter((version) => !other.has(version)).sort((a, b) => compareVersions(b, a));
      const [gone, come] = [only(left, right), only(right, left)];
      const same = [...left.keys()].filter((version) => right.has(version));
      const others = Array.from({ length: Math.max(gone.length, come.length) }, (_unused, at) => [gone[at], come[at]]);
      return [...same.map((version) => [version, version]), ...others].map(([one = '', other = '']) => ({
        before: left.get(one),
        after: right.get(other),
      }));
    });
}

/** All that a version says but where things lie. Of a component that only one side has, the lists tell enough. */
function contentForm(
  version: ComponentVersion | undefined,
  marks: ReadonlyMap<Element, string | undefined>,
  isPaired: boolean,
): JsonObject | undefined {
  if (!version) return undefined;
  const { provider, creationTime, labels, resources, sources, references, signatures, unknown } = version.descriptor;
  const formsOf = <T extends Element>(elements: readonly T[], more: (element: T) => JsonObject): JsonObject[] => {
    const identities = identitiesOf(elements);
    return elements.map((element, index) => {
      const { name, ...extras } = identities[index] ?? {};
      const extraIdentity = Object.keys(extras).length > 0 ? extras : undefined;
      return { ...element, extraIdentity, access: undefined, digest: undefined, ...more(element) };
    });
  };
  const artifactsOf = (kind: Held['kind'], elements: readonly Held['element'][]): JsonObject[] =>
    formsOf(elements, (element) => ({
      content: marks.has(element) ? marks.get(element) : describeContent({ kind, element, version }),
    }));
  return {
    ...(isPaired && { ...unknown?.component, provider, creationTime: normalTime(creationTime) }),
    labels,
    resources: artifactsOf('resource', resources),
    sources: artifactsOf('source', sources),
    componentReferences: formsOf(references, (reference: Reference) => ({ content: marks.get(reference) })),
    signatures: signatures
      .toSorted((a, b) => compareText(a.name, b.name))
      .map(({ name, signature, timestamp }) => ({ name, ...signature, timestamp })),
  };
}
