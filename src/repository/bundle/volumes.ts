import { collect } from '../../base/streams/bytes.js';
import { mapLimited } from '../../base/async/concurrency.js';
import { measure } from '../../base/streams/digest.js';
import { PipelineError, type ErrorCode } from '../../base/errors.js';
import { limits } from '../../base/limits.js';
import { withProgress } from '../../base/streams/progress.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import { joinAccess, type Shelf } from './shelf.js';
import { parseVolumeIndex, type Volume } from './volume-index.js';

const PARTS_AT_ONCE = 4;

/** The parts of a split bundle, read as the one tar that they make. */
export interface VolumeSet extends RandomAccess {
  /** Reads every part, and names each one whose checksum is wrong. */
  check(): Promise<void>;
}

export async function readVolumeIndex(shelf: Shelf, name: string): Promise<Volume[] | undefined> {
  const [file, what] = [await shelf.open(name), shelf.label(name)];
  return file && parseVolumeIndex(await collect(file.read(0, file.size), limits.documentBytes, what), what);
}

/** Names every part that is missing or has the wrong size. */
export async function openVolumes(
  task: Task,
  shelf: Shelf,
  volumes: readonly Volume[],
  bundle: string,
): Promise<VolumeSet> {
  const refuse = (code: ErrorCode, faults: readonly (string | undefined)[]): void => {
    const lines = volumes.flatMap(({ name }, index) =>
      faults[index] ? `\n  - ${shelf.label(name)} ${faults[index]}` : [],
    );
    if (lines.length === 0) return;
    const cure = `Copy ${lines.length === 1 ? 'that part' : 'those parts'} again; the others need not travel twice.`;
    throw new PipelineError(code, `${bundle} is not whole:${lines.join('')}\n${cure}`);
  };
  const found = await mapLimited(volumes, PARTS_AT_ONCE, ({ name }) => shelf.openListed?.(name) ?? shelf.open(name));
  refuse(
    found.includes(undefined) ? 'NOT_FOUND' : 'CORRUPT_DATA',
    volumes.map(({ size }, index) => describeSize(found[index]?.size, size)),
  );
  const parts = found.filter((part) => part !== undefined);
  const whole = joinAccess(parts);
  return {
    ...whole,
    async check() {
      task.progress({ total: whole.size });
      const faults = await mapLimited(parts, PARTS_AT_ONCE, async (part, index) => {
        const bytes = withProgress(task, part.read(0, part.size));
        const { digest } = await measure(bytes);
        if (digest === volumes[index]?.digest) return undefined;
        const other = volumes.find((volume) => volume.digest === digest);
        return other
          ? `was swapped: it holds what belongs in ${other.name}`
          : 'is damaged or from another export: its checksum is not the one in the index';
      });
      refuse('DIGEST_MISMATCH', faults);
    },
  };
}

function describeSize(found: number | undefined, expected: number): string | undefined {
  if (found === expected) return undefined;
  if (found === undefined) return 'is missing';
  return `${found < expected ? 'is cut short' : 'is too long'} or was swapped: it has ${found} bytes instead of ${expected}`;
}
