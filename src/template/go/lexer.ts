import { InputError } from '../../base/errors.js';
import type { SourceText } from '../../base/text/source-text.js';

export interface Token {
  /** `open` and `close` are an action's braces. A `mark` is one of `|`, `(`, `)`, `,`, `=`, `:=` and the dot. */
  readonly kind: 'text' | 'open' | 'close' | 'end of file' | (typeof PATTERNS)[number][0];
  readonly text: string;
  readonly offset: number;
  /** White space comes before it, which tells `.a .b` from `.a.b`. */
  readonly isSpaced: boolean;
}

const PATTERNS = [
  ['string', /"[^"\\\n]*(?:\\.[^"\\\n]*)*"|`[^`]*`/y],
  ['character', /'[^'\\\n]*(?:\\.[^'\\\n]*)*'/y],
  ['number', /[-+]?\.?\d(?:[\w.]|[-+](?=\.?\d))*/y],
  ['field', /\.[\p{L}\p{Nd}_]+/uy],
  ['variable', /\$[\p{L}\p{Nd}_]*/uy],
  ['word', /[\p{L}\p{Nd}_]+/uy],
  ['mark', /:=|[|(),=.]/y],
] as const;

const SPACES = ' \t\r\n';
const OPEN = /\{\{(?:-[ \t\r\n])?/y;
const CLOSE = /[ \t\r\n]-\}\}|\}\}/y;

/** Text comes already trimmed, and comments are left out. */
export function tokenize(source: SourceText): Token[] {
  return new Lexer(source).run();
}

class Lexer {
  readonly #source: SourceText;
  readonly #text: string;
  readonly #tokens: Token[] = [];
  #position = 0;

  constructor(source: SourceText) {
    this.#source = source;
    this.#text = source.text;
  }

  run(): Token[] {
    for (;;) {
      const start = this.#position;
      const found = this.#text.indexOf('{{', start);
      const opening = (this.#position = found < 0 ? this.#text.length : found);
      const trims = (this.#take(OPEN) ?? '').includes('-');
      let end = opening;
      while (trims && end > start && this.#isSpace(end - 1)) end--;
      if (end > start) this.#emit('text', this.#text.slice(start, end), start);
      if (found < 0) return this.#tokens;
      if (this.#text.startsWith('/*', this.#position)) this.#comment(opening);
      else this.#action(opening);
    }
  }

  #comment(opening: number): void {
    const end = this.#text.indexOf('*/', this.#position + 2);
    if (end < 0) this.#fail(opening, 'this comment is never closed with "*/}}".');
    this.#position = end + 2;
    if (!this.#close()) this.#fail(end, 'a comment ends with "*/}}" or "*/ -}}", with nothing in between.');
  }

  #action(opening: number): void {
    this.#emit('open', '{{', opening);
    let isSpaced = false;
    for (;;) {
      const offset = this.#position;
      if (this.#close()) return this.#emit('close', '}}', offset);
      if (this.#isSpace(offset)) this.#position++;
      else this.#token(opening, isSpaced);
      isSpaced = this.#isSpace(offset);
    }
  }

  #token(opening: number, isSpaced: boolean): void {
    const offset = this.#position;
    for (const [kind, pattern] of PATTERNS) {
      const text = this.#take(pattern);
      if (text === undefined) continue;
      if (
        kind === 'field' &&
        this.#text.charAt(this.#position) === '-' &&
        !this.#text.startsWith('-}}', this.#position)
      ) {
        this.#fail(this.#position, 'a name after a dot cannot hold "-". Write (index . "some-name") instead.');
      }
      return this.#emit(kind, text, offset, isSpaced);
    }
    const rest = this.#text.slice(offset);
    const [character] = rest;
    if (character === undefined || !rest.includes('}}')) this.#fail(opening, 'this "{{" is never closed with "}}".');
    if ('"\'`'.includes(character)) this.#fail(offset, `this ${character} is never closed.`);
    if (rest.startsWith('/*')) this.#fail(offset, 'a comment starts with "{{/*" or "{{- /*", with nothing in between.');
    if (rest.startsWith('-}}')) this.#fail(offset, 'the "-" that trims needs a space before it: " -}}".');
    const { line } = this.#source.locate(opening);
    this.#fail(
      offset,
      `"${character}" has no meaning inside the "{{" of line ${line}. A literal "{{" is written {{ "{{" }}.`,
    );
  }

  #close(): boolean {
    const closing = this.#take(CLOSE);
    if (closing?.includes('-')) while (this.#isSpace(this.#position)) this.#position++;
    return closing !== undefined;
  }

  #isSpace(offset: number): boolean {
    return offset < this.#text.length && SPACES.includes(this.#text.charAt(offset));
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#position;
    const found = pattern.exec(this.#text)?.[0];
    this.#position += found?.length ?? 0;
    return found;
  }

  #emit(kind: Token['kind'], text: string, offset: number, isSpaced = false): void {
    this.#tokens.push({ kind, text, offset, isSpaced });
  }

  #fail(offset: number, message: string): never {
    throw new InputError({ message, location: this.#source.locate(offset) });
  }
}
