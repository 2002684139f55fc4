// What `init` can learn from a folder.
import path from 'node:path';
import { glob } from 'tinyglobby';
import { statOf } from '../../base/files.js';
import { compareText, isObject, tryParseJson, type JsonObject } from '../../base/json.js';
import { readSourceText } from '../../base/source-text.js';
import { tryParseYaml } from '../../deploy/render/lenient-yaml.js';
import { addressOfRemote, isComponentName, isVersion } from '../../descriptor/names.js';
import { needsOf, packsChartWithoutImages, versionValueOf, type TemplateNeeds } from './constructor.js';

const CONSTRUCTOR_FOLDERS = ['', 'ocm/', '.ocm/', 'gen/ocm/'];
const SETTINGS_FILES = ['settings.yaml', 'settings.yml', 'settings'];
const NOT_OURS = ['**/node_modules/**', '**/vendor/**'];

export interface FoundConstructor extends TemplateNeeds {
  readonly file: string;
  /** The value that is the component's version, if one is. */
  readonly versionValue: string | undefined;
  /** The file beside it that supplies values. */
  readonly settings?: { readonly file: string; readonly values: JsonObject };
  readonly takesImages: boolean;
}

export interface FoundChart {
  readonly folder: string;
  readonly name: string;
  readonly version: string;
  readonly isLibrary: boolean;
}

export interface Survey {
  readonly existing?: FoundConstructor;
  readonly componentName: string;
  readonly version: string;
  readonly charts: readonly FoundChart[];
  /** Folders that usually hold manifests. */
  readonly folders: readonly string[];
  /** The charts and folders that `discover` can render. */
  readonly deployables: readonly string[];
  readonly hasReadme: boolean;
}

export async function surveyFolder(folder: string): Promise<Survey> {
  const find = async (...patterns: string[]): Promise<string[]> => {
    const found = await glob(patterns, { cwd: folder, deep: 3, ignore: NOT_OURS, expandDirectories: false });
    return found.sort((a, b) => a.split('/').length - b.split('/').length || compareText(a, b));
  };
  const read = (name: string): Promise<string> => textOf(path.join(folder, name));
  const [constructorFile] = await find(
    ...CONSTRUCTOR_FOLDERS.map((place) => `${place}component-constructor.{yaml,yml}`),
  );
  const chartFolders = (await find('**/Chart.yaml')).map((file) => path.posix.dirname(file));
  const outerCharts = chartFolders.filter(
    (chart) => !chartFolders.some((outer) => outer !== chart && (outer === '.' || chart.startsWith(`${outer}/`))),
  );
  const charts = await Promise.all(outerCharts.map(async (chart) => chartIn(chart, await read(`${chart}/Chart.yaml`))));
  const manifests = (await find('{manifests,k8s,kubernetes,deploy}/*.{yaml,yml}')).filter(
    (file) => !outerCharts.includes(path.posix.dirname(file)) && !outerCharts.includes('.'),
  );
  const deployables = new Set(charts.filter(({ isLibrary }) => !isLibrary).map((chart) => chart.folder));
  for (const file of manifests) if (/^kind:/m.test(await read(file))) deployables.add(path.posix.dirname(file));
  const existing = constructorFile === undefined ? undefined : await inspect(folder, constructorFile);
  const packageJson = tryParseJson(await read('package.json'));
  const chartVersions = new Set(charts.map(({ version }) => version));
  const versions = [
    existing?.settings?.values[existing.versionValue ?? ''],
    (await read('VERSION')).trim(),
    isObject(packageJson) ? packageJson.version : undefined,
    ...(chartVersions.size === 1 ? chartVersions : []),
  ];
  return {
    existing,
    componentName: componentNameFor(
      (charts.length === 1 && charts[0]?.name) || path.basename(folder),
      await read('.git/config'),
    ),
    version:
      versions.find((version): version is string => typeof version === 'string' && isVersion(version)) ?? '0.1.0',
    charts,
    folders: [...new Set(manifests.map((file) => path.posix.dirname(file)))],
    deployables: [...deployables],
    hasReadme: (await statOf(path.join(folder, 'README.md'))) !== undefined,
  };
}

/** Empty for a file that is missing or unreadable. The first run shows such a mistake at its place. */
async function textOf(file: string): Promise<string> {
  return (await readSourceText(file).catch(() => undefined))?.text ?? '';
}

function chartIn(folder: string, text: string): FoundChart {
  const metadata = tryParseYaml(text, 'failsafe');
  const field = (key: string): string => (isObject(metadata) && typeof metadata[key] === 'string' ? metadata[key] : '');
  return { folder, name: field('name'), version: field('version'), isLibrary: field('type') === 'library' };
}

async function inspect(folder: string, file: string): Promise<FoundConstructor> {
  const source = await readSourceText(path.join(folder, file));
  const needs = needsOf(source);
  return {
    file,
    ...needs,
    versionValue: versionValueOf(source, needs),
    settings: await settingsBeside(folder, file),
    takesImages: packsChartWithoutImages(source),
  };
}

/** A file of that name may be another program's, so it counts only if the constructor speaks of one of its keys. */
async function settingsBeside(folder: string, constructor: string): Promise<FoundConstructor['settings']> {
  const words = new Set(['VERSION', ...(await textOf(path.join(folder, constructor))).split(/\W+/)]);
  for (const name of SETTINGS_FILES) {
    const file = path.posix.join(path.posix.dirname(constructor), name);
    const values = tryParseYaml(await textOf(path.join(folder, file)), 'failsafe');
    if (isObject(values) && Object.keys(values).some((key) => words.has(key))) return { file, values };
  }
  return undefined;
}

/** A lower-case word that may stand in a component's or a resource's name. */
export function slugOf(text: string, fallback: string): string {
  const slug = text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^[^a-z]+|-+$/g, '');
  return slug.length > 1 ? slug : fallback;
}

function componentNameFor(folderName: string, gitConfig: string): string {
  const [, url = ''] = /^\s*url\s*=\s*(\S+)/m.exec(gitConfig) ?? [];
  const [host = '', ...segments] = addressOfRemote(url).split('/');
  const fromRemote = [host.toLowerCase(), ...segments.map((segment) => slugOf(segment, 'app'))].join('/');
  return isComponentName(fromRemote) ? fromRemote : `example.com/${slugOf(folderName, 'app')}`;
}
