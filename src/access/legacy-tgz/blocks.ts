// The blocks of RFC 1951, section 3.2. Each takes the smallest of its three forms; a tie goes to the fixed code.
import { cheapestLengths, codeWords, costOf, type CodeLengths } from './huffman.js';

const END_OF_BLOCK = 256;
const LONGEST_STORED = 0xffff;
const FIXED_LITERALS = Array.from({ length: 288 }, (_, at) => (at < 144 ? 8 : at < 256 ? 9 : at < 280 ? 7 : 8));
const FIXED_DISTANCES = Array.from({ length: 30 }, () => 5);
const ORDER_OF_LENGTH_CODES = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** A symbol of one of the block's two alphabets, and the plain bits that follow it. */
interface Token {
  readonly symbol: number;
  readonly isDistance?: boolean;
  readonly extra: number;
  readonly extraBits: number;
}

const bare = (symbol: number): Token => ({ symbol, isDistance: false, extra: 0, extraBits: 0 });
const LITERALS = Array.from({ length: 256 }, (_, byte) => bare(byte));

/** Lengths and distances are coded alike: `2 ** precision` symbols for each doubling, and the rest in plain bits. */
function graded(value: number, precision: number, firstSymbol: number, isDistance: boolean): Token {
  const extraBits = Math.max(0, 31 - Math.clz32(value) - precision);
  const symbol = firstSymbol + (extraBits << precision) + (value >> extraBits);
  return { symbol, isDistance, extra: value & ((1 << extraBits) - 1), extraBits };
}

function countsOf(tokens: readonly Token[], alphabetSize: number, isDistance = false): number[] {
  const counts = new Array<number>(alphabetSize).fill(0);
  for (const token of tokens)
    if (!token.isDistance !== isDistance) counts[token.symbol] = (counts[token.symbol] ?? 0) + 1;
  return counts;
}

const extraBitsOf = (tokens: readonly Token[]): number => tokens.reduce((sum, { extraBits }) => sum + extraBits, 0);

function withoutTrailingZeros(lengths: CodeLengths, shortest = 1): CodeLengths {
  return lengths.slice(0, Math.max(shortest, lengths.findLastIndex(Boolean) + 1));
}

/** Code lengths with their runs shortened, each run as greedily as the format allows. */
function runsOf(lengths: CodeLengths): Token[] {
  const tokens: Token[] = [];
  for (let at = 0, run: number; at < lengths.length; at += run) {
    const value = lengths[at] ?? 0;
    run = 1;
    while (run < (value === 0 ? 138 : 6) && lengths[at + run] === value) run++;
    if (run < 3 || (value !== 0 && lengths[at - 1] !== value)) {
      run = 1;
      tokens.push(bare(value));
    } else if (value !== 0) tokens.push({ symbol: 16, extra: run - 3, extraBits: 2 });
    else if (run < 11) tokens.push({ symbol: 17, extra: run - 3, extraBits: 3 });
    else tokens.push({ symbol: 18, extra: run - 11, extraBits: 7 });
  }
  return tokens;
}

export class BlockWriter {
  /** Literals and matches in the current block. */
  symbolCount = 0;
  #tokens: Token[] = [];
  #ready: Uint8Array[] = [];
  #bytes: number[] = [];
  #bits = 0;
  #bitCount = 0;

  literal(byte: number): void {
    this.#tokens.push(LITERALS[byte] ?? bare(byte));
    this.symbolCount++;
  }

  match(length: number, distance: number): void {
    this.#tokens.push(length === 258 ? bare(285) : graded(length - 3, 2, 257, false), graded(distance - 1, 1, 0, true));
    this.symbolCount++;
  }

  /** `original` is the input of the block, if that is still at hand to be stored as it is. */
  endBlock(original: Uint8Array | undefined): void {
    const tokens = [...this.#tokens, bare(END_OF_BLOCK)];
    this.#tokens = [];
    this.symbolCount = 0;
    const literalCounts = countsOf(tokens, 286);
    const distanceCounts = countsOf(tokens, 30, true);
    if (!distanceCounts.some(Boolean)) distanceCounts[0] = 1;
    const literals = withoutTrailingZeros(cheapestLengths(literalCounts, 15));
    const distances = withoutTrailingZeros(cheapestLengths(distanceCounts, 15));
    const runs = runsOf([...literals, ...distances]);
    const runCounts = countsOf(runs, 19);
    const runLengths = cheapestLengths(runCounts, 7);
    const listed = withoutTrailingZeros(
      ORDER_OF_LENGTH_CODES.map((symbol) => runLengths[symbol] ?? 0),
      4,
    );

    const fixedCost = costOf(literalCounts, FIXED_LITERALS) + costOf(distanceCounts, FIXED_DISTANCES);
    const tableCost = 14 + 3 * listed.length + costOf(runCounts, runLengths) + extraBitsOf(runs);
    const ownCost = tableCost + costOf(literalCounts, literals) + costOf(distanceCounts, distances);
    const codedCost = 3 + Math.min(fixedCost, ownCost) + extraBitsOf(tokens);
    if (original && original.length <= LONGEST_STORED && 8 * (original.length + 5) < codedCost) {
      this.#store(original, false);
    } else if (fixedCost <= ownCost) {
      this.#put(0b010, 3);
      this.#putTokens(tokens, FIXED_LITERALS, FIXED_DISTANCES);
    } else {
      this.#put(0b100, 3);
      this.#put(literals.length - 257, 5);
      this.#put(distances.length - 1, 5);
      this.#put(listed.length - 4, 4);
      for (const length of listed) this.#put(length, 3);
      this.#putTokens(runs, runLengths, []);
      this.#putTokens(tokens, literals, distances);
    }
    this.#release();
  }

  /** The last block is always an empty, stored one. */
  finish(): void {
    this.#store(new Uint8Array(), true);
  }

  takeBytes(): Uint8Array[] {
    return this.#ready.splice(0).filter(({ length }) => length > 0);
  }

  #store(bytes: Uint8Array, isLast: boolean): void {
    this.#put(Number(isLast), 3);
    this.#put(0, (8 - this.#bitCount) % 8);
    this.#put(bytes.length, 16);
    this.#put(bytes.length ^ 0xffff, 16);
    this.#release();
    this.#ready.push(bytes.slice());
  }

  #putTokens(tokens: readonly Token[], literals: CodeLengths, distances: CodeLengths): void {
    const [literalWords, distanceWords] = [codeWords(literals), codeWords(distances)];
    for (const { symbol, isDistance, extra, extraBits } of tokens) {
      if (isDistance) this.#put(distanceWords[symbol] ?? 0, distances[symbol] ?? 0);
      else this.#put(literalWords[symbol] ?? 0, literals[symbol] ?? 0);
      this.#put(extra, extraBits);
    }
  }

  #put(value: number, bitCount: number): void {
    this.#bits |= value << this.#bitCount;
    for (this.#bitCount += bitCount; this.#bitCount >= 8; this.#bitCount -= 8) {
      this.#bytes.push(this.#bits & 0xff);
      this.#bits >>>= 8;
    }
  }

  #release(): void {
    this.#ready.push(Uint8Array.from(this.#bytes));
    this.#bytes = [];
  }
}
