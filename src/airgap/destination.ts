import path from 'node:path';
import { InputError } from '../base/errors.js';
import { withFileLock } from '../base/locks/file-lock.js';
import { followLinks, statOf, sweepTemporaries } from '../base/files/files.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { formatByName } from '../oci/ctf/snapshot.js';
import { DEFAULT_NAME, hostShelf, localShelf } from '../repository/bundle/shelf.js';
import { archiveHostOf } from '../repository/archives/hosted-archive.js';
import { INDEX_ENDING } from '../repository/bundle/volume-index.js';
import type { Session } from '../repository/session.js';
import { formatSpec, type ArchiveSpec, type HostedSpec, type RepositorySpec } from '../repository/addresses/spec.js';
import type { Cargo } from './cargo.js';
import { claimFolder, removeFolderBundle, stampFolderBundle, writeFolderBundle } from './folder-bundle.js';
import { Layout } from './layout.js';
import { DiskOutlet } from './outlets/disk.js';
import { hostOutlet } from './outlets/host.js';
import type { Outlet } from './outlets/outlet.js';
import { replaceableNames, stampTarBundle, writeTarBundle, type TarPlace } from './tar-bundle.js';

/** Where a bundle goes. */
export interface Destination {
  /** What to give to `import`. */
  readonly path: string;
  /** What receipts call the bundle. */
  readonly fileName: string;
  /** Replaces the bundle that is there, and resolves to the size of the new one. */
  write(cargo: Cargo): Promise<number>;
  /** Changes whenever what is there does, and is empty if there is nothing. */
  stamp(): Promise<string[]>;
}

export async function openDestination(
  session: Session,
  spec: RepositorySpec,
  volumeSize: number | undefined,
): Promise<Destination> {
  if (spec.type === 'registry') {
    throw new InputError(
      `${formatSpec(spec)} is a registry, but a bundle goes to a file, a folder, s3:// or artifact://. ` +
        'Start a local path with "./", or use "transfer".',
    );
  }
  if (spec.type === 'hosted') return elsewhere(session, spec, volumeSize);
  const stats = await statOf(spec.path);
  const format = spec.format ?? formatByName(spec.path);
  const isLink = (await statOf(spec.path, { followsLink: false }))?.isSymbolicLink();
  const location = isLink ? await followLinks(spec.path) : spec.path;
  const isFolder = stats ? stats.isDirectory() : format === 'directory';
  return isFolder
    ? inFolder(session.task, location, volumeSize)
    : inFile(session.task, { ...spec, path: location, format }, volumeSize);
}

/** Refuses what `openDestination` would for its name. A bucket is not opened, since that takes this machine's settings. */
export async function checkDestination(
  session: Session,
  spec: RepositorySpec,
  volumeSize: number | undefined,
): Promise<void> {
  if (spec.type === 'hosted' && spec.scheme === 's3') {
    const { key } = (await import('../base/aws/s3.js')).parseS3Address(spec.name);
    if (volumeSize !== undefined) requireSplittable(key.slice(key.lastIndexOf('/') + 1), formatSpec(spec));
  } else await openDestination(session, spec, volumeSize);
}

async function elsewhere(session: Session, spec: HostedSpec, volumeSize: number | undefined): Promise<Destination> {
  const { task } = session;
  const through = (place: TarPlace, outlet: () => Outlet): Destination => ({
    path: place.shelf.label(entryName(place)),
    fileName: place.name,
    write: (cargo) => writeTarBundle(task, outlet(), place, Layout.ofTar(cargo)),
    stamp: () => stampTarBundle(place),
  });
  if (spec.scheme !== 's3') {
    const place = tarPlace({ shelf: hostShelf(task, spec), name: spec.name }, volumeSize);
    return through(place, () => hostOutlet(task, archiveHostOf(task, spec)));
  }
  const { s3Place } = await import('../repository/bundle/s3-shelf.js');
  const { S3Outlet } = await import('./outlets/s3.js');
  const { shelf, name } = await s3Place(session, spec.name);
  return through(tarPlace({ shelf, name }, volumeSize), () => new S3Outlet(task, shelf, name));
}

function inFile(task: Task, { path: file, format }: ArchiveSpec, volumeSize: number | undefined): Destination {
  const { dir: folder, base: name } = path.parse(file);
  const place = tarPlace({ shelf: localShelf(folder), name }, volumeSize, format);
  return {
    path: path.join(folder, entryName(place)),
    fileName: name,
    write: (cargo) =>
      alone(task, folder, name, async (staging) => {
        const outlet = await diskOutlet(folder, staging, await replaceableNames(place));
        return writeTarBundle(task, outlet, place, Layout.ofTar(cargo));
      }),
    stamp: () => stampTarBundle(place),
  };
}

/** A folder becomes a CTF, or holds the volumes. Either form replaces the other. */
function inFolder(task: Task, folder: string, volumeSize: number | undefined): Destination {
  const isSplit = volumeSize !== undefined;
  const place = tarPlace({ shelf: localShelf(folder), name: DEFAULT_NAME }, volumeSize);
  return {
    path: folder,
    fileName: isSplit ? DEFAULT_NAME : path.basename(folder),
    write: (cargo) =>
      alone(task, folder, DEFAULT_NAME, async (staging) => {
        const holdsBundle = await claimFolder(folder, staging, cargo);
        // A whole tar in the folder is a bundle of its own, unless parts of that name take its place.
        const replaced = await replaceableNames(place, { partsOnly: !isSplit });
        const outlet = await diskOutlet(folder, staging, replaced);
        if (isSplit) {
          const size = await writeTarBundle(task, outlet, place, Layout.ofTar(cargo));
          if (holdsBundle) await removeFolderBundle(folder);
          return size;
        }
        const size = await writeFolderBundle(task, folder, staging, cargo);
        for (const name of replaced.toReversed()) await outlet.remove(name);
        return size;
      }),
    stamp: () => (isSplit ? stampTarBundle(place) : stampFolderBundle(folder)),
  };
}

function tarPlace(
  place: Pick<TarPlace, 'shelf' | 'name'>,
  volumeSize: number | undefined,
  format = formatByName(place.name),
): TarPlace {
  if (volumeSize !== undefined) requireSplittable(place.name, place.shelf.label(place.name), format);
  return { ...place, volumeSize, compressed: format === 'tgz' };
}

function requireSplittable(name: string, label: string, format = formatByName(name)): void {
  if (format === 'tgz')
    throw new InputError(`${label} would be compressed, but volumes are read where they lie. End the name in .tar.`);
  if (/[\\\p{Cc}]/u.test(name))
    throw new InputError(`${JSON.stringify(name)} cannot stand in a list of checksums. Choose a plainer name.`);
}

function entryName({ name, volumeSize }: TarPlace): string {
  return volumeSize === undefined ? name : name + INDEX_ENDING;
}

/** Waits for any other export to the same place, and gives the folder for what is unfinished. */
function alone<T>(task: Task, folder: string, name: string, action: (staging: string) => Promise<T>): Promise<T> {
  const onWait = (): void => task.log(`waiting for another process that writes to ${displayPath(folder)}`);
  return withFileLock(path.join(folder, `.${name}.lock`), { signal: task.signal, onWait }, async () => {
    await sweepTemporaries(folder);
    return action(path.join(folder, `.${name}.partial`));
  });
}

/** The new bundle is as private as the one that it replaces. */
async function diskOutlet(folder: string, staging: string, replaced: readonly string[]): Promise<DiskOutlet> {
  const [first] = replaced;
  return new DiskOutlet(folder, staging, first === undefined ? undefined : await statOf(path.join(folder, first)));
}
