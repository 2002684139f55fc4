// Tells what differs between a rendering and later ones, apart from the words that may.
import { tokensOf, type Field, type Rendering } from '../render/rendering.js';
import type { Part } from '../render/split-images.js';

const HASH = /^(?:sha\d+[:-])?[\da-f]{8,}$/;
/** From this length on, it is one whatever it is called. */
const WHOLE_HASH = 32;
/** What kustomize appends to the name of a generated ConfigMap. */
const NAME_HASH = /-[2456789bcdfghkmt]{10}$/;

interface Difference {
  readonly field: Field;
  readonly tokens: readonly (number | undefined)[];
}

export class Comparison {
  readonly before: Rendering;
  /** By field: the tokens that may differ, with `undefined` for all. */
  readonly #free = new Map<string, Set<number | undefined>>();
  /** Words that may become one of these others, wherever they stand. */
  readonly #replacements = new Map<string, Set<string>>();
  /** Fields that two renderings of the original agree on. */
  readonly #steady = new Set<string>();

  constructor(before: Rendering) {
    this.before = before;
  }

  allow({ key, token }: Pick<Part, 'key' | 'token'>): void {
    this.#free.set(key, (this.#free.get(key) ?? new Set<number | undefined>()).add(token));
  }

  allowReplacement(word: string, replacement: string): void {
    this.#replacements.set(word, (this.#replacements.get(word) ?? new Set<string>()).add(replacement));
  }

  /** What differs in this rendering may differ in any. */
  tolerate(other: Rendering): void {
    for (const { field, tokens } of this.#differences(other))
      for (const token of tokens) this.allow({ key: field.key, token });
  }

  /**
   * The fields that differ, as they are now. `renderAgain` gives the original once more, which shows what the chart
   * makes at random. It is asked after the change, so that a clock has moved on for it too.
   */
  async changes(after: Rendering, renderAgain: () => Promise<Rendering>): Promise<Field[]> {
    const suspects = this.#differences(after).filter(({ field }) => !this.#steady.has(field.key));
    if (suspects.length === 0) return this.#differences(after).map(({ field }) => field);
    const again = await renderAgain();
    const noise = this.#differences(again);
    this.tolerate(again);
    for (const { field, tokens } of noise) if (isMostlyIn(field.text, tokens)) this.allow({ key: field.key });
    // Where some of a text is random, more of it may have been equal by chance.
    for (const { field } of suspects)
      if (this.before.get(field.key)?.text === again.get(field.key)?.text) this.#steady.add(field.key);
    return this.#differences(after).map(({ field }) => field);
  }

  #differences(after: Rendering): Difference[] {
    const added = [...after.values()].filter(({ key }) => !this.before.has(key));
    return [...this.before.values(), ...added].flatMap((field): Difference[] => {
      const [old, now, free] = [this.before.get(field.key), after.get(field.key), this.#free.get(field.key)];
      if (old?.text === now?.text || free?.has(undefined)) return [];
      const [was, is] = [tokensOf(old?.text ?? ''), tokensOf(now?.text ?? '')];
      if (!old || !now || was.length !== is.length) return [{ field: now ?? field, tokens: [undefined] }];
      const tokens = [...was.keys()].filter((at) => !free?.has(at) && !this.#isAlike(now, was[at] ?? '', is[at] ?? ''));
      return tokens.length > 0 ? [{ field: now, tokens }] : [];
    });
  }

  /** A checksum of a ConfigMap or of the values has to change with an image in them. */
  #isAlike({ path }: Field, was: string, is: string): boolean {
    if (was === is || this.#replacements.get(was)?.has(is)) return true;
    if (was.length !== is.length) return false;
    if (HASH.test(was) && HASH.test(is))
      return was.length >= WHOLE_HASH || path.at(-2) === 'annotations' || /checksum|hash/i.test(String(path.at(-1)));
    return NAME_HASH.test(was) && was.replace(NAME_HASH, '') === is.replace(NAME_HASH, '');
  }
}

/** As in a key or a certificate, whose words fall differently each time. */
function isMostlyIn(text: string, tokens: Difference['tokens']): boolean {
  const all = tokensOf(text);
  return tokens.reduce<number>((sum, at) => sum + (all[at ?? -1]?.length ?? 0), 0) * 2 > text.length;
}
