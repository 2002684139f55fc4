import { sliceStream } from '../../base/streams/bytes.js';
import { Meter } from '../../base/streams/digest.js';
import { checkedBlob, type Blob } from '../../oci/store.js';

/** Pieces of `limit` bytes and a shorter last one, for a registry that takes no larger layer. */
export async function splitBlob(blob: Blob, limit: number): Promise<Blob[]> {
  const meters: Meter[] = [];
  let meter: Meter | undefined;
  for await (let chunk of blob.open()) {
    while (chunk.length > 0) {
      if (!meter || meter.size === limit) meters.push((meter = new Meter()));
      const room = limit - meter.size;
      meter.add(chunk.subarray(0, room));
      chunk = chunk.subarray(room);
    }
  }
  return meters.map((piece, index) =>
    checkedBlob(
      piece.result(),
      () => sliceStream(blob.open(index * limit), 0, piece.size),
      `part ${index + 1} of blob ${blob.digest}`,
    ),
  );
}
