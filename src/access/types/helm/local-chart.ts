import path from 'node:path';
import * as z from 'zod';
import { collect } from '../../../base/streams/bytes.js';
import { InputError } from '../../../base/errors.js';
import { measureFolder } from '../../../base/files/digests.js';
import { openTar } from '../../../base/files/tree.js';
import { statOf } from '../../../base/files/files.js';
import { gzip } from '../../../base/streams/gzip.js';
import { Numeral, definedEntries, isObject, mapScalars, type Json } from '../../../base/json.js';
import { limits } from '../../../base/limits.js';
import { anyJson, text, validate } from '../../../base/schema.js';
import { SourceText, decodeText, displayPath, readSourceText } from '../../../base/text/source-text.js';
import { listTar } from '../../../base/tar/reader.js';
import { tarFile, writeTar, type TarEntry } from '../../../base/tar/writer.js';
import type { Task } from '../../../base/task.js';
import { walkFolder } from '../../../base/files/walk.js';
import { parseSloppyYaml } from '../../../base/yaml/reader.js';
import { resolvePlainScalar } from '../../../base/yaml/scalars.js';
import { stringifyYaml } from '../../../base/yaml/writer.js';
import type { Blob } from '../../../oci/store.js';
import { spooledBlob } from '../../content/content.js';
import { fileBlob } from '../../content/local-file.js';
import { CHART_FILE, type Chart } from './chart-artifact.js';
import { chartFilter, guardPrivateKeys, warnOfArchives } from './chart-files.js';

const metadataSchema = z
  .object({
    name: text(z.string().regex(/^(?!\.+$)[^/\\\p{Cc}]+$/u, 'must be a name that a folder could have, not a path.')),
    version: text().optional(),
    appVersion: text().optional(),
  })
  .catchall(anyJson.optional());

type Metadata = z.infer<typeof metadataSchema>;

/** Chart.yaml has no numbers and two switches; Helm takes everything else for text, and refuses it as JSON otherwise. */
function readMetadata(source: SourceText): Metadata {
  const document = parseSloppyYaml(source, 'core');
  const value = mapScalars(withUsualKeys(document.value), (scalar, at) => {
    const isSwitch = at[0] !== 'annotations' && ['deprecated', 'enabled'].includes(String(at.at(-1)));
    if (isSwitch) return typeof scalar === 'string' ? resolvePlainScalar(scalar, 'ocm') : scalar;
    return scalar instanceof Numeral ? scalar.text : scalar === null ? null : String(scalar);
  });
  return validate(metadataSchema, { value, locate: (at, part) => document.locate(at, part) });
}

/** Helm minds neither the case of a key, nor a blank value. */
function withUsualKeys(document: Json): Json {
  if (!isObject(document)) return document;
  const known = Object.keys(metadataSchema.shape);
  return Object.fromEntries(
    definedEntries(document).flatMap(([key, value]) => {
      const usual = known.find((name) => name.toLowerCase() === key.toLowerCase());
      if (usual === undefined) return [[key, value]];
      return value === null ? [] : [[usual in document ? key : usual, value]];
    }),
  );
}

interface ChartVersions {
  /** Replaces the chart's own. */
  readonly override?: string;
  /** For a chart that has none. */
  readonly fallback: string;
}

/** A chart on disk that has been looked at, but not yet packaged. */
interface LocalChart {
  /** Changes with anything that would change the package. */
  readonly contentDigest: string;
  load(): Promise<Chart>;
}

/** From a folder, or from a package with its `.prov` file if there is one. */
export async function findLocalChart(
  task: Task,
  location: string,
  versions: ChartVersions,
  skip: readonly string[] = [task.stateDir],
): Promise<LocalChart> {
  return (await statOf(location))?.isDirectory()
    ? chartFolder(task, location, versions, skip)
    : chartPackage(task, location, versions);
}

async function chartFolder(
  task: Task,
  folder: string,
  versions: ChartVersions,
  skip: readonly string[],
): Promise<LocalChart> {
  const chartFile = path.join(folder, CHART_FILE);
  if (!(await statOf(chartFile)))
    throw new InputError(
      `${displayPath(folder)} is not a chart: it has no ${CHART_FILE}. Name the folder that has one.`,
    );
  const metadata = readMetadata(await readSourceText(chartFile));
  const entries = await walkFolder(folder, { followSymlinks: true, skip, keep: await chartFilter(folder) });
  await guardPrivateKeys(task, folder, entries);
  await warnOfArchives(task, folder, entries);
  warnOfMissingDependencies(task, folder, metadata, entries);
  return {
    contentDigest: (await measureFolder(task, folder, entries)).digest,
    load: () => packageChart(task, metadata, entries, versions),
  };
}

/** `helm package` refuses such a chart and the OCM CLIs pack it, but nobody can install it. */
function warnOfMissingDependencies(task: Task, folder: string, metadata: Metadata, entries: readonly TarEntry[]): void {
  const present = entries.flatMap(({ name }) => /^charts\/([^/]+)$/.exec(name)?.[1] ?? []);
  const missing = [metadata.dependencies ?? []]
    .flat()
    .flatMap((dependency) => (isObject(dependency) && typeof dependency.name === 'string' ? [dependency.name] : []))
    .filter((name) => !present.some((file) => file === name || file.replace(/-v?\d+\.\d.*\.tgz$/, '') === name));
  if (missing.length === 0) return;
  task.warn(
    `${displayPath(folder)} depends on ${missing.join(', ')}, which its charts/ folder lacks. Run "helm dependency build" there first.`,
  );
}

async function chartPackage(task: Task, file: string, versions: ChartVersions): Promise<LocalChart> {
  const archive = await fileBlob(task, file);
  const provenance = (await statOf(`${file}.prov`)) && (await fileBlob(task, `${file}.prov`));
  return {
    contentDigest: [archive.digest, provenance?.digest].join(' '),
    load: () => readPackage(task, { file, name: displayPath(file), archive, provenance }, versions),
  };
}

interface ChartPackage {
  readonly file: string;
  /** What messages call it. */
  readonly name: string;
  readonly archive: Blob;
  readonly provenance?: Blob;
}

/** The package stays byte for byte as it is, unless its version has to change. */
export async function readPackage(
  task: Task,
  { file, name, archive, provenance }: ChartPackage,
  versions: ChartVersions,
): Promise<Chart> {
  const notAChart = new InputError(
    `${name} is not a packaged chart. Name a chart's folder, or the .tgz from "helm package".`,
  );
  const tar = await openTar(task, file, name);
  try {
    if (!tar.compressed) throw notAChart;
    const members = (await listTar(tar, name)).filter(({ type }) => type === 'file');
    // Helm drops the first part of each name, even a ".", and takes the backslashes of a package made on Windows.
    const top = members.some((member) => member.name === CHART_FILE) ? /^/ : /^[^/]*\//;
    const entries = members.map(
      (member) =>
        ({
          type: 'file',
          name: member.name.replaceAll('\\', '/').replace(top, ''),
          size: member.size,
          open: () => member.open(),
        }) as const,
    );
    const chartFile = entries.findLast((entry) => entry.name === CHART_FILE);
    if (!chartFile) throw notAChart;
    const what = `${name}/${CHART_FILE}`;
    const bytes = await collect(chartFile.open(), limits.documentBytes, what);
    const metadata = readMetadata(new SourceText(what, decodeText(bytes, what)));
    const { version } = metadata;
    if (version !== undefined && version === (versions.override ?? version))
      return { name: metadata.name, version, metadata, archive, provenance };
    if (provenance) task.warn(`${name}.prov is left out: it does not fit the chart once its version is changed.`);
    return await packageChart(task, metadata, entries, versions);
  } finally {
    await tar.close();
  }
}

async function packageChart(
  task: Task,
  original: Metadata,
  entries: readonly TarEntry[],
  versions: ChartVersions,
): Promise<Chart> {
  const { name } = original;
  const version = versions.override ?? original.version ?? versions.fallback;
  const metadata = { ...original, version };
  const files = entries
    .filter((entry) => entry.type === 'file')
    .map((entry) =>
      entry.name === CHART_FILE && version !== original.version ? tarFile(CHART_FILE, stringifyYaml(metadata)) : entry,
    )
    .sort((a, b) => Number(b.name === CHART_FILE) - Number(a.name === CHART_FILE))
    .map((entry) => ({ ...entry, name: `${name}/${entry.name}` }));
  return { name, version, metadata, archive: await spooledBlob(task, gzip(writeTar(files)), `the chart ${name}`) };
}
