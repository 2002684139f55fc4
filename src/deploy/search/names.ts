// Finds the values that give each rendered image its repository, and points them to the target.
import { qualifiedRepository } from '../image-location.js';
import { withoutVersion } from '../image-name.js';
import { STANDING, type Goal } from '../proof/scenario.js';
import { readParts } from '../render/sightings.js';
import { knobsShownIn, marked, readFormula, solve } from './formula.js';
import { pathOf, type Knob, type Settings } from './knobs.js';
import { agree, type Search } from './search.js';

const REGISTRY_KEY = /registry(?:override|prefix|url|host)?$|^hub$|(?:repo|repository|image)(?:prefix|namespace)$/i;
const REPOSITORY_KEY = /(?:repo|repository|image|imagename|override)$/i;
/** The first few are nearly always right, and each costs a rendering. */
const MOST_OPTIONS = 3;

const isValue = ({ carrier }: Knob): boolean => carrier.kind === 'value';
const isGlobal = (knob: Knob): boolean => pathOf(knob).includes('global');

/**
 * What each round marks beside the likely values. The least intrusive comes first, and a round is run only for the
 * images that are left. Empty values get rounds of their own, since one that is set hides others.
 */
const ROUNDS: readonly ((knob: Knob, isInName: boolean) => boolean)[] = [
  () => false,
  (knob) => isValue(knob) && !knob.value && !isGlobal(knob) && REGISTRY_KEY.test(knob.key),
  (knob) => isValue(knob) && !knob.value && !isGlobal(knob) && REPOSITORY_KEY.test(knob.key),
  (knob, isInName) => isValue(knob) && isInName,
  (knob) =>
    isValue(knob) && !knob.value && isGlobal(knob) && (REGISTRY_KEY.test(knob.key) || /repository$/i.test(knob.key)),
  (knob, isInName) => knob.carrier.kind === 'file' && isInName,
  (knob, isInName) => knob.carrier.kind === 'user' && isInName,
];

export async function redirectNames(search: Search, goals: readonly Goal[]): Promise<void> {
  for (const [round, isAdded] of ROUNDS.entries()) {
    const pending = goals.filter((goal) => search.standing(goal) < STANDING.named);
    if (pending.length === 0) return;
    const names = [...new Set(pending.map((goal) => search.nameOf(goal)))];
    const isInName = ({ value }: Knob): boolean => names.some((name) => isPartOf(value, name));
    const free = search.knobs.filter((knob) => !search.settings.has(knob));
    const likely = free.filter((knob) => isValue(knob) && isInName(knob) && speaksOfImage(knob));
    const added = free.filter((knob) => isAdded(knob, isInName(knob)) && !likely.includes(knob));
    if (round > 0 && added.length === 0) continue;
    await search.improve(await optionsFor(search, pending, [...likely, ...added]), STANDING.named);
  }
}

/** Whether a word could be the repository of an image, or some of it. */
function isPartOf(word: string, image: string): boolean {
  const [name, part] = [
    withoutVersion(image),
    word.includes('/') || image.endsWith(word) ? withoutVersion(word) : word,
  ];
  const core = part.replace(/^[/-]+|[/:-]+$/g, '');
  return core !== '' && `/${name}/`.replaceAll('-', '/').includes(`/${core.replaceAll('-', '/')}/`);
}

export function speaksOfImage(knob: Knob): boolean {
  return (
    /[/.:]/.test(knob.value) ||
    [knob.key, ...pathOf(knob).slice(-3)].some((key) => /image|repo|registry|^hub$/i.test(String(key)))
  );
}

async function optionsFor(
  search: Search,
  goals: readonly Goal[],
  knobs: readonly Knob[],
): Promise<Map<Goal, Settings[]>> {
  const probes = await search.probe(new Map(knobs.map((knob, index) => [knob, marked(index, knob.value)])), goals);
  const frozen = new Set<Knob>();
  for (const [scenario, probe] of probes) {
    const settled = scenario.goals.filter((goal) => !goals.includes(goal) && search.standing(goal) >= STANDING.named);
    for (const { sighting } of [...scenario.strangers, ...settled]) {
      if (search.excuses(sighting.field)) continue;
      for (const knob of knobsShownIn(withoutVersion(readParts(probe, sighting.parts) ?? ''), knobs)) frozen.add(knob);
    }
  }
  const solutions = goals.map((goal) => {
    const probe = probes.get(goal.scenario);
    const formula = readFormula((probe && readParts(probe, goal.sighting.parts)) ?? '', search.nameOf(goal), knobs);
    return { goal, all: solve(formula, qualifiedRepository(goal.target), frozen) };
  });
  return new Map(
    solutions.map(({ goal, all }) => {
      const blocks = (settings: Settings): number =>
        solutions.filter((other) => other.all.length > 0 && !other.all.some((theirs) => agree(theirs, settings)))
          .length;
      const costs = new Map(all.map((settings) => [settings, blocks(settings) * 100 + awkwardness(settings, goal)]));
      return [goal, all.toSorted((a, b) => (costs.get(a) ?? 0) - (costs.get(b) ?? 0)).slice(0, MOST_OPTIONS)];
    }),
  );
}

/** An image's own `registry` takes the host alone. A global one takes the path too, which suits images that are off. */
function awkwardness(settings: Settings, { target }: Goal): number {
  const [first, value] = [...settings][0] ?? [];
  if (first && value === target.host && !isGlobal(first) && !first.value.includes('/')) return 0;
  return [...settings].filter(([knob, text]) => knob.value !== text).length + (value?.endsWith('/library') ? 2 : 0);
}
