// An unset variable is empty, so `${{ env.UNSET }}/path` would name a local folder, and `host/${{ env.UNSET }}` the
// top of a registry. Such a text is no mistake until it is used as a place, so it is remembered until then.
import type { Expression, Piece } from './expression.js';

/** Nothing, or nothing but a type such as `ctf::`. */
const AT_START = /^\s*[!+]?(?:[\w+/-]+::)?(?:file:(?:\/\/)?)?$/;

export class Gaps {
  readonly #texts = new Map<string, Expression>();
  readonly #emptyVars: ReadonlySet<string>;

  /** `emptyVars` are declared as empty text, and so may be meant to stay so. */
  constructor(emptyVars: Iterable<string> = []) {
    this.#emptyVars = new Set(emptyVars);
  }

  /** Hears of each text that is put together from pieces. */
  note(pieces: readonly Piece[]): void {
    const whole = pieces.map(({ text }) => text).join('');
    let offset = 0;
    for (const piece of pieces) {
      const [before, after] = [whole.slice(0, offset), whole.slice((offset += piece.text.length))];
      const { text, expression } = piece;
      const cause =
        expression && (text === '' && this.#isGap(piece, before, after) ? expression : this.#texts.get(text));
      if (cause && whole !== '') return void this.#texts.set(whole, cause);
    }
  }

  causeOf(text: string | undefined): Expression | undefined {
    return text === undefined ? undefined : this.#texts.get(text);
  }

  #isGap({ reference }: Piece, before: string, after: string): boolean {
    const isUnset =
      reference !== undefined &&
      reference.context !== 'matrix' &&
      !(reference.context === 'vars' && this.#emptyVars.has(reference.path[0] ?? ''));
    if (AT_START.test(before)) return isUnset || /^[/\\.:]/.test(after);
    return isUnset && /[/\\]$/.test(before) && /^(?:[/\\.:]|$)/.test(after);
  }
}
