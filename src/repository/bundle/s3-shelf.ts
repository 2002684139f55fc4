// Reach this file only through `await import()`: it loads the AWS SDK.
import { collect, type ByteStream } from '../../base/streams/bytes.js';
import { Memo } from '../../base/async/concurrency.js';
import { S3, formatS3Address, parseS3Address, s3ServerOf, type S3Address } from '../../base/aws/s3.js';
import type { RandomAccess } from '../../base/tar/reader.js';
import type { Task } from '../../base/task.js';
import type { Config } from '../../config/model.js';
import { Network } from '../network.js';
import { DEFAULT_NAME, type Shelf } from './shelf.js';

const BLOCK_BYTES = 64 * 1024;
const BLOCKS_KEPT = 32;

export interface S3Shelf extends Shelf {
  readonly s3: S3;
  addressOf(name: string): S3Address;
}

/** The shelf that holds `bucket/key`, and the name on it. A key that ends in `/` is a folder. */
export async function s3Place(
  { task, config }: { task: Task; config: Config },
  location: string,
): Promise<{ shelf: S3Shelf; name: string }> {
  const { bucket, key } = parseS3Address(location);
  const prefix = key.slice(0, key.lastIndexOf('/') + 1);
  const s3 = await task.lease({
    key: 'S3 for bundles',
    async open() {
      const env = task.hostEnv;
      const network = new Network(task, config);
      const settings = network.http.settingsFor(s3ServerOf({ env }));
      const { idleTimeoutMs, tls, ...retry } = await settings.finally(() => network.close());
      return new S3({ env, retry, idleTimeoutMs, tls });
    },
    close: (opened) => opened.close(),
  });
  const addressOf = (name: string): S3Address => ({ bucket, key: prefix + name });
  const shelf: S3Shelf = {
    s3,
    addressOf,
    label: (name) => formatS3Address(addressOf(name)),
    async stamp(name) {
      const found = await s3.head(addressOf(name), task.signal);
      return found && `${found.size} ${found.etag}`;
    },
    async open(name) {
      const found = await s3.head(addressOf(name), task.signal);
      if (!found) return undefined;
      const { size, etag } = found;
      return inBlocks({ size, read: (start, end) => s3.read(addressOf(name), task.signal, { start, end, etag }) });
    },
  };
  return { shelf, name: key.slice(prefix.length) || DEFAULT_NAME };
}

/** Serves short reads from whole blocks: a tar's headers and manifests would otherwise cost a request each. */
function inBlocks(object: RandomAccess): RandomAccess {
  const blocks = new Memo<Buffer, number>();
  const order: number[] = [];
  const blockAt = (start: number): Promise<Buffer> =>
    blocks.get(start, () => {
      if (order.push(start) > BLOCKS_KEPT) blocks.forget(order.shift() ?? 0);
      return collect(object.read(start, Math.min(object.size, start + BLOCK_BYTES)), BLOCK_BYTES, 'a range from S3');
    });
  async function* readShort(start: number, end: number): ByteStream {
    for (let at = start - (start % BLOCK_BYTES); at < end && start < end; at += BLOCK_BYTES) {
      yield (await blockAt(at)).subarray(Math.max(0, start - at), end - at);
    }
  }
  return {
    size: object.size,
    read: (start, end) => (end - start > BLOCK_BYTES ? object.read(start, end) : readShort(start, end)),
  };
}
