import { watchStream, type ByteStream } from '../../base/streams/bytes.js';
import { Meter } from '../../base/streams/digest.js';
import { PipelineError, toPipelineError, type ErrorCode } from '../../base/errors.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import type { Volume, VolumeFile } from '../../repository/bundle/volume-index.js';
import { Cutter } from '../cutter.js';
import type { Layout } from '../layout.js';

/** Writes files in two steps, so that an earlier bundle stays whole until its successor is. */
export interface Outlet {
  /** The first bytes of these files, as a stopped run left them. Anything from `limit` on is dropped. */
  resume?(files: readonly VolumeFile[], limit: number): Promise<RandomAccess>;
  /** Takes all bytes of a file in, where no reader looks. The size may be an upper bound. */
  stage(file: VolumeFile, bytes: ByteStream): Promise<void>;
  /** Puts what was staged in its place. */
  publish(): Promise<void>;
  /** Drops what is staged, by this run or by a stopped one. */
  discard(): Promise<void>;
  /** Absent where nothing can be removed. */
  remove?(name: string): Promise<void>;
}

const TRIES = 3;
/** After these the same command is worth running again, and then goes on from what is staged. */
const PASSING: readonly ErrorCode[] = ['CANCELLED', 'TIMEOUT', 'NETWORK', 'RATE_LIMITED', 'UNAUTHORIZED', 'DISK_FULL'];

/** Leaves nothing staged behind, unless the next run can use it. */
export async function using<T>(task: Task, outlet: Outlet, action: () => Promise<T>): Promise<T> {
  try {
    const result = await action();
    await outlet.discard();
    return result;
  } catch (error) {
    if (!task.signal.aborted && !PASSING.includes(toPipelineError(error).code))
      await outlet.discard().catch(() => undefined);
    throw error;
  }
}

/** Stages a layout as these files, going on from what a stopped run left. Only `withChecksums` gives digests. */
export async function stageLayout(
  task: Task,
  outlet: Outlet,
  layout: Layout,
  files: readonly VolumeFile[],
  { withChecksums = false } = {},
): Promise<Volume[]> {
  let [limit, furthest] = [Infinity, 0];
  for (let tries = 1; ; tries++) {
    const kept = await outlet.resume?.(files, limit);
    let position = 0;
    const cutter = new Cutter(
      watchStream(layout.read(kept), task.signal, (count) => {
        position += count;
        task.progress({ done: Math.max(0, position - furthest) });
        furthest = Math.max(furthest, position);
      }),
    );
    try {
      const volumes: Volume[] = [];
      for (const file of files) {
        const meter = withChecksums ? new Meter() : undefined;
        await outlet.stage(file, meter?.through(cutter.take(file.size)) ?? cutter.take(file.size));
        if (meter) volumes.push({ name: file.name, ...meter.result() });
      }
      return volumes;
    } catch (error) {
      // Kept bytes may be of another bundle or of a failing disk, and a download may have been damaged on its way.
      const piece = layout.pieceAt(position);
      const isMismatch = error instanceof PipelineError && error.code === 'DIGEST_MISMATCH';
      const mayPass = piece && (piece.start < (kept?.size ?? 0) || piece.blob.origin?.remote);
      if (!isMismatch || !mayPass || tries === TRIES) throw error;
      limit = piece.start;
    } finally {
      await cutter.close();
    }
  }
}
