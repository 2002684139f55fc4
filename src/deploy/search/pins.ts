// Finds a place for each image's digest: a value of its own, the end of its tag, or the end of its line.
import { splitDigest } from '../../base/streams/digest.js';
import { tryParseImage, withoutVersion } from '../image-name.js';
import type { TargetTags } from '../localize/target-tags.js';
import { STANDING, type Goal } from '../proof/scenario.js';
import { readParts } from '../render/sightings.js';
import { pathOf, type Knob, type Settings } from './knobs.js';
import type { Search } from './search.js';

const DIGEST_KEY = /(?:digest|sha|sha256|shasum)$/i;
const TAG_KEY = /tag$|^(?:image|app)?version$/i;
/** A marker is a well-formed digest with a number at its end. */
const MARKER_START = `sha256:${'ad'.repeat(29)}`;
const MARKER = new RegExp(`${MARKER_START}(\\d{6})`, 'g');
const SOME_TAG = '1.0.0';

/** The knob whose marker ends a goal's name, and what stands before that marker. */
interface Hit {
  readonly goal: Goal;
  readonly knob: Knob;
  readonly before: string;
}

export async function pinImages(
  search: Search,
  goals: readonly Goal[],
  tags: TargetTags,
  mayTurn: (knob: Knob) => boolean,
): Promise<void> {
  const unpinned = (): Goal[] =>
    goals.filter((goal) => {
      const standing = search.standing(goal);
      if (goal.sighting.parts.at(-1)?.isVersion) return false;
      return standing >= STANDING.named && standing < (goal.target.digest ? STANDING.lasting : STANDING.tagged);
    });
  const knobs = search.knobs.filter(mayTurn);
  const isUnset = (knob: Knob): boolean => !search.valueOf(knob) && !knob.lineEnd && !pathOf(knob).includes('global');

  const digestKnobs = knobs.filter((knob) => DIGEST_KEY.test(knob.key) && !knob.value);
  const digestHits = await probe(search, unpinned(), digestKnobs.filter(isUnset), (_knob, marker) => marker);
  await improve(search, digestHits, STANDING.pinned, digestValues);

  const ownerOf = (knob: Knob): string => JSON.stringify(pathOf(knob).slice(0, -1));
  const owners = new Set([...search.settings.keys()].map(ownerOf));
  const pinnedOwners = new Set(digestKnobs.filter((knob) => search.settings.has(knob)).map(ownerOf));
  const isNear = (knob: Knob): boolean =>
    search.settings.has(knob) || (pathOf(knob).length > 0 && owners.has(ownerOf(knob)));
  const placed = new Set<Goal>();
  for (const near of [true, false]) {
    const pending = unpinned().filter((goal) => !placed.has(goal));
    const names = pending.map((goal) => search.nameOf(goal));
    const tagKnobs = knobs.filter((knob) => {
      const value = search.valueOf(knob);
      if (
        isNear(knob) !== near ||
        value.includes('@') ||
        (pinnedOwners.has(ownerOf(knob)) && !search.settings.has(knob))
      )
        return false;
      if (value && names.some((name) => endsIn(name, value))) return true;
      return TAG_KEY.test(knob.key) && knob.carrier.kind !== 'file' && (value ? near : isUnset(knob));
    });
    const hits = await probe(
      search,
      pending,
      tagKnobs,
      (knob, marker) => `${search.valueOf(knob) || SOME_TAG}@${marker}`,
    );
    for (const { goal } of hits) placed.add(goal);
    await improve(search, hits, STANDING.pinned, (hit) => pinnedTagValues(search, hit));
    const lasting = new Map<Goal, string | undefined>();
    for (const goal of unpinned().filter((left) => placed.has(left)))
      lasting.set(goal, goal.target.digest ? await tags.lastingTagOf(goal.target) : goal.target.tag);
    await improve(search, hits, STANDING.lasting, (hit) => otherTagValues(search, hit, lasting.get(hit.goal)));
  }

  // Editing a template is the last resort, for an image whose tag has been taken from it.
  const lost: Goal[] = [];
  for (const goal of unpinned()) if (!(await tags.stillNames(goal.target, tagOf(search, goal)))) lost.push(goal);
  const suffix = ({ lineEnd }: Knob, digest: string): string =>
    lineEnd === 'pipe' ? `| printf "%s@${digest}" ` : `@${digest}`;
  const lineHits = await probe(
    search,
    lost,
    knobs.filter((knob) => knob.lineEnd && !search.settings.has(knob)),
    suffix,
  );
  await improve(search, lineHits, STANDING.pinned, ({ goal, knob }) =>
    goal.target.digest ? [suffix(knob, goal.target.digest)] : [],
  );
}

export function tagOf(search: Search, goal: Goal): string {
  return tryParseImage(search.nameOf(goal))?.tag ?? 'latest';
}

/** It must end in the value at a joint: "1" is no end of "v1.11". */
function endsIn(name: string, value: string): boolean {
  return name.endsWith(value) && (/^[/:-]/.test(value) || /(?:^|[/:-]|:v)$/.test(name.slice(0, -value.length)));
}

/** A knob that also ends another image's name is of no use. */
async function probe(
  search: Search,
  goals: readonly Goal[],
  knobs: readonly Knob[],
  fill: (knob: Knob, marker: string) => string,
): Promise<Hit[]> {
  if (goals.length === 0) return [];
  const markers = knobs.map(
    (knob, index) => [knob, fill(knob, MARKER_START + String(index).padStart(6, '0'))] as const,
  );
  const users = new Map<Knob | undefined, Set<string | undefined>>();
  const hits: Hit[] = [];
  for (const [scenario, rendering] of await search.probe(new Map(markers), goals)) {
    for (const seen of [...scenario.goals, ...scenario.strangers]) {
      const name = readParts(rendering, seen.sighting.parts) ?? '';
      const last = [...name.matchAll(MARKER)].at(-1);
      const knob = last && knobs[Number(last[1])];
      if (!knob) continue;
      users.set(
        knob,
        (users.get(knob) ?? new Set<string | undefined>()).add('target' in seen ? seen.target.digest : name),
      );
      const goal = goals.find((wanted) => wanted === seen);
      if (goal && name.endsWith(last[0])) hits.push({ goal, knob, before: name.slice(0, last.index) });
    }
  }
  return hits.filter(({ knob }) => users.get(knob)?.size === 1);
}

function improve(
  search: Search,
  hits: readonly Hit[],
  wanted: number,
  valuesFor: (hit: Hit) => string[],
): Promise<void> {
  const options = hits.map((hit): [Goal, Settings[]] => [
    hit.goal,
    valuesFor(hit).map((value) => new Map([[hit.knob, value]])),
  ]);
  return search.improve(new Map(options), wanted);
}

/** The template may add the "@" and the "sha256:" itself. */
function digestValues({ goal: { target }, before }: Hit): string[] {
  if (!target.digest) return [];
  if (before.endsWith('@sha256:')) return [splitDigest(target.digest).hex];
  return [before.endsWith('@') ? target.digest : `@${target.digest}`];
}

/** A name in one piece drops its tag, since some clients refuse one that has both. */
function pinnedTagValues(search: Search, hit: Hit): string[] {
  const { digest } = hit.goal.target;
  const value = tagValueOf(search, hit);
  const forms = value.includes('/') && withoutVersion(value) !== value ? [withoutVersion(value), value] : [value];
  return digest ? forms.map((form) => `${form}@${digest}`) : [];
}

function otherTagValues(search: Search, hit: Hit, other: string | undefined): string[] {
  const [value, tag] = [tagValueOf(search, hit), tagOf(search, hit.goal)];
  return other && value.endsWith(tag) ? [value.slice(0, -tag.length) + other] : [];
}

/** For an empty knob, the value that gives the present tag: the template may put a "v" before it. */
function tagValueOf(search: Search, { goal, knob, before }: Hit): string {
  const tag = tagOf(search, goal);
  const prefix = /[^:]*$/.exec(before.slice(0, -`${SOME_TAG}@`.length))?.[0] ?? '';
  return search.valueOf(knob) || (tag.startsWith(prefix) ? tag.slice(prefix.length) : tag);
}
