// From what a user names to the bytes of a bundle.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { InputError, PipelineError } from '../../base/errors.js';
import { followLinks, statOf } from '../../base/files/files.js';
import { gunzip, isGzip } from '../../base/streams/gzip.js';
import { displayPath } from '../../base/text/source-text.js';
import { headOf } from '../../base/streams/head.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import type { Config } from '../../config/model.js';
import { formatSpec, type ArchiveSpec, type HostedSpec } from '../addresses/spec.js';
import { fileAccess, hostShelf, localShelf, type Shelf } from './shelf.js';
import { VOLUME_ENDING, sortOf } from './sniff.js';
import { INDEX_ENDING, volumeName } from './volume-index.js';
import { openVolumes, readVolumeIndex, type VolumeSet } from './volumes.js';

export interface Surroundings {
  readonly task: Task;
  readonly config: Config;
}

export type Located = {
  /** What messages call it. */
  readonly name: string;
  /** Without its folder, and without the ending of a part or an index. */
  readonly fileName: string;
} & (
  | { readonly folder: string; readonly tar?: undefined; readonly volumes?: undefined }
  | { readonly tar: RandomAccess; readonly volumes?: VolumeSet }
);

export async function locateBundle(surroundings: Surroundings, spec: ArchiveSpec | HostedSpec): Promise<Located> {
  const { task } = surroundings;
  const found =
    spec.type === 'archive' ? await locateOnDisk(task, spec.path) : await locateElsewhere(surroundings, spec);
  if (found) return found;
  const name = spec.type === 'archive' ? displayPath(spec.path) : formatSpec(spec);
  throw new PipelineError('NOT_FOUND', `there is no bundle at ${name}. Check the name.`);
}

async function locateOnDisk(task: Task, named: string): Promise<Located | undefined> {
  // The parts of a split bundle lie beside the place that a link leads to.
  const isBrokenLink = !(await statOf(named)) && (await statOf(named, { followsLink: false }));
  const location = isBrokenLink ? await followLinks(named) : named;
  const fileName = path.basename(location);
  if (!(await statOf(location))?.isDirectory()) return locateOn(task, localShelf(path.dirname(location)), fileName);
  const name = displayPath(location);
  if (['whole', 'delta', 'archive'].includes((await sortOf(location)) ?? ''))
    return { name, fileName, folder: location };
  const stems = (await readdir(location)).map((file) => file.replace(VOLUME_ENDING, ''));
  const [only, ...more] = new Set(stems.filter((stem) => /^[^.].*\.(?:tar|tgz|tar\.gz)$/.test(stem)).sort());
  if (more.length > 0) throw new InputError(`${name} holds several bundles: ${[only, ...more].join(', ')}. Name one.`);
  return only === undefined ? undefined : locateOn(task, localShelf(location), only);
}

async function locateElsewhere(surroundings: Surroundings, spec: HostedSpec): Promise<Located | undefined> {
  const { task } = surroundings;
  if (spec.scheme !== 's3') return locateOn(task, hostShelf(task, spec), spec.name);
  const { s3Place } = await import('./s3-shelf.js');
  for (const location of new Set([spec.name, spec.name.replace(/\/?$/, '/')])) {
    const { shelf, name } = await s3Place(surroundings, location);
    const found = await locateOn(task, shelf, name);
    if (found) return found;
  }
  return undefined;
}

/** A split bundle goes by its own name, by its index, or by any of its parts. */
async function locateOn(task: Task, shelf: Shelf, named: string): Promise<Located | undefined> {
  const stem = named.replace(VOLUME_ENDING, '');
  const volumes = stem === named ? undefined : await locateVolumes(task, shelf, stem);
  if (volumes) return volumes;
  // A list of checksums that the user has made stands for the file beside it.
  const fileName = named.endsWith(INDEX_ENDING) ? stem : named;
  const [name, tar] = [shelf.label(fileName), await shelf.open(fileName)];
  return tar ? { name, fileName, tar: await inflated(task, tar, name) } : locateVolumes(task, shelf, fileName);
}

async function locateVolumes(task: Task, shelf: Shelf, fileName: string): Promise<Located | undefined> {
  const [name, indexName] = [shelf.label(fileName), fileName + INDEX_ENDING];
  const index = await readVolumeIndex(shelf, indexName);
  if (index) {
    const volumes = await openVolumes(task, shelf, index, name);
    return { name, fileName, tar: volumes, volumes };
  }
  if ((await shelf.stamp(volumeName(fileName, 1, 1))) === undefined) return undefined;
  throw new PipelineError(
    'NOT_FOUND',
    `${name} is in parts, but their index ${shelf.label(indexName)} is missing or damaged. Copy it again.`,
  );
}

/** Gzip allows no jumping, so a compressed tar is inflated into a temporary file. */
async function inflated(task: Task, file: RandomAccess, name: string): Promise<RandomAccess> {
  if (!isGzip(await headOf(file.read(0, Math.min(2, file.size)), 2))) return file;
  return (await fileAccess(await task.spool(gunzip(file.read(0, file.size), name)))) ?? file;
}
