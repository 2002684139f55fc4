// Finds repetitions by the lazy matching of RFC 1951, section 4. Every constant here shows in the output.
import type { BlockWriter } from './blocks.js';

const REACH = 32 * 1024;
const BUFFER_BYTES = 2 * REACH;
const SHORTEST = 4;
const LONGEST = 258;
/** Nothing is decided with less than this in sight, until the input has ended. */
const FORESIGHT = SHORTEST + LONGEST;
const HASH_BITS = 17;
const HASH_FACTOR = 0x1e35a7bd;
const MOST_CANDIDATES = 128;
/** A match this long ends the search. */
const LONG_ENOUGH = 128;
/** After a match this long, the next position is not asked for a better one. */
const NOT_WORTH_WAITING = 16;
/** Further away than this, a shortest match costs more than its bytes. */
const REACH_OF_SHORTEST = 4096;
const SYMBOLS_PER_BLOCK = 16 * 1024;

/** Positions count from the start of a buffer that holds the latest input, and drop when its older half is let go. */
export class Matcher {
  readonly #blocks: BlockWriter;
  readonly #bytes = new Uint8Array(BUFFER_BYTES);
  readonly #view = new DataView(this.#bytes.buffer);
  /** For each hash its latest position, and for each position the one before it with the same hash; -1 for none. */
  readonly #latest = new Int32Array(2 ** HASH_BITS).fill(-1);
  readonly #earlier = new Int32Array(REACH).fill(-1);
  #filled = 0;
  #position = 0;
  /** Negative once the start of the current block has been let go. */
  #blockStart = 0;
  /** What waits at the byte before `position`: nothing (0), that byte (1), or a match of this length. */
  #heldLength = 0;
  #heldDistance = 0;
  #foundDistance = 0;

  constructor(blocks: BlockWriter) {
    this.#blocks = blocks;
  }

  add(chunk: Uint8Array): void {
    for (let taken = 0; taken < chunk.length;) {
      while (this.#filled - this.#position >= FORESIGHT) this.#advance();
      if (this.#position >= BUFFER_BYTES - FORESIGHT) this.#dropOlderHalf();
      const piece = chunk.subarray(taken, taken + BUFFER_BYTES - this.#filled);
      this.#bytes.set(piece, this.#filled);
      this.#filled += piece.length;
      taken += piece.length;
    }
  }

  finish(): void {
    while (this.#position < this.#filled) this.#advance();
    if (this.#heldLength > 0) this.#blocks.literal(this.#view.getUint8(this.#position - 1));
    if (this.#blocks.symbolCount > 0) this.#endBlock(this.#position);
  }

  #advance(): void {
    const here = this.#position;
    const held = this.#heldLength;
    const candidate = this.#register(here);
    const isWorthLooking = held < NOT_WORTH_WAITING && this.#filled - here > held;
    const length = isWorthLooking ? this.#longestMatch(here, candidate) : 1;
    let covered = here;
    if (held >= SHORTEST && held >= length) {
      this.#blocks.match(held, this.#heldDistance);
      covered = here - 1 + held;
      for (let inside = here + 1; inside < covered; inside++) this.#register(inside);
      this.#heldLength = 0;
      this.#position = covered;
    } else {
      if (held > 0) this.#blocks.literal(this.#view.getUint8(here - 1));
      this.#heldLength = length;
      this.#heldDistance = this.#foundDistance;
      this.#position = here + 1;
    }
    if (this.#blocks.symbolCount === SYMBOLS_PER_BLOCK) this.#endBlock(covered);
  }

  /** Gives the latest earlier position that starts with the same hash. */
  #register(position: number): number {
    if (position + SHORTEST > this.#filled) return -1;
    const hash = Math.imul(this.#view.getUint32(position), HASH_FACTOR) >>> (32 - HASH_BITS);
    const previous = this.#latest[hash] ?? -1;
    this.#earlier[position % REACH] = previous;
    this.#latest[hash] = position;
    return previous;
  }

  /** Of equally long matches, the nearest. Gives 1 if there is none. */
  #longestMatch(here: number, nearest: number): number {
    const bytes = this.#bytes;
    const room = Math.min(LONGEST, this.#filled - here);
    let best = SHORTEST - 1;
    let there = nearest;
    for (let tried = 0; tried < MOST_CANDIDATES && there >= 0 && here - there <= REACH; tried++) {
      let length = 0;
      if (bytes[there + best] === bytes[here + best])
        while (length < room && bytes[there + length] === bytes[here + length]) length++;
      if (length > best && (length > SHORTEST || here - there <= REACH_OF_SHORTEST)) {
        best = length;
        this.#foundDistance = here - there;
        if (best >= Math.min(LONG_ENOUGH, room)) break;
      }
      // At the full reach, the slot of `there` is already that of `here`.
      there = here - there === REACH ? -1 : (this.#earlier[there % REACH] ?? -1);
    }
    return best >= SHORTEST ? best : 1;
  }

  #endBlock(end: number): void {
    this.#blocks.endBlock(this.#blockStart >= 0 ? this.#bytes.subarray(this.#blockStart, end) : undefined);
    this.#blockStart = end;
  }

  #dropOlderHalf(): void {
    this.#bytes.copyWithin(0, REACH);
    this.#filled -= REACH;
    this.#position -= REACH;
    this.#blockStart -= REACH;
    for (const table of [this.#latest, this.#earlier])
      for (let slot = 0; slot < table.length; slot++) table[slot] = Math.max(-1, (table[slot] ?? 0) - REACH);
  }
}
