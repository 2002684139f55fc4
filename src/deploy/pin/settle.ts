// Planned pins count only once it is known that Flux will really apply them.
import { InputError, type Problem } from '../../base/errors.js';
import { sameJson } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import type { FileSet } from '../files/file-set.js';
import { pullName } from '../image-location.js';
import { RenderError } from '../render/renderer.js';
import type { Rendering } from '../render/rendering.js';
import type { ComponentImages } from './component-images.js';
import { takesDigest, type Patch } from './patches.js';
import { describeSighting, isMoved, planPins, sortImages, type Obstacle, type Pins, type Unpinned } from './pins.js';

const CURE = 'Change the files with "localize" and deploy a "snapshot" of them, or set "pin-images: false".';

/** A patch finds its object by name, and tests its text. Neither may be made at random, or change with an upgrade. */
export async function withSteadyPatches(
  images: ComponentImages,
  pins: Pins,
  chart: FileSet,
  render: (files: FileSet) => Promise<Rendering>,
): Promise<Pins> {
  if (pins.patches.length === 0) return pins;
  const next = await render(await atNextRevision(chart)).catch((error: unknown) => {
    if (error instanceof RenderError) return render(chart);
    throw error;
  });
  const again = planPins(images, next, true).patches;
  const isSteady = (patch: Patch): boolean => again.some((other) => sameJson(patch, other));
  const titles = pins.patches
    .filter((patch) => !isSteady(patch))
    .map(({ target }) => `${target.kind}/${target.name.replaceAll('\\', '')}`);
  const missed = pins.patched.filter(({ sighting }) => titles.includes(sighting.field.object.title));
  return without(
    { ...pins, patches: pins.patches.filter(isSteady) },
    missed,
    'the chart renders its object differently each time',
  );
}

/** "helm template" knows only the first revision. */
async function atNextRevision(chart: FileSet): Promise<FileSet> {
  const next = chart.fork();
  for (const name of chart.fileNames.filter((file) => /(?:^|\/)templates\/.*\.(?:ya?ml|tpl)$/.test(file)))
    await next.write(name, (await chart.read(name)).text.replace(/(?<![$.\w])[$.\w]*\.Release\.Revision\b/g, '2'));
  return next;
}

/** Flux adds the pins to the kustomization itself, whose own transformers run before, between and after them. */
export async function withAppliedPins(
  images: ComponentImages,
  pins: Pins,
  build: () => Promise<Rendering>,
): Promise<Pins> {
  if (pins.pinned.length === 0) return pins;
  const result = await build().catch((error: unknown) => {
    if (!(error instanceof RenderError)) throw error;
    throw new InputError(`the kustomization does not build once its images are pinned: ${error.message} ${CURE}`, {
      cause: error,
    });
  });
  const missed = sortImages(images, result).unpinned.filter(
    (found) => (isMoved(found) || takesDigest(found.sighting)) && !isAmong(pins.obstacles, found),
  );
  return without(pins, missed, 'the kustomization keeps a patch from it');
}

function without(pins: Pins, missed: readonly Unpinned[], reason: string): Pins {
  return {
    ...pins,
    pinned: pins.pinned.filter((found) => !isAmong(missed, found)),
    obstacles: [...pins.obstacles, ...missed.map((found) => ({ ...found, reason }))],
  };
}

function isAmong(list: readonly Unpinned[], { sighting }: Unpinned): boolean {
  return list.some((other) => other.sighting.field.key === sighting.field.key);
}

/** Logs the pins, and gives the doubts. An image of the component that would still be pulled from elsewhere is an error. */
export function settle(task: Task, { pinned, obstacles, doubts }: Pins): Problem[] {
  const problemOf = ({ sighting, reason }: Obstacle): Problem => ({
    message: `${describeSighting(sighting)} cannot be pinned: ${reason}. ${CURE}`,
  });
  if (obstacles.some(isMoved)) throw new InputError(obstacles.filter(isMoved).map(problemOf));
  for (const line of new Set(pinned.map(({ sighting, copy }) => `${sighting.written} becomes ${pullName(copy)}`)))
    task.log(line);
  return [...doubts, ...obstacles.map(problemOf)];
}
