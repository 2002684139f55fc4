// Localizes kustomizations and plain manifests: first by their text, and then by what they still render wrongly.
import { InputError } from '../../base/errors.js';
import type { FileSet } from '../files/file-set.js';
import { qualifiedRepository } from '../image-location.js';
import { withoutVersion } from '../image-name.js';
import { STANDING, Scenario, standingOf } from '../proof/scenario.js';
import { describeDeployable, liesIn, type Kustomization, type Manifests } from '../render/deployables.js';
import { describeField, type Rendering } from '../render/rendering.js';
import { readParts } from '../render/sightings.js';
import { fileControls } from '../search/knobs.js';
import { Search } from '../search/search.js';
import { ifRenderable, mayChange, type Context } from './context.js';
import { withOverrides, type Override } from './overrides.js';
import { redirectInText, type Outcome } from './text.js';
import { redirectAndPin, verdictOn } from './verdict.js';

const CURE = 'Name it in one piece, or set it with "rules".';

/** `names` are the files to work on. `areAllChecked` tells whether each deployable was rendered. */
export async function localizeManifests(
  context: Context,
  files: FileSet,
  names: readonly string[],
  deployables: readonly (Kustomization | Manifests)[],
): Promise<Outcome & { areAllChecked: boolean }> {
  const { renderer, origins } = context;
  const original = files.fork();
  const scenarios: Scenario[] = [];
  let areAllChecked = true;
  for (const deployable of deployables) {
    const isOptional = deployable.kind === 'kustomization' && deployable.isBase;
    const scenario = await ifRenderable(context, files, deployable, () =>
      Scenario.of({ renderer, deployable, original, isOptional }, origins),
    );
    if (scenario) scenarios.push(scenario);
    else if (!isOptional) areAllChecked = false;
  }
  const byText = await redirectInText(files, names, context);

  const renderings = new Map<Scenario, Rendering>();
  for (const scenario of scenarios) renderings.set(scenario, await renderCorrected(context, files, scenario));
  const isSettled = [...renderings].every(([{ goals }, after]) =>
    goals.every((goal) => standingOf(goal, after) === STANDING.pinned),
  );
  const controls = await fileControls(files.fork(), isSettled ? [] : names.filter((name) => !/\.md$/i.test(name)));
  const search = new Search(files.fork(), controls, renderings);
  await redirectAndPin(context, search, search.goals);
  const verdict = await verdictOn(context, search, CURE);
  await controls.apply(search.settings, files);

  // Of rendered files only what is deployed counts, but the text knows the line.
  const isRendered = (file = ''): boolean =>
    areAllChecked &&
    deployables.some((found) =>
      found.kind === 'manifests' ? found.names.includes(file) : liesIn(found.folder, file) || found.uses.includes(file),
    );
  const leftovers = [
    ...verdict.leftovers.flatMap((leftover) => {
      const places = byText.leftovers.filter(({ written }) => written === leftover.written);
      return places.length > 0 ? places.filter(({ file }) => isRendered(file)) : [leftover];
    }),
    ...byText.leftovers.filter(({ file, written }) => !isRendered(file) || written === undefined),
  ];
  const isTold = (line: string): boolean => byText.lines.some((told) => told.includes(`: ${line.split(' ')[0]} `));
  return { lines: [...byText.lines, ...verdict.lines.filter((line) => !isTold(line))], leftovers, areAllChecked };
}

/** An overlay may choose an image that no text names whole, or use a base that is not here. An override mends both. */
async function renderCorrected(context: Context, files: FileSet, scenario: Scenario): Promise<Rendering> {
  const { deployable } = scenario.setup;
  let after = await scenario.render(files);
  if (deployable.kind !== 'kustomization') {
    // Nothing computes a plain manifest, so it has changed only where the text named an image.
    scenario.comparison.tolerate(after);
    return after;
  }
  const overrides = new Map<string, Override>();
  for (const goal of scenario.goals.filter(({ sighting }) => sighting.evidence === 'pulled')) {
    const { sighting, target } = goal;
    if (standingOf(goal, after) >= (target.digest ? STANDING.pinned : STANDING.tagged)) continue;
    const name = withoutVersion(readParts(after, sighting.parts) ?? '');
    const isShared = [...scenario.goals, ...scenario.strangers].some(
      (other) =>
        withoutVersion(readParts(after, other.sighting.parts) ?? '') === name &&
        other.sighting.written !== sighting.written,
    );
    const version = target.digest ? { digest: target.digest } : { newTag: target.tag };
    if (!isShared) overrides.set(name, { name, newName: qualifiedRepository(target), ...version });
  }
  if (overrides.size > 0) {
    await files.write(
      deployable.file,
      withOverrides((await files.read(deployable.file)).text, [...overrides.values()]),
    );
    after = await scenario.render(files);
  }
  const [change] = (await scenario.sideEffects(after)).filter((field) => !mayChange(context, field));
  if (change) {
    throw new InputError(
      `redirecting the images of ${describeDeployable(files, deployable)} also changes ${describeField(change)}. If that may be, name the object in "may-change". Otherwise use "rules".`,
      { code: 'UNSUPPORTED' },
    );
  }
  scenario.comparison.tolerate(after);
  return after;
}
