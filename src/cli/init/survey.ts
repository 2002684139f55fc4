// What `init` can learn from a folder.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { glob } from 'tinyglobby';
import { statOf } from '../../base/files.js';
import { compareText, isObject, tryParseJson } from '../../base/json.js';
import { readSourceText } from '../../base/source-text.js';
import { addressOfRemote, isComponentName, isVersion } from '../../descriptor/names.js';
import { needsOf, type TemplateNeeds } from './constructor.js';

const CONSTRUCTOR_FOLDERS = ['', 'ocm/', '.ocm/', 'gen/ocm/'];
const NOT_OURS = ['**/node_modules/**', '**/vendor/**'];

export interface FoundConstructor extends TemplateNeeds {
  readonly file: string;
}

export interface Survey {
  readonly existing?: FoundConstructor;
  readonly componentName: string;
  readonly version: string;
  readonly charts: readonly string[];
  /** Folders that usually hold manifests. */
  readonly folders: readonly string[];
  readonly hasReadme: boolean;
}

export async function surveyFolder(folder: string): Promise<Survey> {
  const find = async (...patterns: string[]): Promise<string[]> => {
    const found = await glob(patterns, { cwd: folder, deep: 3, ignore: NOT_OURS, expandDirectories: false });
    return found.sort((a, b) => a.split('/').length - b.split('/').length || compareText(a, b));
  };
  const read = (name: string): Promise<string> => readFile(path.join(folder, name), 'utf8').catch(() => '');
  const [constructorFile] = await find(
    ...CONSTRUCTOR_FOLDERS.map((place) => `${place}component-constructor.{yaml,yml}`),
  );
  const chartFolders = (await find('**/Chart.yaml')).map((file) => path.posix.dirname(file));
  const charts = chartFolders.filter(
    (chart) => !chartFolders.some((outer) => outer !== chart && (outer === '.' || chart.startsWith(`${outer}/`))),
  );
  const folders = new Set(
    (await find('{manifests,k8s,kubernetes,deploy}/*.{yaml,yml}')).map((file) => path.posix.dirname(file)),
  );
  const packageJson = tryParseJson(await read('package.json'));
  const versions = [(await read('VERSION')).trim(), isObject(packageJson) ? packageJson.version : undefined];
  return {
    existing: constructorFile === undefined ? undefined : await inspect(folder, constructorFile),
    componentName: componentNameFor(path.basename(folder), await read('.git/config')),
    version:
      versions.find((version): version is string => typeof version === 'string' && isVersion(version)) ?? '0.1.0',
    charts,
    folders: [...folders].filter((name) => !charts.includes(name) && !charts.includes('.')),
    hasReadme: (await statOf(path.join(folder, 'README.md'))) !== undefined,
  };
}

async function inspect(folder: string, file: string): Promise<FoundConstructor> {
  return { file, ...needsOf(await readSourceText(path.join(folder, file))) };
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
