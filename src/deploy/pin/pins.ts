// What Flux must change in rendered objects, so that each image of the component is pulled from its copy, by digest.
import type { Problem } from '../../base/errors.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { fullName } from '../image-name.js';
import { describeField, type Rendering } from '../render/rendering.js';
import { findImages, isDeployed, type Sighting } from '../render/sightings.js';
import type { ComponentImages } from './component-images.js';
import { catches, entryFor, repositoryOf, type ImageEntry } from './entries.js';
import { Objects, textAt } from './objects.js';
import { Patches, takesDigest, type Patch } from './patches.js';

/** A deployed image that the component has, and that is not yet its copy by digest. */
export interface Unpinned {
  readonly sighting: Sighting;
  readonly copy: ImageReference;
}

export interface Obstacle extends Unpinned {
  readonly reason: string;
}

export interface Pins {
  readonly images: ImageEntry[];
  readonly patches: Patch[];
  readonly pinned: readonly Unpinned[];
  /** Those of `pinned` that are reached by a patch. */
  readonly patched: readonly Unpinned[];
  readonly obstacles: readonly Obstacle[];
  /** Helm hooks that would pull from elsewhere unless they are post-rendered. */
  readonly hooks: readonly string[];
  readonly doubts: readonly Problem[];
}

/** What a kustomization does itself, around the place where Flux adds to it. */
export interface Surroundings {
  /** Flux merges an entry into one of the same name, which changes what that one does. */
  readonly takenNames: readonly string[];
  earlierName(name: string): string;
}

const NO_SURROUNDINGS: Surroundings = { takenNames: [], earlierName: (name) => name };

export function isMoved({ sighting: { image }, copy }: Unpinned): boolean {
  return !image || fullName(image) !== fullName(copy);
}

export function describeSighting({ written, field }: Sighting): string {
  return `the image ${written} in ${describeField(field)}`;
}

export function sortImages({ origins }: ComponentImages, rendering: Rendering) {
  const unpinned: Unpinned[] = [];
  const doubts = new Map<string, Problem>();
  const containers = new Map<string, ImageReference | undefined>();
  for (const sighting of findImages(rendering).filter(isDeployed)) {
    const { image, evidence, written } = sighting;
    const match = image && evidence !== 'untagged' ? origins.match(image) : undefined;
    const copy = match?.image;
    if (evidence === 'pulled') containers.set(written, copy);
    if (copy) {
      if (isMoved({ sighting, copy }) || image?.digest !== copy.digest) unpinned.push({ sighting, copy });
    } else if (evidence !== 'possible' && !doubts.has(written)) {
      const reason = match?.reason ?? (image ? 'it has no tag' : 'it is malformed');
      doubts.set(written, {
        message: `${describeSighting(sighting)} is not pinned: ${reason}. Add it to the component, or set the value that names it.`,
      });
    }
  }
  return { unpinned, containers, doubts: [...doubts.values()] };
}

/** `isWhole` is false where the cluster will render more than this, or where nothing could be rendered. */
export function planPins(
  component: ComponentImages,
  rendering: Rendering,
  isWhole: boolean,
  surroundings = NO_SURROUNDINGS,
): Pins {
  const { unpinned, containers, doubts } = sortImages(component, rendering);
  const copies = new Map([...component.known, ...containers]);
  const objects = new Objects(rendering);
  const patches = new Patches(rendering, objects);
  const isFree = (name: string): boolean => !surroundings.takenNames.includes(name);
  const entries = new Map<string, ImageEntry>();
  const [pinned, patched, obstacles, hooks]: [Unpinned[], Unpinned[], Obstacle[], Set<string>] = [
    [],
    [],
    [],
    new Set(),
  ];
  for (const found of unpinned) {
    const { sighting, copy } = found;
    const place = objects.placeOf(sighting.field);
    const isContainer =
      sighting.evidence === 'pulled' &&
      place &&
      !place.isEmbedded &&
      /^(?:containers|initContainers)$/.test(String(place.path.at(-3)));
    const entry = isContainer ? entryFor(sighting.written, copies, isFree) : undefined;
    if (entry) entries.set(entry.name, entry);
    const reason = entry ? undefined : patches.add(sighting, copy);
    if (reason) {
      obstacles.push({ ...found, reason });
      continue;
    }
    pinned.push(found);
    if (!entry) patched.push(found);
    if (place && isMoved(found) && textAt(place.object, 'metadata', 'annotations', 'helm.sh/hook'))
      hooks.add(sighting.field.object.title);
    if (!copy.digest || !takesDigest(sighting))
      doubts.push({
        message: `${describeSighting(sighting)} is redirected by its tag alone, since ${copy.digest ? 'a version takes no digest' : 'its resource has no digest'}.`,
      });
  }
  for (const written of isWhole ? [] : component.known.keys()) {
    if ([...entries.keys()].some((name) => catches(name, written))) continue;
    // Unseen, another tag of the same repository may be meant.
    const entry = entryFor(written, copies, (name) => isFree(name) && name !== repositoryOf(written));
    if (entry) entries.set(entry.name, entry);
  }
  return {
    images: [...entries.values()],
    patches: patches.list((name) => surroundings.earlierName(name)),
    pinned,
    patched,
    obstacles,
    hooks: [...hooks],
    doubts,
  };
}
