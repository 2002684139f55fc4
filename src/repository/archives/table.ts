import { InputError } from '../../base/errors.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import type { Config } from '../../config/model.js';
import type { Side } from '../../oci/registry/endpoint.js';
import type { Site } from '../../oci/store.js';
import { bundleArchive } from '../bundle/kind.js';
import { foreignArchive } from './foreign-archives.js';
import { formatSpec, type ArchiveSpec, type HostedSpec } from '../addresses/spec.js';
import { openTransportArchive } from './transport-archive.js';

export interface ArchiveRequest {
  readonly spec: ArchiveSpec | HostedSpec;
  readonly side: Side;
  readonly task: Task;
  readonly config: Config;
}

/** Resolves to `undefined` for an archive that is not of its kind. */
export type ArchiveKind = (request: ArchiveRequest) => Promise<Site | undefined>;

const transportArchive: ArchiveKind = async ({ spec, side, task }) => {
  if (spec.type !== 'archive') return undefined;
  const ifMissing = `there is no archive at ${displayPath(spec.path)}. Check the path; a registry needs a host such as registry.example.com.`;
  return openTransportArchive(task, { file: spec.path, format: spec.format, side, ifMissing });
};

const workflowArtifact: ArchiveKind = async ({ spec, side, task }) =>
  spec.type === 'hosted' && spec.scheme === 'artifact'
    ? (await import('./hosted-archive.js')).openHostedArchive(task, spec, side)
    : undefined;

/** Asked in this order. */
const ARCHIVE_KINDS: readonly ArchiveKind[] = [bundleArchive, foreignArchive, transportArchive, workflowArtifact];

export async function openArchive(request: ArchiveRequest): Promise<Site> {
  for (const open of ARCHIVE_KINDS) {
    const site = await open(request);
    if (site) return site;
  }
  throw new InputError(`${formatSpec(request.spec)} cannot be opened here.`, { code: 'UNSUPPORTED' });
}
