import { PipelineError } from '../../base/errors.js';
import { followLinks } from '../../base/files/files.js';
import type { Task } from '../../base/task.js';
import { CtfArchive, type CtfOptions } from '../../oci/ctf/archive.js';
import type { Side } from '../../oci/registry/endpoint.js';
import type { Site } from '../../oci/store.js';

export interface TransportArchiveRequest extends CtfOptions {
  readonly file: string;
  readonly side: Side;
  /** The message for a source that does not exist. */
  readonly ifMissing: string;
}

/** The run's one instance of a CTF, as it is on disk now. */
export async function openTransportArchive(task: Task, request: TransportArchiveRequest): Promise<Site> {
  const { file, side, ifMissing, ...options } = request;
  const archive = await task.lease({
    key: `archive ${await followLinks(file)}`,
    open: () => CtfArchive.open(file, task, options),
    close: (opened) => opened.close(),
  });
  if (side === 'target' && !task.dryRun) await archive.clearLeftovers();
  const site = archive.site(task.signal, { isWriter: side === 'target' });
  await site.refresh?.();
  if (side === 'source' && !archive.exists) throw new PipelineError('NOT_FOUND', ifMissing);
  return site;
}
