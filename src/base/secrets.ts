import { definedEntries, isObject, mapStrings, tryParseJson } from './json.js';
import { escapeRegExp } from './text/plain-text.js';

const MASK = '***';
/** Shorter pieces of a secret, such as a brace on a line of its own, would hide ordinary text. */
const SHORTEST_PIECE = 6;
/** As much as Node quotes of text that is not JSON. */
const SHORTEST_STUMP = 10;
const LONGEST_WORD = 24;
/** They give nothing away, and a report must keep its shape even if a password is one of these words. */
const REPORT_FIELD =
  /^(?:type|steps?|id|kind|needs|name|text|report|status|outputs|reason|stdout|details|delivered|place|items|changed|error|code|problems|message|location|file|line|column|excerpt)$/;
const SIGN_OF_A_CUT = /"?(?:…|\.\.\.)/g;

/** Those of the runs under way. Whoever shortens a text is often far from its run, and must mask it all the same. */
const inForce = new Set<Secrets>();

/** Masks the secrets of every run under way. Needed only before a text is cut, after which no one could find them. */
export function masked(text: string): string {
  return [...inForce].reduce((result, secrets) => secrets.redact(result), text);
}

/** The one way to cut a text for a message. */
export function shorten(text: string, width: number): string {
  const safe = masked(text);
  return safe.length > width ? `${safe.slice(0, width)}…` : safe;
}

/** The values that must never be printed or stored. */
export class Secrets {
  readonly #forms = new Set<string>();
  readonly #onAdd: ((form: string) => void) | undefined;
  /** Longest first, so that a piece does not break up the whole. */
  #ordered: readonly { readonly form: string; readonly unfolded: string }[] = [];

  constructor(onAdd?: (form: string) => void) {
    this.#onAdd = onAdd;
  }

  /** Lets `masked` and `shorten` know these secrets until the function that it gives is called. */
  enforce(): () => void {
    inForce.add(this);
    return () => void inForce.delete(this);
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
      whole.replace(/=+$/, ''),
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

  /** Before a text is split at a place, hides each part of a secret that lies across it. */
  addPartsOf(head: string, separator: string, tail: string): void {
    const text = head + separator + tail;
    for (const form of this.#formsIn(text)) {
      const start = text.indexOf(form, head.length - form.length + 1);
      if (start < 0 || start >= head.length + separator.length) continue;
      const [before, after] = [head.slice(start), form.slice(head.length + separator.length - start)];
      // In "password=…" the first part is an ordinary word, and the second is what counts.
      const part = after.length >= SHORTEST_PIECE ? after : before;
      for (const piece of [part, ...(before.length > LONGEST_WORD ? [before] : [])])
        if (piece.length >= SHORTEST_PIECE) this.add(piece);
    }
  }

  /** The value with every secret replaced, in its texts and in the names of its members. */
  redact<T>(value: T): T {
    if (this.#forms.size === 0) return value;
    if (typeof value === 'string') return this.#mask(value) as T;
    if (Array.isArray(value)) return value.map((item: unknown) => this.redact(item)) as T;
    if (!isObject(value)) return value;
    const members = definedEntries(value).map(([name, item]) => [this.#maskName(name), this.redact(item)]);
    return Object.fromEntries(members) as T;
  }

  appearIn(value: unknown): boolean {
    if (this.#forms.size === 0) return false;
    if (typeof value === 'string') return this.#formsIn(value).length > 0;
    if (Array.isArray(value)) return value.some((item) => this.appearIn(item));
    return (
      isObject(value) &&
      definedEntries(value).some(([name, item]) => this.#maskName(name) !== name || this.appearIn(item))
    );
  }

  /** Programs go by names, which a very short secret must not garble by being a few of their letters. */
  #maskName(name: string): string {
    const holdsOne = this.#formsIn(name).some((form) => form.length >= SHORTEST_PIECE || form === name);
    return holdsOne && !REPORT_FIELD.test(name) ? this.#mask(name) : name;
  }

  #formsIn(text: string): string[] {
    const line = unfold(text);
    return this.#ordered.filter(({ unfolded }) => line.includes(unfolded)).map(({ form }) => form);
  }

  /** One pass, so that no form is found in a mask. Compiling a pattern of all forms would cost more than a short run. */
  #mask(text: string): string {
    const forms = this.#formsIn(text);
    const patterns = forms.map((form) => form.split(/\s+/).map(escapeRegExp).join('\\s+'));
    return this.#maskStumps(forms.length === 0 ? text : text.replace(new RegExp(patterns.join('|'), 'g'), MASK));
  }

  /** Libraries, servers and scripts cut texts too. What they leave of a secret stands before their dots. */
  #maskStumps(text: string): string {
    let [result, end] = ['', 0];
    for (const { index } of text.matchAll(SIGN_OF_A_CUT)) {
      const before = text.slice(end, index);
      const stump = Math.max(...this.#ordered.map(({ form }) => stumpLength(before, form)));
      result += stump > 0 ? before.slice(0, -stump) + MASK : before;
      end = index;
    }
    return result + text.slice(end);
  }
}

/** How much of the form's start the text ends with, if that is enough to tell. */
function stumpLength(text: string, form: string): number {
  // Every PEM block starts alike.
  if (form.startsWith('-----')) return 0;
  const start = form.slice(0, SHORTEST_STUMP);
  for (let at = text.indexOf(start, text.length - form.length); at >= 0; at = text.indexOf(start, at + 1))
    if (form.startsWith(text.slice(at))) return text.length - at;
  return 0;
}

/** A writer of YAML may break a line at any space. */
function unfold(text: string): string {
  return text.replace(/\s+/g, ' ');
}

/** What stays of a repository or a path however we spell it: no type, scheme, `./`, component or last slash. */
function bareAddress(secret: string): string {
  if (/\s/.test(secret)) return secret;
  return secret.replace(/^(?:[\w+/-]+::)?(?:\w+:\/\/)?(?:\.\.?\/)*/, '').replace(/\/(?:\/.*)?$/, '');
}
