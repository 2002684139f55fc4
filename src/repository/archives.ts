import path from 'node:path';
import { InputError, PipelineError } from '../base/errors.js';
import { sweepTemporaries } from '../base/files.js';
import type { Task } from '../base/task.js';
import type { Config } from '../config/model.js';
import { CtfArchive } from '../oci/ctf/archive.js';
import type { Side } from '../oci/registry/endpoint.js';
import type { Site } from '../oci/store.js';
import { bundleArchive } from './bundle/kind.js';
import { foreignArchive } from './foreign-archives.js';
import { formatSpec, type ArchiveSpec, type HostedSpec } from './spec.js';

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
  const archive = await task.lease({
    key: `archive ${spec.path}`,
    open: () => CtfArchive.open(spec.path, task, { format: spec.format }),
    close: (opened) => opened.close(),
  });
  // A run that was killed just after it finished a tar leaves its blobs beside it, and nothing more to write.
  if (side === 'target' && !task.dryRun) await sweepTemporaries(path.dirname(spec.path)).catch(() => undefined);
  const site = archive.site(task.signal);
  await site.refresh?.();
  if (side === 'source' && !archive.exists) {
    throw new PipelineError(
      'NOT_FOUND',
      `there is no archive at ${archive.name}. Check the path; a registry needs a host such as registry.example.com.`,
    );
  }
  return site;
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
