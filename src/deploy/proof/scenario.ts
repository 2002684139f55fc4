// One way to render the files, and what must become of the images that it shows.
import type { JsonObject } from '../../base/json.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { lastingTag } from '../../oci/lasting-tag.js';
import type { FileSet } from '../files/file-set.js';
import { qualifiedRepository } from '../image-location.js';
import { fullName, tryParseImage, withoutVersion } from '../image-name.js';
import type { ImageOrigins } from '../localize/origins.js';
import { mergeValues, type Chart } from '../render/chart.js';
import type { Deployable } from '../render/deployables.js';
import type { Renderer } from '../render/renderer.js';
import type { Field, Rendering } from '../render/rendering.js';
import { findImages, isDeployed, readParts, type Sighting } from '../render/sightings.js';
import { upgradeBeyond } from '../render/upgrade.js';
import { Comparison } from './comparison.js';

/** How surely a name leads to the target's copy of an image. `named` still has the tag from before. */
export const STANDING = { wrong: 0, named: 1, tagged: 2, lasting: 3, pinned: 4 } as const;

/** A rendered image of the component. */
export interface Goal {
  readonly scenario: Scenario;
  readonly sighting: Sighting;
  readonly target: ImageReference;
  readonly isByPath: boolean;
  /** False in a test, and in a feature that the user has not switched on. */
  readonly isRequired: boolean;
}

/** A rendered image that no single resource stands for. */
export interface Stranger {
  readonly sighting: Sighting;
  readonly reason: string;
  readonly isAmbiguous: boolean;
}

export interface Setup {
  readonly renderer: Renderer;
  readonly deployable: Deployable;
  /** The files as they were. */
  readonly original: FileSet;
  readonly values?: JsonObject;
  readonly isUpgrade?: boolean;
  /** Nobody has asked for it to be deployed. */
  readonly isOptional?: boolean;
}

export class Scenario {
  readonly setup: Setup;
  readonly comparison: Comparison;
  readonly goals: Goal[] = [];
  readonly strangers: Stranger[] = [];

  constructor(setup: Setup, before: Rendering, origins: ImageOrigins) {
    this.setup = setup;
    this.comparison = new Comparison(before);
    for (const sighting of findImages(before)) {
      const { image, evidence, parts, written } = sighting;
      const match = image ? origins.match(image) : { image, reason: 'that is no image name' };
      if (!match.image) {
        const isImage = evidence !== 'prose' && (evidence !== 'possible' || match.isAmbiguous);
        if (isImage) this.strangers.push({ sighting, reason: match.reason, isAmbiguous: match.isAmbiguous ?? false });
        continue;
      }
      const { image: target, isByPath } = match;
      for (const part of parts) this.comparison.allow(part);
      if (written.includes('/')) this.comparison.allowReplacement(withoutVersion(written), qualifiedRepository(target));
      const isRequired = isDeployed(sighting) && !setup.isOptional;
      if (evidence !== 'prose') this.goals.push({ scenario: this, sighting, target, isByPath, isRequired });
    }
  }

  static async of(setup: Setup, origins: ImageOrigins): Promise<Scenario> {
    const { renderer, original, deployable, values, isUpgrade } = setup;
    return new Scenario(setup, await renderer.render(original, deployable, { values, isUpgrade }), origins);
  }

  /** The installation, and the upgrade of a chart if that has further images. */
  static async allOf(setup: Setup, origins: ImageOrigins, chart: Chart | undefined): Promise<Scenario[]> {
    const { renderer, original, deployable, values } = setup;
    const installed = await Scenario.of(setup, origins);
    const render = (): Promise<Rendering> => renderer.render(original, deployable, { values, isUpgrade: true });
    const upgrade = chart && (await upgradeBeyond(chart, installed.comparison.before, render));
    return upgrade ? [installed, new Scenario({ ...setup, isUpgrade: true }, upgrade.rendering, origins)] : [installed];
  }

  render(
    files: FileSet,
    { overrides = {}, isProbe = false }: { overrides?: JsonObject; isProbe?: boolean } = {},
  ): Promise<Rendering> {
    const { renderer, deployable, values = {}, isUpgrade } = this.setup;
    return renderer.render(files, deployable, { values: mergeValues(values, overrides), isProbe, isUpgrade });
  }

  /** What differs beside the component's images. */
  sideEffects(after: Rendering): Promise<Field[]> {
    return this.comparison.changes(after, () => this.render(this.setup.original));
  }
}

export function standingOf({ scenario, sighting, target }: Goal, after: Rendering): number {
  const image = tryParseImage(readParts(after, sighting.parts) ?? '');
  if (!image || fullName(image) !== fullName(target)) return STANDING.wrong;
  const { before } = scenario.comparison;
  if (sighting.parts.some((part) => part.isVersion && readParts(after, [part]) !== readParts(before, [part])))
    return STANDING.wrong;
  if (image.digest) return image.digest === target.digest ? STANDING.pinned : STANDING.wrong;
  const tag = image.tag ?? 'latest';
  if (target.digest && tag === lastingTag(target.digest)) return STANDING.lasting;
  if (tag === (target.tag ?? 'latest')) return STANDING.tagged;
  return tag === (sighting.image?.tag ?? 'latest') ? STANDING.named : STANDING.wrong;
}
