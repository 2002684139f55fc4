// Images of features that are switched off: the user may switch them on at the far site.
import { isObject, type JsonObject, type JsonPath } from '../../base/json.js';
import { valueAt } from '../configure/values.js';
import { pullName } from '../image-location.js';
import { tryParseImage, withoutVersion } from '../image-name.js';
import type { ImageOrigins } from '../localize/origins.js';
import { readSplitName, type Pinning } from '../localize/split-name.js';
import { mapsIn, withSubCharts, type Chart } from '../render/chart.js';
import type { ValueChange } from '../yaml/set-values.js';
import { describeKnob, pathOf, type Knob, type Settings } from './knobs.js';
import { speaksOfImage } from './names.js';
import type { Search } from './search.js';

const SWITCH = /^(?:enabled?|create|install|deploy)$/;

/** The switches that lie above values which name an image of the component, and which no rendering has needed. */
export function switchesFor(chart: Chart, values: JsonObject, search: Search, origins: ImageOrigins): ValueChange[] {
  const repositories = origins.repositories.map((name) => `/${name}`);
  const unused = search.knobs.filter((knob) => {
    const name = `/${withoutVersion(knob.value)}`;
    const isUnused = knob.carrier.kind === 'value' && !search.settings.has(knob) && speaksOfImage(knob);
    return isUnused && knob.value !== '' && repositories.some((repository) => repository.endsWith(name));
  });
  const conditions = withSubCharts(chart).flatMap(({ chart: { subCharts }, at }) =>
    subCharts.flatMap(({ key, condition }) =>
      condition ? [{ owner: [...at, key].join('.'), path: [...at, ...condition.split('.')] }] : [],
    ),
  );
  const paths = unused.flatMap((knob) =>
    pathOf(knob).flatMap((_key, depth, at): JsonPath[] => {
      const above = at.slice(0, depth);
      const map = valueAt(values, above);
      return [
        ...(isObject(map) ? Object.keys(map).filter((key) => SWITCH.test(key)) : []).map((key) => [...above, key]),
        ...conditions.filter(({ owner }) => owner === above.join('.')).map(({ path }) => path),
      ];
    }),
  );
  const off = new Map(paths.filter((path) => valueAt(values, path) === false).map((path) => [path.join('.'), path]));
  return Array.from(off.values(), (path) => ({ path, value: true }));
}

interface Shown {
  readonly settings: Settings;
  readonly line: string;
}

/** What the text of the merged values and of the templates shows, and no rendering has. */
export async function shownByText(
  chart: Chart,
  search: Search,
  origins: ImageOrigins,
  pinning: Pinning,
): Promise<Shown[]> {
  const free = search.knobs.filter((knob) => !search.settings.has(knob) && knob.carrier.kind !== 'user');
  const byPath = new Map(
    free.filter((knob) => knob.carrier.text === knob.value).map((knob) => [JSON.stringify(pathOf(knob)), knob]),
  );
  const charts = withSubCharts(chart);
  // Then a name without a host is only the end of one.
  const hasCommonRegistry = search.knobs.some(
    (knob) => pathOf(knob).includes('global') && /registry$|^hub$/i.test(knob.key) && search.valueOf(knob),
  );
  const matchOf = (written: string) => {
    const image = tryParseImage(written);
    return image && (!hasCommonRegistry || written.startsWith(`${image.host}/`))
      ? origins.match(image).image
      : undefined;
  };
  const shown: Shown[] = [];
  for (const { map: value, path: at } of mapsIn(chart.defaults)) {
    const knobAt = (key: string): Knob | undefined => byPath.get(JSON.stringify([...at, key]));
    const { appVersion } = charts.findLast((part) => part.at.every((key, depth) => at[depth] === key))?.chart ?? {};
    const owner = at.findLast((key) => typeof key === 'string') ?? '';
    const split = readSplitName((key) => (value[key] === undefined ? undefined : knobAt(key)?.value), {
      owner,
      appVersion,
    });
    const name = split?.keys.every((key) => !value[key] || knobAt(key)) ? knobAt(split.nameKey) : undefined;
    const target = split && name && matchOf(split.written);
    const redirection = target && (await split.redirect(target, pinning));
    if (!redirection) continue;
    const settings = new Map(
      redirection.values.flatMap(([key, text]) => [knobAt(key) ?? []].flat().map((knob) => [knob, text] as const)),
    );
    shown.push({ settings, line: `${describeKnob(name)}: ${split.written} becomes ${redirection.name}` });
  }
  for (const knob of free) {
    const isImage = !knob.isFragment && (/image$/i.test(knob.key) || /\/.*[:@]/.test(knob.value));
    const target = isImage && !shown.some(({ settings }) => settings.has(knob)) ? matchOf(knob.value) : undefined;
    if (target)
      shown.push({
        settings: new Map([[knob, pullName(target)]]),
        line: `${describeKnob(knob)}: ${knob.value} becomes ${pullName(target)}`,
      });
  }
  return shown.filter(({ settings }) => [...settings].some(([knob, text]) => knob.value !== text));
}
