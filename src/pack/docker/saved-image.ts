import path from 'node:path';
import * as z from 'zod';
import { assembleArtifact, type AssembledArtifact } from '../../access/content/assemble.js';
import { collect, watchStream } from '../../base/streams/bytes.js';
import { mapLimited } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { openTar } from '../../base/files/tree.js';
import { gzip, isGzip } from '../../base/streams/gzip.js';
import { tryParseJson } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { headOf } from '../../base/streams/head.js';
import { listTar, type TarMember } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import { smallBlob, spooledBlob } from '../../access/content/content.js';
import { OCI_IMAGE_CONFIG } from '../../access/content/media-types.js';
import type { Annotations } from '../../oci/manifest.js';
import type { Blob } from '../../oci/store.js';

const LAYER_TYPE = 'application/vnd.oci.image.layer.v1.tar';
const ZSTD_MAGIC = '28b52ffd';
const LAYERS_AT_ONCE = 2;

const contentsSchema = z.array(z.object({ Config: z.string(), Layers: z.array(z.string()).nullish() }));

/** Makes an OCI image of what `docker save` wrote. Its configuration, and so its image id, stays as it is. */
export async function readSavedImage(
  task: Task,
  file: string,
  name: string,
  annotations: Annotations,
): Promise<AssembledArtifact> {
  const what = `the export of ${name}`;
  const tar = await openTar(task, file, what);
  try {
    const members = new Map((await listTar(tar, what)).map((member) => [member.name, member]));
    const lacking = (part: string): PipelineError =>
      new PipelineError('CORRUPT_DATA', `${what} lacks ${part}. Pull or build the image again.`);
    const memberAt = (location: string): TarMember => {
      const entry = members.get(location);
      // A layer that occurs twice is a link to the first.
      const member =
        entry?.type === 'symlink' ? members.get(path.posix.join(location, '..', entry.target ?? '')) : entry;
      if (member?.type === 'file') return member;
      throw lacking(location);
    };
    const read = (location: string): Promise<Buffer> => collect(memberAt(location).open(), limits.documentBytes, what);
    const [contents] = contentsSchema.safeParse(tryParseJson((await read('manifest.json')).toString())).data ?? [];
    if (!contents) throw lacking('a list of its layers');

    const config = smallBlob(await read(contents.Config));
    const layers = await mapLimited(contents.Layers ?? [], LAYERS_AT_ONCE, (at) => layerOf(task, memberAt(at), what));
    return assembleArtifact(`the image ${name}`, { mediaType: OCI_IMAGE_CONFIG, blob: config }, layers, annotations);
  } finally {
    await tar.close();
  }
}

/** A daemon with containerd's store exports layers as it pulled them; the others export plain tars. */
async function layerOf(task: Task, member: TarMember, what: string): Promise<{ mediaType: string; blob: Blob }> {
  const head = await headOf(member.open(), 4);
  const isZstd = head.toString('hex') === ZSTD_MAGIC;
  const bytes = watchStream(member.open(), task.signal);
  const blob = await spooledBlob(task, isZstd || isGzip(head) ? bytes : gzip(bytes, 1), `a layer in ${what}`);
  return { mediaType: `${LAYER_TYPE}+${isZstd ? 'zstd' : 'gzip'}`, blob };
}
