// A resource's media type says little about its form, so its first bytes decide.
import type { ByteStream } from '../../base/streams/bytes.js';
import { readFileStream } from '../../base/files/files.js';
import { gunzip, isGzip } from '../../base/streams/gzip.js';
import { headOf } from '../../base/streams/head.js';
import { TAR_BLOCK } from '../../base/tar/writer.js';
import type { Task } from '../../base/task.js';
import { spoolChecked } from '../../access/content/tar-blob.js';
import type { Blob } from '../../oci/store.js';

const TAR_MAGIC = { offset: 257, text: 'ustar' };

/** Downloads and checks a blob once, so that it can be looked at several times. */
export async function localCopy(task: Task, blob: Blob): Promise<Blob> {
  const file = await spoolChecked(task, blob);
  return { digest: blob.digest, size: blob.size, open: (offset) => readFileStream(file, offset) };
}

export async function isCompressed(blob: Blob): Promise<boolean> {
  return isGzip(await headOf(blob.open(), TAR_BLOCK));
}

export async function inflated(blob: Blob): Promise<ByteStream> {
  return (await isCompressed(blob)) ? gunzip(blob.open(), `blob ${blob.digest}`) : blob.open();
}

export async function isTar(blob: Blob): Promise<boolean> {
  return (await headOf(await inflated(blob), TAR_BLOCK))
    .toString('latin1')
    .startsWith(TAR_MAGIC.text, TAR_MAGIC.offset);
}
