// What `init` can learn from a folder.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { glob } from 'tinyglobby';
import { statOf } from '../../base/files/files.js';
import { compareText, isObject, Numeral, tryParseJson, type Json, type JsonObject } from '../../base/json.js';
import { readSourceText } from '../../base/text/source-text.js';
import { parseYamlDocuments } from '../../base/yaml/reader.js';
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
  /** The folder itself is a chart. */
  readonly isChart: boolean;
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
  const existing = constructorFile === undefined ? undefined : await inspect(folder, constructorFile);
  // A chart that the user's constructor does not pack need not even be readable.
  const charts = await Promise.all(
    (existing?.takesImages === false ? [] : outerCharts).map((chart) => chartIn(folder, chart)),
  );
  const manifests = (await find('{manifests,k8s,kubernetes,deploy}/*.{yaml,yml}')).filter(
    (file) => !outerCharts.includes(path.posix.dirname(file)) && !outerCharts.includes('.'),
  );
  const deployables = new Set(charts.filter(({ isLibrary }) => !isLibrary).map((chart) => chart.folder));
  for (const file of manifests) if (/^kind:/m.test(await read(file))) deployables.add(path.posix.dirname(file));
  const packageJson = tryParseJson(await read('package.json'));
  const chartVersions = new Set(charts.map(({ version }) => version));
  const versions = [
    spellingOf(existing?.settings?.values[existing.versionValue ?? '']),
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
    isChart: outerCharts.includes('.'),
    hasReadme: (await statOf(path.join(folder, 'README.md'))) !== undefined,
  };
}

/** For a look at a file that may be missing, or may be anything. */
async function textOf(file: string): Promise<string> {
  return (await readSourceText(file).catch(() => undefined))?.text ?? readFile(file, 'latin1').catch(() => '');
}

async function mapIn(file: string): Promise<JsonObject> {
  const documents = parseYamlDocuments(await readSourceText(file), 'core');
  return Object.fromEntries(documents.flatMap(({ value }) => (isObject(value) ? Object.entries(value) : [])));
}

function spellingOf(value: Json | undefined): string {
  return typeof value === 'string' || typeof value === 'number' || value instanceof Numeral ? String(value) : '';
}

async function chartIn(top: string, folder: string): Promise<FoundChart> {
  const { name, version, type } = await mapIn(path.join(top, folder, 'Chart.yaml'));
  return { folder, name: spellingOf(name), version: spellingOf(version), isLibrary: type === 'library' };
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
  const expressions = (await textOf(path.join(folder, constructor))).match(/\$\{.*?\}|\{\{.*?\}\}|\(\(.*?\)\)/g) ?? [];
  const words = new Set(['VERSION', ...expressions.flatMap((text) => text.split(/\W+/))]);
  for (const name of SETTINGS_FILES) {
    const file = path.posix.join(path.posix.dirname(constructor), name);
    const keys = (await textOf(path.join(folder, file))).match(/\w+(?=["']?:)/g) ?? [];
    if (keys.some((key) => words.has(key))) return { file, values: await mapIn(path.join(folder, file)) };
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
