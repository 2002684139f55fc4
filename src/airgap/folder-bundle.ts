// Writes a bundle as a CTF folder. The folder may hold other things, as the top of a drive does; they are left alone.
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { watchStream } from '../base/streams/bytes.js';
import { mapLimited } from '../base/async/concurrency.js';
import { digestOf, measure, splitDigest } from '../base/streams/digest.js';
import { rm } from '../base/files/disk.js';
import { PipelineError } from '../base/errors.js';
import { folderTree } from '../base/files/tree.js';
import { ifExists, readWholeFile, statOf, writeFileAtomically } from '../base/files/files.js';
import { tryReadJson } from '../base/files/json-file.js';
import { isObject, tryParseJson } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { ArtifactIndex, INDEX_FILE } from '../oci/ctf/artifact-index.js';
import type { Blob } from '../oci/store.js';
import { flatBlobName } from '../oci/tree-source.js';
import { localShelf, stampsOf } from '../repository/bundle/shelf.js';
import { sortOf } from '../repository/bundle/sniff.js';
import { SUMMARY_FILE, serialiseSummary } from '../repository/bundle/summary.js';
import type { Cargo } from './cargo.js';
import { Layout } from './layout.js';
import { DiskOutlet } from './outlets/disk.js';
import { stageLayout, using } from './outlets/outlet.js';
import { notOurs } from './tar-bundle.js';

const BLOBS_AT_ONCE = 8;
const BLOB_FILE = /^sha\d+\.[0-9a-f]+$/;
/** In the staging folder: the digest of the index that is being replaced, once the summary no longer vouches for it. */
const OUTGOING_INDEX = 'outgoing-index';

/** Fails if the cargo would take the place of anything that `export` did not write. True if a bundle is there. */
export async function claimFolder(folder: string, staging: string, cargo: Cargo): Promise<boolean> {
  const sort = await sortOf(folder);
  if (sort !== 'whole' && sort !== 'delta') {
    for (const name of [INDEX_FILE, SUMMARY_FILE, 'blobs'])
      if (await statOf(path.join(folder, name))) throw notOurs(displayPath(folder));
    return false;
  }
  const index = await ifExists(readWholeFile(path.join(folder, INDEX_FILE)));
  const summary = await tryReadJson(path.join(folder, SUMMARY_FILE));
  const written = [isObject(summary) && summary.index, await tryReadJson(path.join(staging, OUTGOING_INDEX))];
  if (!index || written.includes(digestOf(index)) || !losesEntries(index, cargo)) return true;
  throw new PipelineError(
    'CONFLICT',
    `${displayPath(folder)} was added to or signed since its export, and what "export" did not write would be lost. ` +
      'Name another place, delete it, or use "transfer" to add to it.',
  );
}

function losesEntries(present: Buffer, { indexText }: Cargo): boolean {
  const coming = ArtifactIndex.parse(Buffer.from(indexText), 'the bundle');
  try {
    return ArtifactIndex.parse(present, 'the folder')
      .entries()
      .some(({ repository, tag, digest }) => coming.find(repository, tag || digest)?.digest !== digest);
  } catch (error) {
    // A torn index leads to nothing, and exporting again is its cure. One of another format is someone's work.
    if (error instanceof PipelineError) return isObject(tryParseJson(present.toString()));
    throw error;
  }
}

/** Resolves to the size of all its files. */
export async function writeFolderBundle(task: Task, folder: string, staging: string, cargo: Cargo): Promise<number> {
  const outlet = new DiskOutlet(path.join(folder, 'blobs'), staging);
  const tree = folderTree(folder);
  const fileOf = (blob: Blob): string => path.posix.basename(flatBlobName(blob.digest));
  const isThere = async (blob: Blob): Promise<boolean> => {
    const file = await tree.file(flatBlobName(blob.digest));
    const bytes = file?.size === blob.size && watchStream(file.open(), task.signal);
    return bytes && (await measure(bytes, splitDigest(blob.digest).hash)).digest === blob.digest;
  };
  const blobBytes = cargo.blobs.reduce((sum, { size }) => sum + size, 0);
  const summaryText = serialiseSummary(cargo.summary);
  task.progress({ total: blobBytes });
  await using(task, outlet, async () => {
    await mapLimited(cargo.blobs, BLOBS_AT_ONCE, async (blob) => {
      if (await isThere(blob)) task.progress({ done: blob.size });
      else await stageLayout(task, outlet, new Layout([blob]), [{ name: fileOf(blob), size: blob.size }]);
    });
    const write = (file: string, text: string): Promise<void> =>
      writeFileAtomically(file, text, { durable: true, followsLink: false });
    const outgoing = await ifExists(readWholeFile(path.join(folder, INDEX_FILE)));
    if (outgoing) await write(path.join(staging, OUTGOING_INDEX), JSON.stringify(digestOf(outgoing)));
    // First, since it marks the folder as a bundle, which the next run may replace.
    await write(path.join(folder, SUMMARY_FILE), summaryText);
    await outlet.publish();
    await write(path.join(folder, INDEX_FILE), cargo.indexText);
    const fresh = new Set(cargo.blobs.map(fileOf));
    for (const name of await blobFilesOf(folder)) if (!fresh.has(name)) await outlet.remove(name);
  });
  return blobBytes + Buffer.byteLength(summaryText + cargo.indexText);
}

export async function removeFolderBundle(folder: string): Promise<void> {
  // The summary last, for the same reason that it is written first.
  for (const name of (await namesIn(folder)).toReversed()) await rm(path.join(folder, name), { force: true });
  if ((await ifExists(readdir(path.join(folder, 'blobs'))))?.length === 0)
    await rm(path.join(folder, 'blobs'), { recursive: true });
}

export async function stampFolderBundle(folder: string): Promise<string[]> {
  return stampsOf(localShelf(folder), await namesIn(folder));
}

async function namesIn(folder: string): Promise<string[]> {
  return [SUMMARY_FILE, INDEX_FILE, ...(await blobFilesOf(folder)).map((name) => `blobs/${name}`)];
}

async function blobFilesOf(folder: string): Promise<string[]> {
  return (await folderTree(folder).list('blobs')).filter((name) => BLOB_FILE.test(name)).sort();
}
