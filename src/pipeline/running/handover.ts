// What steps leave for later ones beside their outputs. It is never stored, so no old record can stand in for a check.
import type { HandedDown } from '../../base/task.js';
import type { Step } from '../file/model.js';

/** A step that has ended. */
export interface Forerunner {
  readonly step: Step;
  readonly needed: readonly Forerunner[];
  readonly instances: readonly { readonly id: string; readonly parcels?: readonly Parcel[] }[];
}

export interface Parcel {
  readonly content: object;
  readonly leftAt: number;
}

/** What all the steps before this one have left, earliest first. */
export function handedDownTo(step: Step, needed: readonly Forerunner[]): HandedDown[] {
  const earlier = new Set(needed);
  for (const forerunner of earlier) for (const next of forerunner.needed) earlier.add(next);

  const used = new Set(needed.filter((forerunner) => step.consumes.includes(forerunner.step.id)));
  // A script may copy an output of another step into its own.
  for (const { step: between, needed: before } of used) {
    if (!('script' in between.action)) continue;
    for (const next of before) if (between.consumes.includes(next.step.id)) used.add(next);
  }
  return [...earlier]
    .flatMap((forerunner) =>
      forerunner.instances.flatMap(({ id, parcels = [] }) =>
        parcels.map((parcel) => ({ ...parcel, step: id, isUsed: used.has(forerunner) })),
      ),
    )
    .sort((a, b) => a.leftAt - b.leftAt);
}
