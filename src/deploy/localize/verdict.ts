// Runs the search to its end, and says what it has and has not achieved.
import { InputError, type Problem } from '../../base/errors.js';
import { STANDING, type Goal } from '../proof/scenario.js';
import { describeField } from '../render/rendering.js';
import { isDeployed, type Sighting } from '../render/sightings.js';
import { redirectNames } from '../search/names.js';
import { pinImages, tagOf } from '../search/pins.js';
import type { Search } from '../search/search.js';
import { mayChange, type Context } from './context.js';
import { BY_PATH, type Leftover, type Outcome } from './text.js';

export async function redirectAndPin(context: Context, search: Search, goals: readonly Goal[]): Promise<void> {
  await redirectNames(search, goals);
  const left = goals.filter((goal) => goal.isRequired && search.standing(goal) === STANDING.wrong);
  const hasExcuses = search.scenarios.some(({ comparison }) =>
    [...comparison.before.values()].some((field) => field.object.isTest),
  );
  if (left.length > 0 && (hasExcuses || context.options['may-change'])) {
    // Only now that nothing else helps. A test's own image may share a global registry.
    search.excuses = (field) => field.object.isTest || mayChange(context, field);
    await redirectNames(search, left);
    search.excuses = () => false;
    for (const scenario of search.scenarios) scenario.comparison.tolerate(search.renderingOf(scenario));
  }
  const takesOverrides = context.options['values-to'] !== undefined;
  await pinImages(search, goals, context.tags, ({ carrier }) => takesOverrides || carrier.kind !== 'user');
}

/** Fails unless each deployed image of the component is the target's copy. */
export async function verdictOn({ tags }: Context, search: Search, cure: string): Promise<Outcome> {
  const [lines, problems] = [new Set<string>(), new Map<string, Problem>()];
  const refuse = (sighting: Sighting, reason: string): void => {
    const message = `the image ${sighting.written}, in ${placeOf(sighting)}, cannot be redirected: ${reason}`;
    if (!problems.has(sighting.written)) problems.set(sighting.written, { message });
  };
  for (const goal of search.goals) {
    const { sighting, target, isRequired, isByPath } = goal;
    const [standing, name] = [search.standing(goal), search.nameOf(goal)];
    if (standing === STANDING.wrong) {
      const setback = search.setbacks.get(goal);
      const allow = setback?.endsWith(' too') ? ' If that may be, name the object in "may-change".' : '';
      if (isRequired)
        refuse(sighting, `${setback ?? 'nothing that can be set decides its name alone'}.${allow} ${cure}`);
      continue;
    }
    if (standing < STANDING.lasting) await tags.require(target, tagOf(search, goal));
    lines.add(
      `${sighting.written} ${name === sighting.written ? 'stays' : `becomes ${name}`}${isByPath ? BY_PATH : ''}`,
    );
  }
  const leftovers = new Map<string, Leftover>();
  for (const { strangers } of search.scenarios.filter(({ setup }) => !setup.isOptional)) {
    for (const { sighting, reason, isAmbiguous } of strangers.filter((stranger) => isDeployed(stranger.sighting))) {
      const { written, image } = sighting;
      if (isAmbiguous) refuse(sighting, `${reason}. Say which with "rules".`);
      const message = `the image ${written}, in ${placeOf(sighting)}, is left as it is: ${reason}.`;
      if (!leftovers.has(written)) leftovers.set(written, { message, written, image });
    }
  }
  if (problems.size > 0) throw new InputError([...problems.values()], { code: 'UNSUPPORTED' });
  return { lines: [...lines], leftovers: [...leftovers.values()] };
}

export function placeOf({ field }: Sighting): string {
  const { source } = field.object;
  return describeField(field) + (source === '.' ? '' : ` (${source})`);
}
