// Localizes a chart by trying its values against Helm.
import { InputError } from '../../base/errors.js';
import { isObject, type JsonObject } from '../../base/json.js';
import type { FileSet } from '../files/file-set.js';
import { Scenario, type Setup } from '../proof/scenario.js';
import { mergeValues, readChart, type Chart } from '../render/chart.js';
import { liesIn, type ChartFolder } from '../render/deployables.js';
import { RenderError } from '../render/renderer.js';
import { readValueSets } from '../render/value-sets.js';
import { chartControls } from '../search/chart-controls.js';
import { shownByText, switchesFor } from '../search/dormant.js';
import { asManyAsRender } from '../search/halving.js';
import { describeKnob } from '../search/knobs.js';
import { Search } from '../search/search.js';
import { withChanges } from '../yaml/set-values.js';
import { ifRenderable, type Context } from './context.js';
import { readsTagAsVersion } from './tag-use.js';
import { redirectInText, type Outcome } from './text.js';
import { failedAmong, redirectAndPin, verdictOn } from './verdict.js';

const CURE =
  'Give the chart a value for it, or leave the chart as it is and let "deploy" redirect its containers for Flux.';
/** Such as values-production.yaml, which Helm reads only when told to. */
const OTHER_VALUES = /^(?!values\.yaml$)[^/]*values[^/]*\.ya?ml$/;

/** `undefined` if it cannot be rendered. `overrides` are the values that must win over the user's own. */
export async function localizeChart(
  context: Context,
  files: FileSet,
  deployable: ChartFolder,
): Promise<(Outcome & { overrides: JsonObject }) | undefined> {
  const { task, options, renderer, origins, tags } = context;
  const original = files.fork();
  const opened = await ifRenderable(context, files, deployable, async () => {
    const chart = await readChart(task, original, deployable.folder);
    const scenarios: Scenario[] = [];
    for (const { values } of await readValueSets(task, options, chart))
      scenarios.push(...(await Scenario.allOf({ renderer, deployable, original, values }, origins, chart)));
    return { chart, scenarios };
  });
  const common = opened?.scenarios[0]?.setup;
  if (!opened || !common) return undefined;

  const { chart, scenarios } = opened;
  const controls = await chartControls(chart, common.values ?? {});
  const search = new Search(
    original,
    controls,
    new Map(scenarios.map((scenario) => [scenario, scenario.comparison.before])),
  );
  await redirectAndPin(context, search, search.goals);
  if (failedAmong(search, search.goals).length === 0) await redirectDormant(context, chart, search, common);
  const { lines, leftovers } = await verdictOn(context, search, CURE);
  requireOverridesFile(context, search);

  const shown = await shownByText(chart, search, origins, {
    tags,
    takesDigestInTag: !controls.templates.some(readsTagAsVersion),
  });
  const kept = await search.offer(shown.map(({ settings }) => settings));
  lines.push(...shown.filter(({ settings }) => kept.includes(settings)).map(({ line }) => `${line} (not rendered)`));

  const overrides = await controls.apply(search.settings, files);
  const top = deployable.folder === '.' ? 0 : deployable.folder.length + 1;
  const others = files.fileNames.filter(
    (name) => liesIn(deployable.folder, name) && OTHER_VALUES.test(name.slice(top)),
  );
  lines.push(...(await redirectInText(files, others, context)).lines);
  return { lines, leftovers, overrides };
}

/** Switches on what seems to hide an image of the component, so that it is found and proven like the others. */
async function redirectDormant(context: Context, chart: Chart, search: Search, common: Setup): Promise<void> {
  const { values = {} } = common;
  const merged = mergeValues(chart.defaults, values);
  const scenario = await asManyAsRender(
    switchesFor(chart, merged, search, context.origins),
    (switches) => {
      const switched = withChanges(values, switches, merged);
      return Scenario.of(
        { ...common, values: isObject(switched) ? switched : values, isOptional: true },
        context.origins,
      );
    },
    ({ path }) => path,
  );
  if (!scenario) return;
  try {
    await search.add(scenario);
  } catch (error) {
    if (!(error instanceof RenderError)) throw error;
    return context.task.warn(
      `with its optional features switched on, the localized chart no longer renders: ${error.message} Give their values in "value-sets".`,
    );
  }
  await redirectAndPin(context, search, scenario.goals);
}

function requireOverridesFile({ options }: Context, { settings }: Search): void {
  const names = [...settings]
    .filter(([knob, value]) => knob.carrier.kind === 'user' && knob.value !== value)
    .map(([knob]) => describeKnob(knob));
  if (names.length === 0 || options['values-to'] !== undefined) return;
  throw new InputError(
    `your own values name an image in ${names.join(', ')}, and win over the chart's. Name a file in "values-to", and give that to Helm after yours.`,
  );
}
