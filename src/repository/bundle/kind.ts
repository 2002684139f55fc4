import { InputError } from '../../base/errors.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import type { Config } from '../../config/model.js';
import type { Side } from '../../oci/registry/endpoint.js';
import type { Site } from '../../oci/store.js';
import { formatSpec, type ArchiveSpec, type HostedSpec, type RepositorySpec } from '../addresses/spec.js';
import { VOLUME_ENDING, sortOf, type Sort } from './sniff.js';
import { INDEX_ENDING } from './volume-index.js';

const IN_S3 = 'a place in S3';

/** An `ArchiveKind` for the bundles that are no ordinary CTF: deltas, volumes, and those in S3. They are only read. */
export async function bundleArchive(request: {
  readonly spec: ArchiveSpec | HostedSpec;
  readonly side: Side;
  readonly task: Task;
  readonly config: Config;
}): Promise<Site | undefined> {
  const { spec, side, task } = request;
  const what = await describeSpecial(task, spec);
  if (!what) return undefined;
  if (side === 'target') throw onlyForExport(spec, what);
  const { Bundle } = await import('./bundle.js');
  return (await Bundle.open(request, spec)).site();
}

/** Of all these, only a place in S3 shows by its name. */
export function refuseS3Target(spec: RepositorySpec): void {
  if (spec.type === 'hosted' && spec.scheme === 's3') throw onlyForExport(spec, IN_S3);
}

function onlyForExport(spec: ArchiveSpec | HostedSpec, what: string): InputError {
  const name = spec.type === 'archive' ? displayPath(spec.path) : formatSpec(spec);
  return new InputError(`${name} is ${what}, which only "export" writes. Use that, or name another target.`);
}

async function describeSpecial(task: Task, spec: ArchiveSpec | HostedSpec): Promise<string | undefined> {
  if (spec.type === 'hosted' && spec.scheme === 's3') return IN_S3;
  const sort = spec.type === 'archive' ? await sortOf(spec.path) : await sortOfHosted(task, spec);
  return sort === 'delta' ? 'a delta' : sort === 'volumes' ? 'a bundle in volumes' : undefined;
}

async function sortOfHosted(task: Task, spec: HostedSpec): Promise<Sort> {
  const { hostedFile } = await import('../archives/hosted-archive.js');
  const stem = spec.name.replace(VOLUME_ENDING, '');
  const file = await hostedFile(task, spec);
  const mayBeSplit = !file || stem !== spec.name;
  if (mayBeSplit && (await hostedFile(task, { ...spec, name: stem + INDEX_ENDING }))) return 'volumes';
  return file === undefined ? undefined : sortOf(file);
}
