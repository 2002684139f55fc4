import { mapStrings, tryParseJson } from './json.js';

const MASK = '***';
/** Shorter pieces of a secret, such as a brace on a line of its own, would hide ordinary text. */
const SHORTEST_PIECE = 6;

/** The values that must never be printed or stored. */
export class Secrets {
  readonly #forms = new Set<string>();
  readonly #onAdd: ((form: string) => void) | undefined;
  #pattern: RegExp | undefined;

  constructor(onAdd?: (form: string) => void) {
    this.#onAdd = onAdd;
  }

  /** Also hides the secret's lines, its JSON members and the encodings in which it tends to leak. */
  add(secret: string): void {
    const whole = secret.trim();
    if (whole === '' || this.#forms.has(whole)) return;
    const pieces = whole.split(/\r?\n|\\n/).map((line) => line.trim());
    mapStrings(tryParseJson(whole), (member) => String(pieces.push(member)));
    const encodings = [
      JSON.stringify(whole).slice(1, -1),
      encodeURIComponent(Buffer.from(whole).toString()),
      Buffer.from(whole).toString('base64').replace(/=+$/, ''),
    ];
    const isTelling = (piece: string): boolean => piece.length >= SHORTEST_PIECE && !/^-----[A-Z ]+-----$/.test(piece);
    for (const form of [whole, ...[...pieces, ...encodings].filter(isTelling)]) {
      if (!this.#forms.has(form)) this.#onAdd?.(form);
      this.#forms.add(form);
    }
    this.#pattern = undefined;
  }

  /** The value with every secret in its texts replaced. */
  redact<T>(value: T): T {
    if (this.#forms.size === 0) return value;
    return mapStrings(value, (text) => text.replace(this.#matcher(), MASK));
  }

  appearIn(value: unknown): boolean {
    let found = false;
    if (this.#forms.size > 0) {
      mapStrings(value, (text) => {
        found ||= text.search(this.#matcher()) >= 0;
        return text;
      });
    }
    return found;
  }

  #matcher(): RegExp {
    const escape = (form: string): string => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const longestFirst = (): string[] => [...this.#forms].sort((a, b) => b.length - a.length);
    return (this.#pattern ??= new RegExp(longestFirst().map(escape).join('|'), 'g'));
  }
}
