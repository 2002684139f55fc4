// The `images` of kustomize, which reach the image of every container, however a template put it together.
import type { ImageReference } from '../../oci/image-reference.js';
import { pullName, qualifiedRepository } from '../image-location.js';

export type ImageEntry = { name: string; newName: string; newTag?: string; digest?: string };

/** Each name as it is written, with the component's copy of that image if there is one. */
export type Copies = ReadonlyMap<string, ImageReference | undefined>;

/**
 * An entry that turns `written` into its copy and touches no other image, if there can be one. The repository alone is
 * best where that is safe, since a tag may come out differently in the cluster, as one after its Kubernetes version does.
 */
export function entryFor(
  written: string,
  copies: Copies,
  isAllowed: (name: string) => boolean,
): ImageEntry | undefined {
  const copy = copies.get(written);
  if (!copy) return undefined;
  // Entries are applied one after another, so one could also catch the result of an earlier one.
  const strangers = [...copies].flatMap(([name, other]) =>
    other && pullName(other) === pullName(copy) ? [] : [name, ...(other ? [pullName(other)] : [])],
  );
  const name = [repositoryOf(written), written].find(
    (candidate) => isAllowed(candidate) && !strangers.some((stranger) => catches(candidate, stranger)),
  );
  const version = copy.digest ? { digest: copy.digest } : { newTag: copy.tag ?? 'latest' };
  return name === undefined ? undefined : { name, newName: qualifiedRepository(copy), ...version };
}

export function repositoryOf(written: string): string {
  return written.replace(/@.*/, '').replace(/:[^/]*$/, '');
}

/** To kustomize a name is a pattern, whose dots stand for any character, and which any tag and digest may follow. */
export function catches(name: string, image: string): boolean {
  const startsAlike = [...name].every(
    (character, index) => image[index] === character || (character === '.' && index < image.length),
  );
  return startsAlike && /^(?::[^/@]*)?(?:@.*)?$/.test(image.slice(name.length));
}
