// The end of a run or a plan: what was delivered where, in a few lines however much it was.
import path from 'node:path';
import { oneLine } from '../../base/text/plain-text.js';
import { displayPath } from '../../base/text/source-text.js';
import { countOf } from '../../base/text/units.js';
import type { Plan } from './report.js';

const MOST_NAMES = 3;
const MOST_LINES = 8;

/** In the order in which they are shown. */
const WORDINGS = {
  delivered: (places: string, items: string) => `delivered ${items} to ${places}`,
  wouldDeliver: (places: string, items: string) => `would deliver ${items} to ${places}`,
  isThere: (places: string, items: string) => `up to date: ${items} in ${places}`,
  wrote: (places: string) => `wrote ${places}`,
  wouldWrite: (places: string) => `would write to ${places}`,
  isWritten: (places: string) => `up to date: ${places}`,
};
type Wording = keyof typeof WORDINGS;

/** Places that got the same share a line. The report has no secrets left, so its texts may be respelled and left out. */
export function describeDeliveries({ steps }: Pick<Plan, 'steps'>, showPlace = relativePlace): string[] {
  const lines = (Object.keys(WORDINGS) as Wording[]).flatMap((wording) => {
    const alike = new Map<string, { items: string[]; places: string[] }>();
    // Addresses before local files, which are the first to be left out.
    const byPlace = [...itemsByPlace(steps, wording)].sort(
      ([a], [b]) => Number(path.isAbsolute(a)) - Number(path.isAbsolute(b)),
    );
    for (const [place, items] of byPlace) {
      const key = JSON.stringify([...items].sort());
      const group = alike.get(key) ?? { items: [...items], places: [] };
      group.places.push(showPlace(place));
      alike.set(key, group);
    }
    return [...alike.values()].map(({ places, items }) => ({
      text: oneLine(WORDINGS[wording](someOf(places), someOf(items))),
      places,
    }));
  });
  const shown = lines.slice(0, lines.length > MOST_LINES ? MOST_LINES - 1 : MOST_LINES).map(({ text }) => text);
  const rest = new Set(lines.slice(shown.length).flatMap(({ places }) => places));
  return rest.size > 0 ? [...shown, `and more in ${countOf(rest.size, 'place')}, which the JSON report lists`] : shown;
}

function itemsByPlace(steps: Plan['steps'], wanted: Wording): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  for (const { status, delivered = [] } of Object.values(steps)) {
    for (const { place, items, changed } of delivered) {
      const [ofItems, ofPlace] = !changed
        ? ['isThere', 'isWritten']
        : status === 'pending'
          ? ['wouldDeliver', 'wouldWrite']
          : ['delivered', 'wrote'];
      if (wanted !== (items.length > 0 ? ofItems : ofPlace)) continue;
      const known = found.get(place) ?? new Set();
      for (const item of items) known.add(item);
      found.set(place, known);
    }
  }
  return found;
}

function relativePlace(place: string): string {
  return path.isAbsolute(place) ? displayPath(place) : place;
}

function someOf(names: readonly string[]): string {
  // "and 1 more" would save next to nothing.
  if (names.length <= MOST_NAMES + 1) return names.join(', ');
  return `${names.slice(0, MOST_NAMES).join(', ')} and ${names.length - MOST_NAMES} more`;
}
