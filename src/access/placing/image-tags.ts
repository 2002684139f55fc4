// Who gets a tag such as `api:1.4`. No image depends on one: its address holds its digest, and it has a lasting tag.
import { KeyedMutex, Memo, all, once } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { compareText } from '../../base/json.js';
import { bulletList } from '../../base/text/plain-text.js';
import { tolerate } from '../../base/async/tolerate.js';
import { formatId, type VersionId } from '../../descriptor/model.js';
import { compareVersions } from '../../descriptor/versions.js';
import { manifestsOf } from '../../oci/artifact.js';
import type { Copier } from '../../oci/copy.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import type { Manifest } from '../../oci/manifest.js';
import { isWithheld } from '../../oci/registry/refusals.js';
import { WITHHELD, type Store } from '../../oci/store.js';
import type { ComponentRepository } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import { HELM_CONFIG_TYPE } from '../types/helm/chart-artifact.js';

export const TAG_POLICIES = ['move', 'keep', 'fail'] as const;
export type TagPolicy = (typeof TAG_POLICIES)[number];

export interface TagWish {
  readonly store: Store;
  readonly tag: string;
  readonly digest: string;
  /** The version that brings the image. A plain image has the address that it came from instead. */
  readonly owner: VersionId | string;
  /** The image came from this very repository. */
  readonly isAtOrigin: boolean;
}

interface Verdict {
  readonly wishes: readonly TagWish[];
  /** The digests behind the tag. */
  readonly before: string | undefined;
  readonly after: string;
  /** The wishes of versions that are new to the target. */
  readonly fresh: readonly TagWish[];
  /** How often this run had written the tag when it was read. */
  readonly writes: number;
}

interface Surroundings {
  readonly session: Session;
  /** Where the owners' versions go. */
  readonly target: ComponentRepository;
  readonly copier: Copier;
  readonly policy?: TagPolicy;
}

const nameOf = ({ store, tag }: TagWish): string => `${store.name}:${tag}`;
const ownerOf = ({ owner }: TagWish): string => (typeof owner === 'string' ? owner : formatId(owner));
const versionOf = ({ owner }: TagWish): string => (typeof owner === 'string' ? '' : owner.version);
const short = (digest: string): string => (digest === WITHHELD ? digest : digest.slice(0, 'sha256:'.length + 12));

/** The tags of one delivery. All wishes are made before the first image is copied. */
export class ImageTags {
  readonly #surroundings: Surroundings;
  readonly #policy: TagPolicy;
  readonly #wishes = new Map<string, TagWish[]>();
  readonly #verdicts = new Memo<Verdict>();
  readonly #granted = new Memo<void>();

  constructor(surroundings: Surroundings) {
    this.#surroundings = surroundings;
    this.#policy = surroundings.policy ?? 'move';
  }

  wish(wish: TagWish): void {
    this.#wishes.set(nameOf(wish), [...(this.#wishes.get(nameOf(wish)) ?? []), wish]);
  }

  /** Runs the copy of an image, and gives it the tag if that is its due. A plan needs no manifest. */
  async grantAfter(wish: TagWish, copy: () => Promise<unknown>, manifest?: Manifest): Promise<void> {
    if (this.#policy === 'fail') await this.#refuseConflicts();
    const [verdict] = await all([this.#verdictOn(wish), copy()]);
    if (verdict.after === wish.digest)
      await this.#granted.get(nameOf(wish), () => this.#grant(wish, verdict, manifest));
    else if (verdict.fresh.includes(wish)) this.#tellOfRefusal(wish, verdict);
  }

  readonly #refuseConflicts = once(async () => {
    this.#refuse(await all([...this.#wishes.values()].flatMap(([wish]) => (wish ? this.#verdictOn(wish) : []))));
  });

  #refuse(verdicts: readonly Verdict[]): void {
    const conflicts = verdicts.flatMap((verdict) =>
      verdict.fresh
        .filter(({ digest, isAtOrigin }) => digest !== verdict.after && !isAtOrigin)
        .map(
          (wish) => `${nameOf(wish)} is ${describeHolder(verdict)}, and ${ownerOf(wish)} brings ${short(wish.digest)}`,
        ),
    );
    if (conflicts.length === 0) return;
    throw new PipelineError(
      'CONFLICT',
      `a tag is wanted for another image than it names. Give the image a new tag, or set "on-tag-conflict" to move or keep.${bulletList(conflicts.sort())}`,
    );
  }

  #verdictOn(wish: TagWish): Promise<Verdict> {
    return this.#verdicts.get(nameOf(wish), () => this.#judge(wish));
  }

  /** Of those that may have the tag, the newest version gets it, so that it never flips between runs. */
  async #judge(asker: TagWish): Promise<Verdict> {
    const wishes = this.#wishes.get(nameOf(asker)) ?? [asker];
    const writes = (await this.#shared()).writes.get(nameOf(asker)) ?? 0;
    const before = await asker.store.resolve(asker.tag);
    const isContested = wishes.some(({ digest }) => digest !== (before ?? asker.digest));
    const isFresh = await all(wishes.map(async (wish) => isContested && !(await this.#wasDelivered(wish))));
    const fresh = wishes.filter((_wish, index) => isFresh[index]);
    const mayHave = (wish: TagWish): boolean =>
      before === undefined ||
      before === wish.digest ||
      (this.#policy === 'move' && !wish.isAtOrigin && fresh.includes(wish));
    const [winner] = wishes
      .filter(mayHave)
      .sort(
        (a, b) =>
          compareVersions(versionOf(b), versionOf(a)) ||
          Number(b.digest === before) - Number(a.digest === before) ||
          compareText(b.digest, a.digest),
      );
    return { wishes, before, after: winner?.digest ?? before ?? asker.digest, fresh, writes };
  }

  /** Whether the target's version has this image already. It then never takes the tag back. */
  async #wasDelivered({ owner, digest }: TagWish): Promise<boolean> {
    if (typeof owner === 'string') return false;
    const { target } = this.#surroundings;
    const existing = await target.findUnlessLost(owner);
    if (!existing) return target.isTakenByUnreadable(owner);
    const { resources, sources } = existing.descriptor;
    return (
      resources.some((resource) => digest.endsWith(`:${resource.digest?.value}`)) ||
      [...resources, ...sources].some(({ access }) => JSON.stringify(access).includes(digest))
    );
  }

  async #grant(wish: TagWish, judged: Verdict, manifest: Manifest | undefined): Promise<void> {
    const { copier } = this.#surroundings;
    const { turns, writes } = await this.#shared();
    const name = nameOf(wish);
    await turns.run(name, async () => {
      const written = writes.get(name) ?? 0;
      // Another step of this run may have come between.
      const verdict = written === judged.writes ? judged : await this.#judge(wish);
      const { before, after } = verdict;
      if (this.#policy === 'fail') this.#refuse([verdict]);
      if (after !== wish.digest) return this.#tellOfRefusal(wish, verdict);
      if (before === after) return;
      if (before === WITHHELD) return this.#moveUnseen(wish, verdict, manifest);
      if (before) {
        await this.#keepTagged(wish.store, before);
        const what = manifest?.config?.mediaType === HELM_CONFIG_TYPE ? 'chart' : 'image';
        this.#tell(
          `the tag ${name} moves from ${short(before)} to ${short(after)}, the ${what} of ${ownerOf(wish)}. ` +
            `The earlier ${what} stays, under the tag ${lastingTag(before)}. "on-tag-conflict" can forbid this.`,
        );
      }
      if (manifest) await copier.putManifest(manifest, wish.store, wish.tag);
      if (!copier.dryRun) writes.set(name, written + 1);
    });
  }

  /** Under a pull policy, nobody can tell whether the tag names this image already. */
  async #moveUnseen(wish: TagWish, verdict: Verdict, manifest: Manifest | undefined): Promise<void> {
    try {
      if (manifest) await this.#surroundings.copier.putManifest(manifest, wish.store, wish.tag);
    } catch (error) {
      // The tag is immutable too.
      if (!isWithheld(error)) throw error;
      return this.#tellOfRefusal(wish, { ...verdict, after: WITHHELD });
    }
    this.#tell(
      `the tag ${nameOf(wish)} goes from ${WITHHELD} to ${short(wish.digest)}, the image of ${ownerOf(wish)}, ` +
        'which may be the same. "on-tag-conflict" can forbid this.',
    );
  }

  /** An earlier release, or another tool, may have delivered the image with this one tag. */
  async #keepTagged(store: Store, digest: string): Promise<void> {
    if (await store.resolve(lastingTag(digest))) return;
    const root = await tolerate(['UNSUPPORTED'], store.readManifest(digest));
    if (!root) return;
    for (const manifest of (await tolerate(['NOT_FOUND'], manifestsOf({ source: store, root }))) ?? [])
      await this.#surroundings.copier.writeManifest(manifest, store, lastingTag(manifest.descriptor.digest));
  }

  #tellOfRefusal(wish: TagWish, verdict: Verdict): void {
    const why = wish.isAtOrigin ? ', since the image came from there' : '';
    this.#tell(
      `the tag ${nameOf(wish)} is left to ${describeHolder(verdict)}${why}. ` +
        `The image of ${ownerOf(wish)} is there under its digest, and the tag ${lastingTag(wish.digest)}.`,
    );
  }

  #tell(line: string): void {
    const { copier, session } = this.#surroundings;
    if (copier.dryRun) copier.tally.tagNotes.add(line);
    else session.task.warn(line);
  }

  #shared(): Promise<{ turns: KeyedMutex; writes: Map<string, number> }> {
    const open = () => ({ turns: new KeyedMutex(), writes: new Map<string, number>() });
    return this.#surroundings.session.task.lease({ key: 'image tags', open, graceMs: Infinity });
  }
}

function describeHolder({ wishes, after }: Verdict): string {
  const holder = wishes.find(({ digest }) => digest === after);
  return holder ? `${short(after)} of ${ownerOf(holder)}` : short(after);
}
