import path from 'node:path';
import ignore from 'ignore';
import * as z from 'zod';
import { collect } from '../../base/bytes.js';
import { InputError } from '../../base/errors.js';
import { measureFile, measureFolder } from '../../base/file-digests.js';
import { openTar } from '../../base/file-tree.js';
import { readFileStream, statOf } from '../../base/files.js';
import { gzip } from '../../base/gzip.js';
import { limits } from '../../base/limits.js';
import { anyJson, text, validate } from '../../base/schema.js';
import { SourceText, decodeText, displayPath, readSourceText } from '../../base/source-text.js';
import { listTar } from '../../base/tar-reader.js';
import { tarFile, writeTar, type TarEntry } from '../../base/tar-writer.js';
import type { Task } from '../../base/task.js';
import { walkFolder } from '../../base/walk.js';
import { parseYaml } from '../../base/yaml.js';
import { stringifyYaml } from '../../base/yaml-writer.js';
import { checkedBlob, type Blob } from '../../oci/store.js';
import { spooledBlob } from '../content.js';
import type { Chart } from './chart-artifact.js';

const CHART_FILE = 'Chart.yaml';

const metadataSchema = z
  .object({
    name: text(z.string().regex(/^[\w][\w.-]*$/, 'may hold only letters, digits, ".", "-" and "_".')),
    version: text().optional(),
    appVersion: text().optional(),
  })
  .catchall(anyJson.optional());

export interface ChartVersions {
  /** Replaces the chart's own. */
  readonly override?: string;
  /** For a chart that has none. */
  readonly fallback: string;
}

/** A chart on disk that has been looked at, but not yet packaged. */
export interface LocalChart {
  /** Changes with anything that would change the package. */
  readonly contentDigest: string;
  load(): Promise<Chart>;
}

/** From a folder, or from a package with its `.prov` file if there is one. */
export async function findLocalChart(task: Task, location: string, versions: ChartVersions): Promise<LocalChart> {
  return (await statOf(location))?.isDirectory()
    ? chartFolder(task, location, versions)
    : chartPackage(task, location, versions);
}

async function chartFolder(task: Task, folder: string, versions: ChartVersions): Promise<LocalChart> {
  const metadata = validate(metadataSchema, parseYaml(await readSourceText(path.join(folder, CHART_FILE)), 'ocm'));
  const ignoreFile = path.join(folder, '.helmignore');
  const ignored = ignore({ ignorecase: false }).add('templates/.?*');
  if (await statOf(ignoreFile)) ignored.add((await readSourceText(ignoreFile)).text);
  const entries = await walkFolder(folder, {
    followSymlinks: true,
    skip: [task.stateDir],
    keep: (name, isFolder) => name === CHART_FILE || !ignored.ignores(isFolder ? `${name}/` : name),
  });
  return {
    contentDigest: (await measureFolder(task, folder, entries)).digest,
    load: () => packageChart(task, metadata, entries, versions),
  };
}

async function chartPackage(task: Task, file: string, versions: ChartVersions): Promise<LocalChart> {
  const fileBlob = async (name: string): Promise<Blob> =>
    checkedBlob(await measureFile(task, name), () => readFileStream(name), displayPath(name));
  const archive = await fileBlob(file);
  const provenance = (await statOf(`${file}.prov`)) && (await fileBlob(`${file}.prov`));
  return {
    contentDigest: [archive.digest, provenance?.digest].join(' '),
    async load() {
      const tar = await openTar(task, file);
      try {
        const members = (await listTar(tar, displayPath(file))).filter(({ type }) => type === 'file');
        const entries = members.map(
          (member) =>
            ({
              type: 'file',
              name: member.name.replace(/^[^/]*\//, ''),
              size: member.size,
              open: () => member.open(),
            }) as const,
        );
        const chartFile = entries.find(({ name }) => name === CHART_FILE);
        if (!chartFile || !tar.compressed)
          throw new InputError(
            `${displayPath(file)} is not a packaged chart. Name a chart's folder, or the .tgz from "helm package".`,
          );
        const name = `${displayPath(file)}/${CHART_FILE}`;
        const source = new SourceText(
          name,
          decodeText(await collect(chartFile.open(), limits.documentBytes, name), name),
        );
        const metadata = validate(metadataSchema, parseYaml(source, 'ocm'));
        const { version } = metadata;
        if (version !== undefined && version === (versions.override ?? version))
          return { name: metadata.name, version, metadata, archive, provenance };
        if (provenance)
          task.warn(`${displayPath(file)}.prov is left out: it does not fit the chart once its version is changed.`);
        return await packageChart(task, metadata, entries, versions);
      } finally {
        await tar.close();
      }
    },
  };
}

async function packageChart(
  task: Task,
  original: z.infer<typeof metadataSchema>,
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
