import { PipelineError } from '../../base/errors.js';
import { measureFile } from '../../base/files/digests.js';
import { readFileStream, statOf } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { checkedBlob, type Blob } from '../../oci/store.js';

/** Reading it fails if the file has changed since. */
export async function fileBlob(task: Task, file: string): Promise<Blob> {
  if (!(await statOf(file))?.isFile())
    throw new PipelineError('NOT_FOUND', `there is no file ${displayPath(file)}. Check the path.`);
  return checkedBlob(await measureFile(task, file), () => readFileStream(file), displayPath(file));
}
