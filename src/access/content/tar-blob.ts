import { openTar } from '../../base/files/tree.js';
import { withProgress } from '../../base/streams/progress.js';
import { listTar, type TarMember } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import type { Blob } from '../../oci/store.js';

/** The blob as a temporary file. Its digest has been checked by then, so nothing parses bytes that were changed. */
export function spoolChecked(task: Task, blob: Blob): Promise<string> {
  task.progress({ total: blob.size });
  return task.spool(withProgress(task, blob.open()));
}

/** What a plain or gzipped tar holds. The members can be read until the step ends. */
export async function membersOf(task: Task, blob: Blob): Promise<TarMember[]> {
  const file = await spoolChecked(task, blob);
  const what = `blob ${blob.digest}`;
  const tar = await task.lease({
    key: `tar ${file}`,
    open: () => openTar(task, file, what),
    close: (opened) => opened.close(),
    graceMs: 0,
  });
  return listTar(tar, what);
}

export const TAR_TYPE = /[/+.-](?:tar|tgz)(?:\+gzip)?(?:;|$)/;

/** Whether `download` takes a blob of this media type for a folder's files. */
export function isTreeType(mediaType: string): boolean {
  return TAR_TYPE.test(mediaType) || mediaType === 'application/gzip';
}
