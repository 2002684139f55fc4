// The manifests of one OCI repository that nothing leads to once some have gone: their platforms, their signatures and
// SBOMs, and those of these in turn.
import { Memo, mapLimited, once } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { tolerate } from '../base/async/tolerate.js';
import { isVersion } from '../descriptor/names.js';
import { childrenOf, ownBlobsOf } from '../oci/artifact.js';
import { subjectOfTag } from '../oci/evidence.js';
import { digestOfLastingTag } from '../oci/lasting-tag.js';
import type { Manifest } from '../oci/manifest.js';
import { WITHHELD, isDigest, referenceIn, type Store } from '../oci/store.js';
import { inWaves } from './waves.js';

const MANIFESTS_AT_ONCE = 64;

/** A manifest that is to go unless something keeps it. It may be gone already, or lie elsewhere and have only evidence here. */
export interface Candidate {
  readonly digest: string;
  /** The tags that may go with it. */
  readonly tags: readonly string[];
  /** A version names it as an image. Earlier versions may have given it tags of their own. */
  readonly isImage?: boolean;
}

export interface Leftover extends Candidate {
  readonly manifest: Manifest | undefined;
}

export interface Leftovers {
  /** An index before its platforms, and a subject before its evidence. */
  readonly waves: readonly (readonly Leftover[])[];
  /** Every manifest that was seen to stay. */
  readonly kept: readonly Manifest[];
  /** A line for each image that only a tag keeps. */
  readonly notes: readonly string[];
}

export interface Sifting {
  readonly candidates: readonly Candidate[];
  /** The manifests of the versions that go, which keep nothing. */
  readonly going: ReadonlySet<string>;
  /** The digests and tags that remaining versions point to. */
  used(): Promise<ReadonlySet<string>>;
}

export class Sifter {
  readonly #store: Store;
  readonly #manifests = new Memo<Manifest | undefined>();

  constructor(store: Store) {
    this.#store = store;
  }

  async sift(sifting: Sifting): Promise<Leftovers> {
    const tags = await this.#tags();
    const given = new Map<string, Candidate[]>();
    for (const each of sifting.candidates) append(given, each.digest, each);
    const [tagsOf, evidenceOf] = [new Map<string, string[]>(), new Map<string, string[]>()];
    for (const [tag, digest] of tags) {
      append(tagsOf, digest, tag);
      const subject = subjectOfTag(tag);
      if (subject) append(evidenceOf, subject, digest);
    }
    const tagged = await mapLimited(tagsOf.keys(), MANIFESTS_AT_ONCE, (digest) => this.#read(digest));
    for (const manifest of tagged)
      if (manifest?.subject) append(evidenceOf, manifest.subject.digest, manifest.descriptor.digest);

    const reached = await this.#reach(given.keys(), async (digest) => {
      for (const referrer of (await this.#store.referrers?.(digest)) ?? [])
        if ((await this.#read(referrer.digest))?.subject?.digest === digest)
          append(evidenceOf, digest, referrer.digest);
      return evidenceOf.get(digest) ?? [];
    });
    if (![...reached.values()].some(Boolean)) return { waves: [], kept: [], notes: [] };

    const foreignTagOf = (digest: string): string | undefined =>
      tagsOf.get(digest)?.find((tag) => {
        const isOwn = ({ tags: own, isImage }: Candidate): boolean =>
          own.includes(tag) || (!!isImage && isVersion(tag.replace('_', '+')));
        return !digestOfLastingTag(tag) && !reached.has(subjectOfTag(tag) ?? '') && !given.get(digest)?.some(isOwn);
      });
    const used = await sifting.used();
    const holdsUsedBlob = (manifest: Manifest | undefined): boolean =>
      !!manifest && ownBlobsOf(manifest).some(({ digest }) => used.has(digest));
    const byVersions = [
      ...[...used].flatMap((reference) => (isDigest(reference) ? reference : (tags.get(reference) ?? []))),
      ...[...reached].flatMap(([digest, manifest]) => (holdsUsedBlob(manifest) ? digest : [])),
    ];
    const byTags = [...tagsOf.keys()].filter(
      (digest) => !sifting.going.has(digest) && (!reached.has(digest) || foreignTagOf(digest)),
    );
    const kept = await this.#reach([...byVersions, ...byTags], async (digest) => evidenceOf.get(digest) ?? []);

    const leftovers = new Map<string, Leftover>();
    for (const [digest, manifest] of reached) {
      const isImage = given.get(digest)?.some((each) => each.isImage);
      if (!kept.has(digest)) leftovers.set(digest, { digest, manifest, isImage, tags: tagsOf.get(digest) ?? [] });
    }
    const below = ({ digest, manifest }: Leftover): Leftover[] =>
      [...childDigestsOf(manifest), ...(evidenceOf.get(digest) ?? [])].flatMap((each) => leftovers.get(each) ?? []);
    const notes = [...given.keys()].flatMap((digest) => {
      const tag =
        byVersions.includes(digest) || !given.get(digest)?.some(({ isImage }) => isImage)
          ? undefined
          : foreignTagOf(digest);
      return tag
        ? `${referenceIn(this.#store, digest)} has the tag ${tag}, which no removed version gave it, and stays`
        : [];
    });
    return {
      waves: inWaves([...leftovers.values()], below),
      kept: [...kept.values()].flatMap((each) => each ?? []),
      notes,
    };
  }

  /** These manifests and their platforms. */
  async withPlatforms(digests: Iterable<string>): Promise<string[]> {
    return [...(await this.#reach(digests, async () => [])).keys()];
  }

  async #reach(
    starts: Iterable<string>,
    evidenceOf: (digest: string) => Promise<readonly string[]>,
  ): Promise<Map<string, Manifest | undefined>> {
    const reached = new Map<string, Manifest | undefined>();
    for (let level = [...new Set(starts)]; level.length > 0;) {
      const next = await mapLimited(level, MANIFESTS_AT_ONCE, async (digest) => {
        const manifest = await this.#read(digest);
        reached.set(digest, manifest);
        return [...childDigestsOf(manifest), ...(await evidenceOf(digest))];
      });
      level = [...new Set(next.flat())].filter((digest) => !reached.has(digest));
    }
    return reached;
  }

  /** One in Docker's oldest format has no platforms, and is never ours. */
  #read(digest: string): Promise<Manifest | undefined> {
    return this.#manifests.get(digest, () => tolerate(['UNSUPPORTED'], this.#store.readManifest(digest)));
  }

  /** The digest behind each tag. */
  readonly #tags = once(async (): Promise<Map<string, string>> => {
    const store = this.#store;
    const entries = await mapLimited(await store.tags(), MANIFESTS_AT_ONCE, async (tag) => {
      const digest = digestOfLastingTag(tag) ?? (await store.resolve(tag));
      if (digest !== WITHHELD) return digest === undefined ? [] : [[tag, digest] as const];
      throw new PipelineError(
        'REJECTED',
        `${referenceIn(store, tag)} is ${WITHHELD}, so it is not known what it needs. Wait until it may be pulled.`,
      );
    });
    return new Map(entries.flat());
  });
}

function childDigestsOf(manifest: Manifest | undefined): string[] {
  return manifest ? childrenOf(manifest).map(({ digest }) => digest) : [];
}

export function append<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key) ?? [];
  lists.set(key, list);
  list.push(item);
}
