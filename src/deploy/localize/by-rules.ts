// `localize` with rules. They say where an address goes; this sees to it that it names the version's own image.
import { InputError } from '../../base/errors.js';
import { applyAssignments } from '../assignments.js';
import { blame } from '../blame.js';
import type { FileSet } from '../files/file-set.js';
import { tryParseImage } from '../image-name.js';
import { STANDING, Scenario, standingOf } from '../proof/scenario.js';
import { readChart } from '../render/chart.js';
import { findDeployables, liesIn } from '../render/deployables.js';
import { RenderError } from '../render/renderer.js';
import { findImages, readParts } from '../render/sightings.js';
import { readValueSets, requireChartFor } from '../render/value-sets.js';
import { assigningEditor, type Editor } from '../rewrite.js';
import { asManyAsRender } from '../search/halving.js';
import { ifRenderable, type Context } from './context.js';
import type { ImageAssignment } from './rules.js';
import { tagFor } from './split-name.js';
import { takesDigestInTag } from './tag-use.js';
import { placeOf } from './verdict.js';

type Tags = ReadonlyMap<ImageAssignment, string>;

export async function rulesEditor(context: Context, assignments: readonly ImageAssignment[]): Promise<Editor<object>> {
  const { task, tags } = context;
  const withTags = (chosen: Tags): ImageAssignment[] =>
    assignments.map((assignment) => {
      const value = chosen.get(assignment);
      return value === undefined ? assignment : { ...assignment, value, shown: value };
    });
  return {
    ...(await assigningEditor(task, assignments)),
    isLasting: () => !tags.areReliedOn,
    async edit(files) {
      const tryOut = async (chosen: Tags): Promise<FileSet> => {
        const copy = files.fork();
        await applyAssignments({ warn() {} }, copy, withTags(chosen));
        return copy;
      };
      const scenarios = await scenariosOf(context, await tryOut(new Map()));
      const chosen = new Map<ImageAssignment, string>();
      const rendered: ImageAssignment[] = [];
      for (const assignment of assignments.filter((one) => restsOnTag(one, assignments))) {
        const file = await files.resolve(assignment.file);
        if (
          scenarios.some(({ setup: { deployable } }) => deployable.kind === 'chart' && liesIn(deployable.folder, file))
        )
          rendered.push(assignment);
        else await blame(assignment.pathAt, () => chooseUnseen(context, files, assignment, chosen));
      }
      await chooseByRendering(
        context,
        scenarios,
        rendered.filter(({ sets }) => sets?.part === 'tag'),
        chosen,
        tryOut,
      );
      await checkResult(context, scenarios, await tryOut(chosen));
      return { lines: await applyAssignments(task, files, withTags(chosen)), result: {} };
    },
  };
}

/** Whether it sets the tag of an image that no rule gives a digest, or its repository where no rule sets even the tag. */
function restsOnTag({ sets, path }: ImageAssignment, all: readonly ImageAssignment[]): boolean {
  const parts = all.flatMap((other) =>
    other.sets && other.sets.held.resource === sets?.held.resource ? [other.sets.part] : [],
  );
  if (!sets?.image.digest || parts.includes('digest') || /labels|annotations/i.test(path)) return false;
  return sets.part === 'tag' || !(parts.includes('tag') || parts.includes('image'));
}

/** The files as the rules leave them with plain tags, which is how their author has tried them. */
async function scenariosOf(context: Context, original: FileSet): Promise<Scenario[]> {
  const { task, options, renderer, origins } = context;
  // A chart may not render until `configure` has filled it in.
  const lenient = { ...context, options: { ...options, strict: false } };
  const scenarios: Scenario[] = [];
  // Rules need only the files that they name to be readable.
  const deployables = await findDeployables(original).catch((error: unknown) => {
    if (!(error instanceof InputError) || options.render === 'always') throw error;
    task.warn(`the result is unchecked: ${error.message}`);
    return [];
  });
  requireChartFor(options, deployables, original.name);
  for (const deployable of deployables) {
    if (deployable.kind === 'kustomization' && deployable.isBase) continue;
    await ifRenderable(lenient, original, deployable, async () => {
      const chart = deployable.kind === 'chart' ? await readChart(task, original, deployable.folder) : undefined;
      for (const { values } of chart ? await readValueSets(task, options, chart) : [{ values: {} }])
        scenarios.push(...(await Scenario.allOf({ renderer, deployable, original, values }, origins, chart)));
    });
  }
  return scenarios;
}

async function chooseUnseen(
  { tags }: Context,
  files: FileSet,
  assignment: ImageAssignment,
  chosen: Map<ImageAssignment, string>,
): Promise<void> {
  const { sets, file } = assignment;
  if (!sets) return;
  if (sets.part !== 'tag') return tags.require(sets.image, sets.image.tag ?? 'latest');
  const pinning = { tags, takesDigestInTag: await takesDigestInTag(files, await files.resolve(file)) };
  chosen.set(assignment, await tagFor(sets.image, undefined, pinning));
}

/** A tag gets its digest, or else becomes the lasting one, if that changes nothing but images. */
async function chooseByRendering(
  { tags }: Context,
  scenarios: readonly Scenario[],
  assignments: readonly ImageAssignment[],
  chosen: Map<ImageAssignment, string>,
  tryOut: (chosen: Tags) => Promise<FileSet>,
): Promise<void> {
  const watched = scenarios.map((scenario) => ({
    scenario,
    images: findImages(scenario.comparison.before).filter(({ image }) => image),
  }));
  for (const { scenario, images } of watched)
    for (const part of images.flatMap(({ parts }) => parts)) scenario.comparison.allow(part);
  for (const form of ['pinned', 'lasting', 'plain']) {
    const offers: [ImageAssignment, string][] = [];
    for (const assignment of assignments.filter((one) => !chosen.has(one))) {
      const { image } = assignment.sets ?? {};
      const tag = image?.tag ?? 'latest';
      if (image && form === 'plain') await blame(assignment.pathAt, () => tags.require(image, tag));
      const offer =
        image &&
        (form === 'pinned' ? `${tag}@${image.digest}` : form === 'lasting' && (await tags.lastingTagOf(image)));
      if (offer) offers.push([assignment, offer]);
    }
    const taken = await asManyAsRender(offers, async (some) => {
      const files = await tryOut(new Map([...chosen, ...some]));
      for (const { scenario, images } of watched) {
        const after = await scenario.render(files);
        const areWhole = images.every(({ parts }) => tryParseImage(readParts(after, parts) ?? ''));
        if (!areWhole || (await scenario.sideEffects(after)).length > 0) throw new RenderError('it takes no such tag.');
      }
      return some;
    });
    for (const [assignment, tag] of taken ?? []) chosen.set(assignment, tag);
  }
}

/** Rules may leave an image to other rules, so one that they miss is an error only under `strict`. */
async function checkResult(
  { task, options, origins, tags }: Context,
  scenarios: readonly Scenario[],
  original: FileSet,
): Promise<void> {
  const missed = new Map<string, string>();
  for (const { setup } of scenarios) {
    const { goals, comparison } = await Scenario.of({ ...setup, original }, origins);
    for (const goal of goals.filter(({ isRequired }) => isRequired)) {
      const { sighting, target } = goal;
      const standing = standingOf(goal, comparison.before);
      if (standing === STANDING.wrong)
        missed.set(
          sighting.written,
          `no rule redirects the image ${sighting.written}, in ${placeOf(sighting)}. Add one.`,
        );
      else if (standing < STANDING.lasting) await tags.require(target, sighting.image?.tag ?? 'latest');
    }
  }
  if (options.strict && missed.size > 0)
    throw new InputError(
      Array.from(missed.values(), (message) => ({ message })),
      { code: 'NOT_FOUND' },
    );
  for (const message of missed.values()) task.warn(message);
}
