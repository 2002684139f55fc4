// Every byte of a bundle has its place before any is read. That gives the sizes of volumes and the total for the
// progress, and lets a second run check and keep what the first one wrote.
import { collect, type ByteStream } from '../base/streams/bytes.js';
import { verified } from '../base/streams/digest.js';
import type { RandomAccess } from '../base/tar/reader.js';
import { TAR_BLOCK, tarHeader, tarPadding } from '../base/tar/writer.js';
import { smallBlob } from '../access/content/content.js';
import { INDEX_FILE } from '../oci/ctf/artifact-index.js';
import type { Blob } from '../oci/store.js';
import { flatBlobName } from '../oci/tree-source.js';
import { SUMMARY_FILE, serialiseSummary } from '../repository/bundle/summary.js';
import type { Cargo } from './cargo.js';

/** Pieces up to this size are fetched ahead, so that a registry's delay is not paid once for each. */
const SMALL_BYTES = 1024 * 1024;
const PIECES_AHEAD = 48;

interface Piece {
  readonly start: number;
  readonly blob: Blob;
}

/** A row of pieces, each with a known digest. */
export class Layout {
  readonly size: number;
  readonly #pieces: Piece[] = [];

  constructor(blobs: readonly Blob[]) {
    let start = 0;
    for (const blob of blobs) {
      this.#pieces.push({ start, blob });
      start += blob.size;
    }
    this.size = start;
  }

  /** The cargo as a CTF in a tar. */
  static ofTar({ indexText, summary, blobs }: Cargo): Layout {
    const pieces: Blob[] = [];
    let framing: Buffer[] = [];
    const add = (name: string, blob: Blob): void => {
      const header = tarHeader({ type: 'file', name, size: blob.size, open: () => blob.open() });
      pieces.push(smallBlob(Buffer.concat([...framing, header])), blob);
      framing = [Buffer.alloc(tarPadding(blob.size))];
    };
    const documents = [
      [INDEX_FILE, indexText],
      [SUMMARY_FILE, serialiseSummary(summary)],
    ] as const;
    // A whole bundle starts like any CTF. A delta does not, which tells it apart at once.
    for (const [name, text] of summary.base.length > 0 ? documents.toReversed() : documents) add(name, smallBlob(text));
    framing.push(tarHeader({ type: 'directory', name: 'blobs' }));
    for (const blob of blobs) add(flatBlobName(blob.digest), blob);
    return new Layout([...pieces, smallBlob(Buffer.concat([...framing, Buffer.alloc(2 * TAR_BLOCK)]))]);
  }

  pieceAt(position: number): Piece | undefined {
    return this.#pieces.find(({ start, blob }) => position < start + blob.size);
  }

  /** All bytes, each piece checked. As far as `kept` reaches they come from there, and not from their source. */
  async *read(kept?: RandomAccess): ByteStream {
    const keptSize = kept?.size ?? 0;
    const ahead = new Map<Piece, Promise<Buffer>>();
    let next = 0;
    try {
      for (const [position, piece] of this.#pieces.entries()) {
        for (const coming of this.#pieces.slice(next, (next = position + PIECES_AHEAD))) {
          const { start, blob } = coming;
          if (start < keptSize || blob.size > SMALL_BYTES || !blob.origin?.remote) continue;
          const bytes = collect(blob.open(), SMALL_BYTES, `blob ${blob.digest}`);
          bytes.catch(() => undefined);
          ahead.set(coming, bytes);
        }
        const fetched = ahead.get(piece);
        ahead.delete(piece);
        if (fetched) yield await fetched;
        else yield* kept && piece.start < keptSize ? continued(piece, kept) : piece.blob.open();
      }
    } finally {
      await Promise.allSettled(ahead.values());
    }
  }
}

function continued({ start, blob }: Piece, kept: RandomAccess): ByteStream {
  const have = Math.min(blob.size, kept.size - start);
  async function* bytes(): ByteStream {
    yield* kept.read(start, start + have);
    // `open` would fetch the start again, to check it. Here the kept bytes serve for that.
    if (have < blob.size) yield* blob.origin?.readBlob(blob, have) ?? blob.open(have);
  }
  return verified(bytes(), blob, `blob ${blob.digest}`);
}
