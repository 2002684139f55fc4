/** By symbol: the number of bits, 0 for a symbol that does not occur. */
export type CodeLengths = readonly number[];

interface Bundle {
  readonly weight: number;
  /** Its two halves, or else its symbol. */
  readonly content: readonly [Bundle, Bundle] | number;
}

/** The cheapest code with no more than `longest` bits, by package-merge. On equal weight a package goes first. */
export function cheapestLengths(counts: readonly number[], longest: number): CodeLengths {
  const lengths = counts.map(() => 0);
  const symbols = counts
    .map((weight, content): Bundle => ({ weight, content }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => a.weight - b.weight);
  let row = symbols;
  for (let level = 1; level < Math.min(longest, symbols.length - 1); level++) {
    const packages = row.flatMap((first, index): Bundle[] => {
      const second = row[index + 1];
      return index % 2 === 0 && second ? [{ weight: first.weight + second.weight, content: [first, second] }] : [];
    });
    row = [...packages, ...symbols].sort((a, b) => a.weight - b.weight);
  }
  const lengthen = ({ content }: Bundle): void => {
    if (typeof content === 'number') lengths[content] = (lengths[content] ?? 0) + 1;
    else content.forEach(lengthen);
  };
  row.slice(0, Math.max(1, 2 * symbols.length - 2)).forEach(lengthen);
  return lengths;
}

/** The canonical code of RFC 1951, section 3.2.2, with each word's bits in the order in which they are written. */
export function codeWords(lengths: CodeLengths): number[] {
  const words = lengths.map(() => 0);
  for (let bits = 1, next = 0; bits <= 15; bits++, next *= 2) {
    for (const [symbol, length] of lengths.entries()) {
      if (length !== bits) continue;
      let reversed = 0;
      for (let bit = 0; bit < bits; bit++) reversed = (reversed << 1) | ((next >> bit) & 1);
      words[symbol] = reversed;
      next++;
    }
  }
  return words;
}

export function costOf(counts: readonly number[], lengths: CodeLengths): number {
  return counts.reduce((sum, count, symbol) => sum + count * (lengths[symbol] ?? 0), 0);
}
