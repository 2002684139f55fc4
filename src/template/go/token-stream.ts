import { InputError } from '../../base/errors.js';
import { limitExceeded, limits } from '../../base/limits.js';
import type { SourceText } from '../../base/text/source-text.js';
import { tokenize, type Token } from './lexer.js';

export class TokenStream {
  readonly #source: SourceText;
  readonly #tokens: readonly Token[];
  readonly #end: Token;
  #position = 0;
  #depth = 0;

  constructor(source: SourceText) {
    this.#source = source;
    this.#tokens = tokenize(source);
    this.#end = { kind: 'end of file', text: '', offset: source.text.length, isSpaced: false };
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.#position + ahead] ?? this.#end;
  }

  next(): Token {
    return this.#tokens[this.#position++] ?? this.#end;
  }

  /** Takes the next token if it is this word or mark. */
  skip(text: string): boolean {
    const isThere = this.peek().kind !== 'text' && this.peek().text === text;
    if (isThere) this.#position++;
    return isThere;
  }

  nested<T>(parse: () => T): T {
    if (++this.#depth > limits.nestingDepth) {
      throw limitExceeded(`this nests more than ${limits.nestingDepth} deep.`, this.#source.locate(this.peek().offset));
    }
    const result = parse();
    this.#depth--;
    return result;
  }

  fail({ offset }: { readonly offset: number }, message: string): never {
    throw new InputError({ message, location: this.#source.locate(offset) });
  }
}
