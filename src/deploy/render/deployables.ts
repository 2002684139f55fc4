// What a folder holds that can be deployed: charts, kustomizations and plain manifests.
import path from 'node:path';
import { CHART_FILE } from '../../access/types/helm/chart-artifact.js';
import { isObject, mapScalars } from '../../base/json.js';
import type { FileSet } from '../files/file-set.js';
import { tryParseYaml } from './lenient-yaml.js';

export interface ChartFolder {
  readonly kind: 'chart';
  readonly folder: string;
}

export interface Kustomization {
  readonly kind: 'kustomization';
  readonly folder: string;
  readonly file: string;
  /** The files and folders that it names. They may lie outside, and then start with `..`. */
  readonly uses: readonly string[];
  /** Another one builds on it, so it need not be complete. */
  readonly isBase: boolean;
}

export interface Manifests {
  readonly kind: 'manifests';
  readonly names: readonly string[];
}

export type Deployable = ChartFolder | Kustomization | Manifests;

export function isKustomizationFile(name: string): boolean {
  return /^(?:kustomization\.ya?ml|Kustomization)$/.test(path.posix.basename(name));
}

export function liesIn(folder: string, name: string): boolean {
  return folder === '.' || name.startsWith(`${folder}/`);
}

/** A base comes before the overlays that use it. */
export async function findDeployables(files: FileSet): Promise<Deployable[]> {
  const chartFolders = files.fileNames
    .filter((name) => path.posix.basename(name) === CHART_FILE)
    .map((name) => path.posix.dirname(name));
  const charts: ChartFolder[] = [];
  for (const folder of chartFolders) {
    const isSubChart = chartFolders.some((other) => other !== folder && liesIn(other, folder));
    if (!isSubChart && (await files.chartIn(folder))?.type !== 'library') charts.push({ kind: 'chart', folder });
  }
  const outsideCharts = files.fileNames.filter((name) => !chartFolders.some((folder) => liesIn(folder, name)));
  const kustomizations = await readKustomizations(files, outsideCharts.filter(isKustomizationFile));
  const names: string[] = [];
  for (const name of outsideCharts.filter((file) => /\.(?:ya?ml|json)$/i.test(file))) {
    if (kustomizations.some(({ folder, uses }) => liesIn(folder, name) || uses.includes(name))) continue;
    if (/(?:^|[{,])\s*["']?kind["']?\s*:/m.test((await files.read(name)).text)) names.push(name);
  }
  const whole = kustomizations.filter(({ isComponent }) => !isComponent);
  return [...charts, ...whole, ...(names.length > 0 ? [{ kind: 'manifests' as const, names }] : [])];
}

/** Bases first. */
export async function readKustomizations(
  files: FileSet,
  names: readonly string[],
): Promise<(Kustomization & { isComponent: boolean })[]> {
  const found = new Map<string, Omit<Kustomization, 'isBase'> & { isComponent: boolean }>();
  for (const file of names) {
    const folder = path.posix.dirname(file);
    const content = tryParseYaml((await files.read(file)).text, 'failsafe') ?? null;
    const uses: string[] = [];
    mapScalars(content, (value, at) => {
      const isPath = at.at(-1) === 'path' || (at.length === 2 && typeof at[1] === 'number');
      if (isPath && typeof value === 'string') uses.push(path.posix.join(folder, value).replace(/\/$/, ''));
      return value;
    });
    const isComponent = isObject(content) && content.kind === 'Component';
    found.set(folder, { kind: 'kustomization', folder, file, uses, isComponent });
  }
  const [visited, ordered] = [new Set<string>(), [] as string[]];
  const visit = (folder: string): void => {
    if (visited.has(folder)) return;
    visited.add(folder);
    found.get(folder)?.uses.forEach(visit);
    ordered.push(folder);
  };
  [...found.keys()].forEach(visit);
  const used = new Set([...found.values()].flatMap(({ uses }) => uses));
  return ordered.flatMap((folder) => {
    const kustomization = found.get(folder);
    return kustomization ? [{ ...kustomization, isBase: used.has(folder) }] : [];
  });
}

export function describeDeployable(files: FileSet, deployable: Deployable): string {
  if (deployable.kind === 'manifests' || deployable.folder === '.') return files.name;
  return `${deployable.folder} in ${files.name}`;
}
