// The legacy CLI's ComponentArchive: one descriptor, and its blobs as files with any names.
import { mapLimited } from '../../base/async/concurrency.js';
import type { ByteStream } from '../../base/streams/bytes.js';
import { DIGEST_PATTERN, measure } from '../../base/streams/digest.js';
import type { FileTree } from '../../base/files/tree.js';
import { compareText } from '../../base/json.js';
import { SourceText, decodeText } from '../../base/text/source-text.js';
import { writeTar, type TarEntry } from '../../base/tar/writer.js';
import { parseDescriptor } from '../../descriptor/codec.js';
import { LOCAL_BLOB_TYPES } from '../../descriptor/local-access.js';
import { baseType, type AccessSpec, type Source } from '../../descriptor/model.js';
import { assembledSource } from '../../oci/artifact.js';
import type { OciDescriptor } from '../../oci/manifest.js';
import { checkedBlob, type Blob } from '../../oci/store.js';
import { readTreeDocument } from '../../oci/tree-source.js';
import { holdingsOf, type Holdings } from './holdings.js';
import { encodeVersion } from '../oci-mapping.js';

const DESCRIPTOR_FILE = 'component-descriptor.yaml';

/** Accesses are not signed, so each local one can become a `localBlob` with a digest, as in any other repository. */
export async function readComponentArchive(tree: FileTree): Promise<Holdings> {
  const what = `${tree.name}/${DESCRIPTOR_FILE}`;
  const bytes = (await readTreeDocument(tree, DESCRIPTOR_FILE)) ?? Buffer.alloc(0);
  const stored = parseDescriptor(new SourceText(what, decodeText(bytes, what)));
  const blobs: Blob[] = [];
  const withDigest = async <T extends Source>(element: T): Promise<T> => {
    const name = blobNameOf(element.access);
    if (name === undefined) return element;
    const blob = await findBlob(tree, name);
    if (blob) blobs.push(blob);
    const { fileName, filename, ...kept } = element.access;
    return { ...element, access: { ...kept, type: 'localBlob', localReference: blob?.digest ?? name } };
  };
  const resources = await mapLimited(stored.resources, 1, withDigest);
  const descriptor = { ...stored, resources, sources: await mapLimited(stored.sources, 1, withDigest) };

  const parts = new Map<string, OciDescriptor>(
    blobs.map(({ digest, size }) => [digest, { mediaType: 'application/octet-stream', digest, size }]),
  );
  const encoded = await encodeVersion({ descriptor, parts });
  return holdingsOf(
    assembledSource(tree.name, { manifests: encoded.manifests, blobs: [...encoded.blobs, ...blobs] }),
    encoded.manifests.map((manifest) => ({ id: descriptor, digest: manifest.descriptor.digest })),
  );
}

function blobNameOf(access: AccessSpec): string | undefined {
  const type = baseType(access.type);
  const isByName = type === 'localFilesystemBlob';
  if (!isByName && !LOCAL_BLOB_TYPES.includes(type)) return undefined;
  const name = isByName ? (access.fileName ?? access.filename) : access.localReference;
  return typeof name === 'string' ? name.replace(/^(sha\d+):/, '$1.') : undefined;
}

/** A file that is named after a digest is checked against it when it is read. A folder is served as a tar. */
async function findBlob(tree: FileTree, name: string): Promise<Blob | undefined> {
  const path = `blobs/${name}`;
  const what = `${path} in ${tree.name}`;
  const file = await tree.file(path);
  const digest = name.replace('.', ':');
  if (file && DIGEST_PATTERN.test(digest)) return checkedBlob({ digest, size: file.size }, () => file.open(), what);
  const entries = file ? [] : await entriesBelow(tree, path, '');
  if (!file && entries.length === 0) return undefined;
  const read = (): ByteStream => file?.open() ?? writeTar(entries);
  return checkedBlob(await measure(read()), read, what);
}

async function entriesBelow(tree: FileTree, folder: string, prefix: string): Promise<TarEntry[]> {
  const entries: TarEntry[] = [];
  for (const base of (await tree.list(folder)).sort(compareText)) {
    const [name, file] = [prefix + base, await tree.file(`${folder}/${base}`)];
    if (file) entries.push({ type: 'file', name, size: file.size, open: () => file.open() });
    else entries.push({ type: 'directory', name }, ...(await entriesBelow(tree, `${folder}/${base}`, `${name}/`)));
  }
  return entries;
}
