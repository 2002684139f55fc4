// Runs the search to its end, and says what it has and has not achieved.
import { InputError, type Problem } from '../../base/errors.js';
import { withoutVersion } from '../image-name.js';
import { STANDING, type Goal } from '../proof/scenario.js';
import { describeField, type Field } from '../render/rendering.js';
import { isDeployed, type Sighting } from '../render/sightings.js';
import { redirectNames } from '../search/names.js';
import { pinImages, tagOf } from '../search/pins.js';
import type { Search } from '../search/search.js';
import { mayChange, type Context } from './context.js';
import { BY_PATH, type Leftover, type Outcome } from './text.js';

const LONGEST_TRACE = 256;

export async function redirectAndPin(context: Context, search: Search, goals: readonly Goal[]): Promise<void> {
  await redirectNames(search, goals);
  const left = failedAmong(search, goals);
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
  if (failedAmong(search, goals).length > 0) return;
  const takesOverrides = context.options['values-to'] !== undefined;
  await pinImages(search, goals, context.tags, ({ carrier }) => takesOverrides || carrier.kind !== 'user');
}

export function failedAmong(search: Search, goals: readonly Goal[]): Goal[] {
  return goals.filter((goal) => goal.isRequired && search.standing(goal) === STANDING.wrong);
}

/** Fails unless each deployed image of the component is the target's copy. */
export async function verdictOn({ task, tags }: Context, search: Search, cure: string): Promise<Outcome> {
  const [lines, problems] = [new Set<string>(), new Map<string, Problem>()];
  const refuse = (sighting: Sighting, reason: string): void => {
    const message = `the image ${sighting.written}, in ${placeOf(sighting)}, cannot be redirected: ${reason}`;
    if (!problems.has(sighting.written)) problems.set(sighting.written, { message });
  };
  for (const goal of search.goals) {
    const { sighting, isRequired, isByPath } = goal;
    const [standing, name] = [search.standing(goal), search.nameOf(goal)];
    if (standing === STANDING.wrong) {
      const setback = search.setbacks.get(goal);
      const allow = setback?.endsWith(' too') ? ' If that may be, name the object in "may-change".' : '';
      if (isRequired)
        refuse(sighting, `${setback ?? 'nothing that can be set decides its name alone'}.${allow} ${cure}`);
      continue;
    }
    lines.add(
      `${sighting.written} ${name === sighting.written ? 'stays' : `becomes ${name}`}${isByPath ? BY_PATH : ''}`,
    );
  }
  const leftovers = new Map<string, Leftover>();
  for (const { strangers } of search.scenarios.filter(({ setup }) => !setup.isOptional)) {
    for (const { sighting } of strangers) {
      if (sighting.field.object.isTest && sighting.evidence === 'pulled')
        lines.add(`${sighting.written} stays in a test, so "helm test" will pull it from its old address`);
    }
    for (const { sighting, reason, isAmbiguous } of strangers.filter((stranger) => isDeployed(stranger.sighting))) {
      const { written, image } = sighting;
      if (isAmbiguous) refuse(sighting, `${reason}. Say which with "rules".`);
      const message = `the image ${written}, in ${placeOf(sighting)}, is left as it is: ${reason}.`;
      if (!leftovers.has(written)) leftovers.set(written, { message, written, image });
    }
  }
  if (problems.size > 0) throw new InputError([...problems.values()], { code: 'UNSUPPORTED' });
  for (const goal of search.goals) {
    const standing = search.standing(goal);
    if (standing > STANDING.wrong && standing < STANDING.lasting) await tags.require(goal.target, tagOf(search, goal));
  }
  for (const [word, field] of tracesIn(search))
    task.warn(`${describeField(field)} still names ${word}. If images are put together from it, set it yourself.`);
  return { lines: [...lines], leftovers: [...leftovers.values()] };
}

/** An operator may get a registry or a repository, and make names from it that no rendering shows. */
function tracesIn(search: Search): Map<string, Field> {
  const traces = new Map<string, Field>();
  for (const scenario of search.scenarios.filter(({ setup }) => !setup.isOptional)) {
    const moved = scenario.goals.filter(({ sighting: { image }, target }) => image && image.host !== target.host);
    const starts = new Set(
      moved.flatMap(({ sighting: { written, image } }) => {
        const segments = withoutVersion(written).split('/');
        const all = segments.map((_segment, at) => segments.slice(0, at + 1).join('/'));
        return segments[0] === image?.host ? all : all.slice(1);
      }),
    );
    const told = new Set(scenario.strangers.flatMap(({ sighting }) => sighting.parts.map(({ key }) => key)));
    for (const field of search.renderingOf(scenario).values()) {
      const word = /[^=]*$/.exec(field.text.slice(-LONGEST_TRACE))?.[0].trim() ?? '';
      const isSetting = !field.object.isTest && !told.has(field.key) && !field.path.includes('metadata');
      if (isSetting && starts.has(word) && !traces.has(word)) traces.set(word, field);
    }
  }
  return traces;
}

export function placeOf({ field }: Sighting): string {
  const { source } = field.object;
  return describeField(field) + (source === '.' ? '' : ` (${source})`);
}
