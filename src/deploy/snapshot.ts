// A folder as the artifact that `flux push artifact` makes, or a chart as `helm push` stores it.
import path from 'node:path';
import ignore from 'ignore';
import { privateKeysAmong, warnOfPrivateKey } from '../access/content/private-keys.js';
import { assembleArtifact } from '../access/content/assemble.js';
import { InputError } from '../base/errors.js';
import { measureFolder } from '../base/files/digests.js';
import { statOf } from '../base/files/files.js';
import { gzip } from '../base/streams/gzip.js';
import { definedEntries, ownValue } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import { writeTar, type TarEntry } from '../base/tar/writer.js';
import type { Task } from '../base/task.js';
import { smallBlob, spooledBlob } from '../access/content/content.js';
import { CHART_FILE, chartArtifact } from '../access/types/helm/chart-artifact.js';
import { findLocalChart } from '../access/types/helm/local-chart.js';
import type { Artifact } from '../oci/artifact.js';
import { parseImageName, withoutLogin, type ImageReference } from '../oci/image-reference.js';
import { parseRepository, type Notation } from '../repository/addresses/reference.js';
import { readFolder } from './files/folder.js';

const FLUX_CONFIG_TYPE = 'application/vnd.cncf.flux.config.v1+json';
const FLUX_CONTENT_TYPE = 'application/vnd.cncf.flux.content.v1.tar+gzip';

interface SnapshotOptions {
  readonly path: string;
  /** Patterns as in .gitignore. */
  readonly exclude?: readonly string[];
  readonly source?: string;
  readonly revision?: string;
}

interface Snapshot extends Artifact {
  /** Set for a chart: Helm and Flux look for it under its version. */
  readonly chartTag?: string;
}

/** `host/path[:tag]`, where an alias may stand for the start. */
export function parseDestination(written: string, notation: Notation): ImageReference {
  const [, place = '', tag] = /^(.*?\/[^/]*?|[^/.]*?)(?::([^/:]*))?$/s.exec(written.replace(/^oci:\/\//, '')) ?? [];
  const [first = '', ...below] = place.split('/');
  const isAlias = ownValue(notation.aliases, first) !== undefined || notation.configuredAliases.has(first);
  const spec = place ? parseRepository(isAlias ? first : place, { ...notation, bareWordIsPath: true }) : undefined;
  if (spec?.type === 'registry') {
    const repository = [spec.subPath, ...(isAlias ? below : [])].filter(Boolean).join('/');
    const name = parseImageName(tag === undefined ? repository : `${repository}:${tag}`);
    if (name) return { scheme: spec.scheme, host: spec.host, ...name };
  }
  throw new InputError(
    `${JSON.stringify(withoutLogin(written))} is no repository in a registry. Write [http://]host/repository[:tag].`,
  );
}

/** Makes the content part of the step's fingerprint. The function that it gives packs it. */
export async function prepareSnapshot(task: Task, options: SnapshotOptions): Promise<() => Promise<Snapshot>> {
  const location = task.path(options.path);
  const stats = await statOf(location);
  if (!stats) throw new InputError(`${displayPath(location)} does not exist. Check "path".`, { code: 'NOT_FOUND' });
  const isChart = !stats.isDirectory() || (await statOf(path.join(location, CHART_FILE)));
  if (isChart) return prepareChart(task, location, options);

  const excluded = ignore({ ignorecase: false }).add(options.exclude ?? []);
  const entries = await readFolder(task, location, {
    skip: [task.stateDir],
    keep: (name, isFolder) => !excluded.ignores(isFolder ? `${name}/` : name),
  });
  if (!entries.some(({ type }) => type === 'file'))
    throw new InputError(
      `${displayPath(location)} holds no files, and Flux would delete all that it had deployed. Check "path" and "exclude".`,
    );
  for (const key of await privateKeysAmong(entries))
    warnOfPrivateKey(task, location, key, 'the snapshot', 'Move it out of the folder, or name it in "exclude".');
  task.observe(`folder ${location}`, (await measureFolder(task, location, entries)).digest);
  return () => fluxArtifact(task, entries, options);
}

async function prepareChart(task: Task, location: string, options: SnapshotOptions): Promise<() => Promise<Snapshot>> {
  const stray = (['exclude', 'source', 'revision'] as const).find((option) => options[option] !== undefined);
  if (stray)
    throw new InputError(`"${stray}" does not apply to a chart, which has its Chart.yaml and .helmignore. Remove it.`);
  const local = await findLocalChart(task, location, { fallback: '' });
  task.observe(`chart ${location}`, local.contentDigest);
  return async () => {
    const chart = await local.load();
    if (!chart.version)
      throw new InputError(`the chart in ${displayPath(location)} has no version. Add one to its ${CHART_FILE}.`);
    return { ...chartArtifact(chart), chartTag: chart.version.replaceAll('+', '_') };
  };
}

/** Without Flux's creation time, so that the digest depends on the content alone. */
async function fluxArtifact(
  task: Task,
  entries: readonly TarEntry[],
  { source, revision }: SnapshotOptions,
): Promise<Snapshot> {
  const [config, layer] = [smallBlob('{}'), await spooledBlob(task, gzip(writeTar(entries)), 'the snapshot')];
  const annotations = definedEntries({
    'org.opencontainers.image.revision': revision,
    'org.opencontainers.image.source': source,
  });
  return assembleArtifact(
    'the snapshot',
    { mediaType: FLUX_CONFIG_TYPE, blob: config },
    [{ mediaType: FLUX_CONTENT_TYPE, blob: layer }],
    annotations.length > 0 ? Object.fromEntries(annotations) : undefined,
  );
}

export function withTag(destination: ImageReference, { root, chartTag }: Snapshot): ImageReference {
  if (chartTag && (destination.tag ?? chartTag) !== chartTag)
    throw new InputError(`a chart is pushed under its version, ${chartTag}. Remove ":${destination.tag}" from "to".`);
  return { ...destination, tag: chartTag ?? destination.tag ?? 'latest', digest: root.descriptor.digest };
}
