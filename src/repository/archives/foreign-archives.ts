// Archives of other kinds than CTF. They are read as they are, and never written.
import { InputError } from '../../base/errors.js';
import { folderTree, openTarTree, type FileTree } from '../../base/files/tree.js';
import { readFileStream, statOf } from '../../base/files/files.js';
import { gunzip, isGzip } from '../../base/streams/gzip.js';
import { displayPath } from '../../base/text/source-text.js';
import { headOf } from '../../base/streams/head.js';
import type { Task } from '../../base/task.js';
import { INDEX_FILE } from '../../oci/ctf/artifact-index.js';
import type { Side } from '../../oci/registry/endpoint.js';
import { isDigest, type Site, type Store } from '../../oci/store.js';
import type { Holdings } from './holdings.js';
import type { ForeignKind, RepositorySpec } from '../addresses/spec.js';

interface Format {
  readonly kind: ForeignKind;
  /** The file that gives it away. */
  readonly marker: string;
  read(tree: FileTree): Promise<Holdings>;
}

const readLayout = async (tree: FileTree): Promise<Holdings> =>
  (await import('./layout-archive.js')).readLayoutArchive(tree);

const FORMATS: readonly Format[] = [
  {
    kind: 'ComponentArchive',
    marker: 'component-descriptor.yaml',
    read: async (tree) => (await import('./component-archive.js')).readComponentArchive(tree),
  },
  { kind: 'OCILayout', marker: 'oci-layout', read: readLayout },
  { kind: 'ArtifactSet', marker: 'artifact-descriptor.json', read: readLayout },
];

/** An `ArchiveKind`. */
export async function foreignArchive(request: {
  spec: RepositorySpec;
  side: Side;
  task: Task;
}): Promise<Site | undefined> {
  const { spec, side, task } = request;
  if (spec.type !== 'archive') return undefined;
  const name = displayPath(spec.path);
  const tree = await openUnlessTransportArchive(task, spec.path);
  const format = tree && (await formatOf(tree));
  const kind = format?.kind ?? spec.kind;
  if (kind && side === 'target') throw readOnly(name, kind);
  if (!tree || !format) return undefined;
  return readOnlySite(await format.read(tree), spec.path, () => readOnly(name, format.kind));
}

async function formatOf(tree: FileTree): Promise<Format | undefined> {
  if (await tree.file(INDEX_FILE)) return undefined;
  for (const format of FORMATS) if (await tree.file(format.marker)) return format;
  return undefined;
}

async function openUnlessTransportArchive(task: Task, file: string): Promise<FileTree | undefined> {
  const stats = await statOf(file);
  if (stats?.isDirectory()) return folderTree(file);
  if (!stats?.isFile() || stats.size === 0 || (await startsWithIndex(file))) return undefined;
  return task.lease({
    key: `tar tree ${file} ${stats.ino} ${stats.ctimeMs}`,
    open: () => openTarTree(task, file),
    close: (opened) => opened.close(),
  });
}

/** Every tool writes a CTF's index first, so one look spares a large archive from being listed or inflated twice. */
export async function startsWithIndex(file: string): Promise<boolean> {
  const plain = await headOf(readFileStream(file), INDEX_FILE.length);
  const head = isGzip(plain) ? await headOf(gunzip(readFileStream(file), displayPath(file)), INDEX_FILE.length) : plain;
  return String(head) === INDEX_FILE;
}

function readOnly(name: string, kind: ForeignKind): InputError {
  const noun = kind === 'ComponentArchive' ? 'a component archive' : 'an OCI layout or artifact set';
  return new InputError(
    `${name} is ${noun}, which can be read but not written. Transfer it to a transport archive such as ./build.ctf, and work there.`,
    { code: 'UNSUPPORTED' },
  );
}

function readOnlySite({ source, tags }: Holdings, siteKey: string, refusal: () => Error): Site {
  const store = (repository: string): Store => {
    const readManifest: Store['readManifest'] = async (reference) => {
      const digest = isDigest(reference) ? reference : tags.get(repository)?.get(reference);
      return digest === undefined ? undefined : source.readManifest(digest);
    };
    return {
      ...source,
      siteKey,
      readManifest,
      resolve: async (reference) => (await readManifest(reference))?.descriptor.digest,
      tags: async () => [...(tags.get(repository)?.keys() ?? [])],
      writeBlob: () => Promise.reject(refusal()),
      writeManifest: () => Promise.reject(refusal()),
    };
  };
  return { store, repositories: () => [...tags.keys()].sort() };
}
