import { mapStrings, tryParseJson } from './json.js';
import { escapeRegExp } from './plain-text.js';

const MASK = '***';
/** Shorter pieces of a secret, such as a brace on a line of its own, would hide ordinary text. */
const SHORTEST_PIECE = 6;

/** The values that must never be printed or stored. */
export class Secrets {
  readonly #forms = new Set<string>();
  readonly #onAdd: ((form: string) => void) | undefined;
  /** Longest first, so that a piece does not break up the whole. */
  #ordered: readonly { readonly form: string; readonly unfolded: string }[] = [];

  constructor(onAdd?: (form: string) => void) {
    this.#onAdd = onAdd;
  }

  /** Also hides the secret's lines, its JSON members, and the encodings in which it tends to leak. */
  add(secret: string): void {
    const whole = secret.trim();
    if (whole === '' || this.#forms.has(whole)) return;
    const pieces = whole.split(/\r?\n|\\n/).map((line) => line.trim());
    mapStrings(tryParseJson(whole), (member) => String(pieces.push(member)));
    const encodings = [
      JSON.stringify(whole).slice(1, -1),
      encodeURIComponent(Buffer.from(whole).toString()),
      Buffer.from(whole).toString('base64').replace(/=+$/, ''),
      whole.replaceAll("'", "''"),
    ];
    const isTelling = (piece: string): boolean => piece.length >= SHORTEST_PIECE && !/^-----[A-Z ]+-----$/.test(piece);
    for (const form of [whole, ...[...pieces, ...encodings].filter(isTelling)]) {
      if (!this.#forms.has(form)) this.#onAdd?.(form);
      this.#forms.add(form);
    }
    this.#ordered = [...this.#forms]
      .sort((a, b) => b.length - a.length)
      .map((form) => ({ form, unfolded: unfold(form) }));
  }

  /**
   * For options, which we may take for addresses and spell in our own way. A secret that only a script gets is left
   * alone, or the URL for a login would hide every mention of its host.
   */
  addAddressesIn(options: unknown): void {
    if (this.#forms.size === 0) return;
    mapStrings(options, (text) => {
      for (const address of this.#formsIn(text).map(bareAddress))
        if (address.length >= SHORTEST_PIECE) this.add(address);
      return text;
    });
  }

  /** The value with every secret in its texts replaced. */
  redact<T>(value: T): T {
    if (this.#forms.size === 0) return value;
    return mapStrings(value, (text) => this.#mask(text));
  }

  appearIn(value: unknown): boolean {
    let found = false;
    if (this.#forms.size > 0) {
      mapStrings(value, (text) => {
        found ||= this.#formsIn(text).length > 0;
        return text;
      });
    }
    return found;
  }

  #formsIn(text: string): string[] {
    const line = unfold(text);
    return this.#ordered.filter(({ unfolded }) => line.includes(unfolded)).map(({ form }) => form);
  }

  /** One pass, so that no form is found in a mask. Compiling a pattern of all forms would cost more than a short run. */
  #mask(text: string): string {
    const forms = this.#formsIn(text);
    const patterns = forms.map((form) => form.split(/\s+/).map(escapeRegExp).join('\\s+'));
    return forms.length === 0 ? text : text.replace(new RegExp(patterns.join('|'), 'g'), MASK);
  }
}

/** A writer of YAML may break a line at any space. */
function unfold(text: string): string {
  return text.replace(/\s+/g, ' ');
}

/** What stays of a repository or a path however we spell it: no type, scheme, `./`, component or last slash. */
function bareAddress(secret: string): string {
  if (/\s/.test(secret)) return secret;
  return secret.replace(/^(?:[\w+/]+::)?(?:\w+:\/\/)?(?:\.\.?\/)*/, '').replace(/\/(?:\/.*)?$/, '');
}
