// Writes a bundle as one tar, or as its volumes and their index, to any outlet.
import { streamOf, watchStream } from '../base/streams/bytes.js';
import { mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { gzip } from '../base/streams/gzip.js';
import { withProgress } from '../base/streams/progress.js';
import type { Task } from '../base/task.js';
import { formatBytes } from '../base/text/units.js';
import { isDamage } from '../repository/bundle/bundle.js';
import { joinAccess, stampsOf, type Shelf } from '../repository/bundle/shelf.js';
import { isForeignTar } from '../repository/bundle/sniff.js';
import {
  INDEX_ENDING,
  MOST_VOLUMES,
  planVolumes,
  serialiseVolumeIndex,
  volumeName,
  type VolumeFile,
} from '../repository/bundle/volume-index.js';
import { readVolumeIndex } from '../repository/bundle/volumes.js';
import type { Layout } from './layout.js';
import { stageLayout, using, type Outlet } from './outlets/outlet.js';

export interface TarPlace {
  readonly shelf: Shelf;
  readonly name: string;
  readonly compressed: boolean;
  readonly volumeSize: number | undefined;
}

function filesOf({ name, volumeSize }: TarPlace, size: number): VolumeFile[] {
  if (volumeSize === undefined) return [{ name, size }];
  if (size / volumeSize <= MOST_VOLUMES) return planVolumes(name, size, volumeSize);
  throw new InputError(
    `a bundle of ${formatBytes(size)} would have more than ${MOST_VOLUMES} parts of ${formatBytes(volumeSize)}. Raise "volume-size".`,
  );
}

/** Resolves to the size of the bundle, without an index. */
export function writeTarBundle(task: Task, outlet: Outlet, place: TarPlace, layout: Layout): Promise<number> {
  const files = filesOf(place, layout.size);
  const withChecksums = place.volumeSize !== undefined;
  const indexName = place.name + INDEX_ENDING;
  return using(task, outlet, async () => {
    const fresh = new Set([...files.map(({ name }) => name), ...(withChecksums ? [indexName] : [])]);
    const stale = (await replaceableNames(place)).filter((name) => !fresh.has(name));
    if (stale[0] && !outlet.remove) {
      throw new PipelineError(
        'CONFLICT',
        `${place.shelf.label(stale[0])} exists and cannot be removed. Use another name.`,
      );
    }
    task.progress({ total: layout.size });
    const size = place.compressed ? await stageCompressed(task, outlet, place.name, layout) : layout.size;
    const volumes = place.compressed ? [] : await stageLayout(task, outlet, layout, files, { withChecksums });

    // From the last part down, so that what a kill leaves of them is still found.
    for (const name of stale.toReversed()) await outlet.remove?.(name);
    await outlet.publish();
    if (withChecksums) {
      const index = Buffer.from(serialiseVolumeIndex(volumes));
      await outlet.stage({ name: indexName, size: index.length }, streamOf(index));
      await outlet.publish();
    }
    return size;
  });
}

/** Changes whenever a file of the bundle does. */
export async function stampTarBundle(place: TarPlace): Promise<string[]> {
  return stampsOf(place.shelf, await namesOnShelf(place));
}

/** What a new bundle takes the place of. Fails if that is someone else's archive, whole or in parts. */
export async function replaceableNames(place: TarPlace, { partsOnly = false } = {}): Promise<string[]> {
  const { shelf, name } = place;
  const names = (await namesOnShelf(place)).filter((file) => !partsOnly || file !== name);
  // Parts that our own index lists need no look.
  const parts = names.includes(name + INDEX_ENDING) ? [] : names.filter((file) => file !== name);
  for (const files of [names.filter((file) => file === name), parts]) {
    const opened = await mapLimited(files, 1, (file) => shelf.open(file));
    if (files[0] && (await isForeignTar(joinAccess(opened.filter((file) => file !== undefined)))))
      throw notOurs(shelf.label(files[0]));
  }
  return names;
}

export function notOurs(place: string): PipelineError {
  return new PipelineError(
    'CONFLICT',
    `${place} holds an archive that "export" did not write, and would be replaced. ` +
      'Name another place, delete it, or use "transfer" to add to it.',
  );
}

/** The files that an export to this place has left. Others with like names, such as `bundle.tar.2031`, are not ours. */
async function namesOnShelf({ shelf, name }: Pick<TarPlace, 'shelf' | 'name'>): Promise<string[]> {
  const exists = async (file: string): Promise<boolean> => (await shelf.stamp(file)) !== undefined;
  const listed = await readVolumeIndex(shelf, name + INDEX_ENDING).catch((error: unknown) => {
    if (!isDamage(error)) throw error;
    return [];
  });
  const names = new Set([...((await exists(name)) ? [name] : []), ...(listed ? [name + INDEX_ENDING] : [])]);
  for (const volume of listed ?? []) if (volume.name.replace(/\.\d+$/, '') === name) names.add(volume.name);
  // A kill may have come between the parts and their index.
  for (const count of [1, MOST_VOLUMES]) {
    for (let number = 1; number <= MOST_VOLUMES; number++) {
      const part = volumeName(name, number, count);
      if (!names.has(part) && !(await exists(part))) break;
      names.add(part);
    }
  }
  return [...names];
}

async function stageCompressed(task: Task, outlet: Outlet, name: string, layout: Layout): Promise<number> {
  let size = 0;
  const tar = withProgress(task, layout.read());
  // Most blobs are compressed already: the fastest level loses little, and the result may be a little larger.
  const bytes = watchStream(gzip(tar, 1), task.signal, (count) => (size += count));
  await outlet.stage({ name, size: Math.ceil(layout.size * 1.1) }, bytes);
  return size;
}
