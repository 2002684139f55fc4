// An image in several keys, as in a chart's values or the `images` of a kustomization.
import type { ImageReference } from '../../oci/image-reference.js';
import { qualifiedRepository } from '../image-location.js';
import { tryParseImage } from '../image-name.js';
import type { TargetTags } from './target-tags.js';

export interface Pinning {
  readonly tags: TargetTags;
  readonly takesDigestInTag: boolean;
}

interface Surroundings {
  /** The key of the map. */
  readonly owner: string;
  /** What a chart's empty `tag` stands for. */
  readonly appVersion?: string;
  readonly isKustomization?: boolean;
}

export interface SplitName {
  readonly written: string;
  readonly image: ImageReference;
  readonly nameKey: string;
  /** All keys that belong to it. */
  readonly keys: readonly string[];
  /** The values to set, and the image that they name; `undefined` if the keys cannot express the new address. */
  redirect(target: ImageReference, pinning: Pinning): Promise<SplitRedirection | undefined>;
}

interface SplitRedirection {
  readonly name: string;
  readonly values: readonly (readonly [key: string, value: string])[];
}

/** `field` gives the text of a key, which is empty for null, and `undefined` if there is no such scalar. */
export function readSplitName(
  field: (key: string) => string | undefined,
  { owner, appVersion, isKustomization }: Surroundings,
): SplitName | undefined {
  const isOverride = isKustomization === true && owner === 'images';
  const tagKey = isOverride ? 'newTag' : 'tag';
  const [registry, tag, digest] = [field('registry'), field(tagKey), field('digest')];
  const [isImageMap, hasParts] = [/image/i.test(owner), (tag ?? registry) !== undefined];
  const nameKeys = isOverride ? ['newName', 'name'] : ['repository', ...(hasParts ? ['image'] : [])];
  const nameKey = [...nameKeys, ...(isImageMap && hasParts ? ['name'] : [])].find(field);
  const name = nameKey && field(nameKey);
  if (!name || /[:@][^/]*$/.test(name) || !(tag !== undefined || isImageMap)) return undefined;

  const version = (tag || (isOverride ? '' : appVersion)) ?? '';
  const written = joinName([registry, name].filter(Boolean).join('/'), version, digest);
  const image = tryParseImage(written);
  if (!image) return undefined;

  const redirect = async (target: ImageReference, pinning: Pinning): Promise<SplitRedirection | undefined> => {
    const pin = (isOverride || digest !== undefined) && !version.includes('@') ? target.digest : undefined;
    const isPinned = pin !== undefined || image.digest !== undefined;
    if (!isPinned && tag === undefined) {
      if (target.tag !== image.tag) return undefined;
      await pinning.tags.require(target, image.tag ?? 'latest');
    }
    const newTag = isPinned || tag === undefined ? version : await tagFor(target, image.tag, pinning);
    const values: [string, string | undefined][] = [
      // A kustomization finds the image by `name`, so that has to stay.
      [isOverride ? 'newName' : nameKey, registry ? target.repository : qualifiedRepository(target)],
      ['registry', registry ? target.host : undefined],
      [tagKey, newTag === version ? undefined : newTag],
      ['digest', pin],
    ];
    return {
      name: joinName(qualifiedRepository(target), newTag, pin ?? digest),
      values: values.filter((entry): entry is [string, string] => entry[1] !== undefined),
    };
  };
  const keys = [nameKey, 'registry', tagKey, 'digest', ...(isOverride ? ['name'] : [])];
  return { written, image, nameKey, keys, redirect };
}

/** A digest after the tag still fits a chart's `repository:tag`. */
export async function tagFor(target: ImageReference, old: string | undefined, pinning: Pinning): Promise<string> {
  const tag = target.tag ?? old ?? 'latest';
  return target.digest && pinning.takesDigestInTag ? `${tag}@${target.digest}` : pinning.tags.choose(target, tag);
}

/** A tag may hold the digest already. */
function joinName(repository: string, tag: string, digest: string | undefined): string {
  return repository + (tag && `:${tag}`) + (digest && !tag.includes('@') ? `@${digest}` : '');
}
