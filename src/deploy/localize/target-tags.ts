// A tag in the target may have moved on to another image since the transfer. So none is written without asking.
import { Memo } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { formatImageName, type ImageReference } from '../../oci/image-reference.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { Session } from '../../repository/session.js';
import { addressOf, qualifiedRepository } from '../image-location.js';

export class TargetTags {
  readonly #session: Session;
  /** Where the version and its copied images lie. An image that was left by reference elsewhere is never contacted. */
  readonly #hosts: ReadonlySet<string | undefined>;
  readonly #digests = new Memo<string | undefined>();
  readonly #unpinned = new Set<string>();

  constructor(session: Session, versions: readonly ComponentVersion[]) {
    const hosts = versions.flatMap((version) => [
      version.store.remote?.host,
      ...version.descriptor.resources
        .filter(({ access }) => access.originalReference !== undefined)
        .map((resource) => addressOf({ version, resource })?.host),
    ]);
    this.#session = session;
    this.#hosts = new Set(hosts);
  }

  /** Whether the result rests on a tag, and so is only good for today. */
  get areReliedOn(): boolean {
    return this.#unpinned.size > 0;
  }

  /** True also where that cannot be known: for an image that has no digest, or was not copied. */
  async stillNames(target: ImageReference, tag: string): Promise<boolean> {
    if (!target.digest) return tag === (target.tag ?? 'latest');
    return !this.#hosts.has(target.host) || (await this.#resolve(target, tag)) === target.digest;
  }

  /** An image that an older release or another tool has copied has none. */
  async lastingTagOf(target: ImageReference): Promise<string | undefined> {
    if (!target.digest || !this.#hosts.has(target.host)) return undefined;
    const tag = lastingTag(target.digest);
    return (await this.#resolve(target, tag)) === target.digest ? tag : undefined;
  }

  /** For a place that takes nothing but this tag. */
  async require(target: ImageReference, tag: string): Promise<void> {
    const name = formatImageName({ repository: qualifiedRepository(target), tag });
    if (!(await this.stillNames(target, tag))) {
      const pinned = formatImageName({ ...target, repository: qualifiedRepository(target) });
      throw new InputError(
        `${name} does not name the version's image, which is ${pinned}, and there is no place for its digest. Give the files one, or let "deploy" pin the image for Flux.`,
        { code: 'CONFLICT' },
      );
    }
    if (!target.digest || this.#unpinned.has(name)) return;
    this.#unpinned.add(name);
    this.#session.task.warn(
      `${name} is not pinned, since the files take no digest for it. It changes if that tag is moved.`,
    );
  }

  /** For a place that takes any tag, but perhaps no digest. */
  async choose(target: ImageReference, tag: string): Promise<string> {
    if (target.digest && !(await this.stillNames(target, tag)))
      return (await this.lastingTagOf(target)) ?? `${tag}@${target.digest}`;
    await this.require(target, tag);
    return tag;
  }

  #resolve(target: ImageReference, tag: string): Promise<string | undefined> {
    return this.#digests.get(`${qualifiedRepository(target)}:${tag}`, () =>
      this.#session.imageStore(target).resolve(tag),
    );
  }
}
