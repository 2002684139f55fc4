// A chart with its sub-charts, packaged or not, and the values that they have together.
import path from 'node:path';
import satisfies from 'semver/functions/satisfies.js';
import validRange from 'semver/ranges/valid.js';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import { digestOf } from '../../base/streams/digest.js';
import { withContext } from '../../base/errors.js';
import { definedEntries, isObject, ownValue, type Json, type JsonObject, type JsonPath } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { readTree } from '../../download/tree.js';
import { blobOfBytes } from '../../oci/store.js';
import { FileSet } from '../files/file-set.js';
import { tryParseYaml } from './lenient-yaml.js';

export const VALUES_FILE = 'values.yaml';

export interface Chart {
  readonly files: FileSet;
  readonly folder: string;
  /** For a packaged sub-chart: its name among its parent's files. */
  readonly archive?: string;
  readonly name: string;
  readonly version: string;
  readonly appVersion: string | undefined;
  /** Its own values over those of its sub-charts. */
  readonly defaults: JsonObject;
  readonly subCharts: readonly SubChart[];
}

interface SubChart {
  readonly chart: Chart;
  /** Where its values lie in its parent's: its name, or an alias. */
  readonly key: string;
  /** The path of the parent's value that switches it on. */
  readonly condition: string | undefined;
}

export async function readChart(task: Task, files: FileSet, folder: string): Promise<Chart> {
  const read = async (file: string, schema: 'core' | 'failsafe'): Promise<JsonObject> => {
    const name = path.posix.join(folder, file);
    const value = files.has(name) ? tryParseYaml((await files.read(name)).text, schema) : undefined;
    return isObject(value) ? value : {};
  };
  const metadata = await read(CHART_FILE, 'failsafe');
  const declared = [metadata.dependencies ?? (await read('requirements.yaml', 'failsafe')).dependencies].flat();
  const subCharts = (await chartsBelow(task, files, folder)).flatMap((chart) => {
    const uses = declared.filter(isObject).filter((dependency) => isMeantBy(dependency, chart));
    return (uses.length > 0 ? uses : [{}]).map(({ alias, condition }: JsonObject) => ({
      chart,
      key: textOf(alias) ?? chart.name,
      condition: textOf(condition)?.split(',')[0]?.trim(),
    }));
  });
  const inherited = Object.fromEntries(subCharts.map(({ key, chart }) => [key, chart.defaults]));
  return {
    files,
    folder,
    name: textOf(metadata.name) ?? '',
    version: textOf(metadata.version) ?? '',
    appVersion: textOf(metadata.appVersion),
    defaults: mergeValues(inherited, await read(VALUES_FILE, 'core')),
    subCharts,
  };
}

/** Maps are merged key by key; any other value replaces what was there. */
export function mergeValues(base: JsonObject, overrides: JsonObject): JsonObject {
  const merged = definedEntries(overrides).map(([key, value]): [string, Json] => {
    const earlier = ownValue(base, key);
    return [key, isObject(earlier) && isObject(value) ? mergeValues(earlier, value) : value];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** `at` is where each one's values lie. */
export function withSubCharts(chart: Chart, at: JsonPath = []): { chart: Chart; at: JsonPath }[] {
  return [{ chart, at }, ...chart.subCharts.flatMap((sub) => withSubCharts(sub.chart, [...at, sub.key]))];
}

/** Every map in the values, at any depth. */
export function mapsIn(value: Json, at: JsonPath = []): { map: JsonObject; path: JsonPath }[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => mapsIn(item, [...at, index]));
  if (!isObject(value)) return [];
  return [{ map: value, path: at }, ...definedEntries(value).flatMap(([key, item]) => mapsIn(item, [...at, key]))];
}

/** Helm gives neither alias nor condition to a sub-chart of another version than the declared one. */
function isMeantBy({ name, version }: JsonObject, chart: Chart): boolean {
  const range = validRange(textOf(version) ?? '*');
  return name === chart.name && (!range || satisfies(chart.version, range, { includePrerelease: true, loose: true }));
}

async function chartsBelow(task: Task, files: FileSet, folder: string): Promise<Chart[]> {
  const home = path.posix.join(folder, 'charts/');
  const charts: Chart[] = [];
  for (const name of files.fileNames.filter((file) => file.startsWith(home))) {
    // Helm passes over names that start with "_" or ".".
    const [, unpacked, packaged] =
      /^(?![_.])(?:([^/]+)\/Chart\.yaml|([^/]+\.tgz))$/.exec(name.slice(home.length)) ?? [];
    if (unpacked) charts.push(await readChart(task, files, home + unpacked));
    if (packaged) charts.push(await withContext(name, () => readPackaged(task, files, name)));
  }
  return charts;
}

async function readPackaged(task: Task, parent: FileSet, archive: string): Promise<Chart> {
  const bytes = await parent.readBytes(archive);
  const tree = await readTree(task, [blobOfBytes({ digest: digestOf(bytes), size: bytes.length }, bytes)]);
  const top = tree.find(({ name }) => /^[^/]+\/Chart\.yaml$/.test(name))?.name ?? CHART_FILE;
  return { ...(await readChart(task, new FileSet(archive, tree), path.posix.dirname(top))), archive };
}

function textOf(value: Json | undefined): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}
