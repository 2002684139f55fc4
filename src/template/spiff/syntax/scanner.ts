import { limits } from '../../../base/limits.js';

export class SyntaxProblem extends Error {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** A position in an expression. White space means something in spiff, so there are no tokens. */
export class Scanner {
  readonly #text: string;
  at: number;
  #depth = 0;

  /** Reads `text` from `start` to its end. */
  constructor(text: string, start: number) {
    this.#text = text;
    this.at = start;
  }

  get isAtEnd(): boolean {
    return this.at >= this.#text.length;
  }

  /** A pattern must be sticky. */
  peek(wanted: string | RegExp): string | undefined {
    if (typeof wanted === 'string') return this.#text.startsWith(wanted, this.at) ? wanted : undefined;
    wanted.lastIndex = this.at;
    return wanted.exec(this.#text)?.[0];
  }

  take(wanted: string | RegExp): string | undefined {
    const found = this.peek(wanted);
    this.at += found?.length ?? 0;
    return found;
  }

  expect(wanted: string | RegExp, name = `"${String(wanted)}"`): string {
    return this.take(wanted) ?? this.unexpected(name);
  }

  skipSpace(): void {
    this.take(/[ \t\n\r]+/y);
  }

  since(start: number): string {
    return this.#text.slice(start, this.at).trim();
  }

  unexpected(expected: string): never {
    const found = this.peek(/\w+|[^]/uy);
    const isOperator = this.peek(/[-+*/%<>]|[=!]=|\|\|/y) !== undefined;
    const cure = isOperator ? ' (an operator needs an operand and a space on each side)' : '';
    const shown = found === '\u00a0' ? 'a no-break space' : JSON.stringify(found);
    const what = found === undefined ? 'the expression ends' : `found ${shown}`;
    throw new SyntaxProblem(`expected ${expected}, but ${what}${cure}`, this.at);
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > limits.nestingDepth) {
      throw new SyntaxProblem(`the expression nests more than ${limits.nestingDepth} levels deep`, this.at);
    }
    const result = read();
    this.#depth--;
    return result;
  }

  /** A string in double quotes, with JSON's escapes. */
  string(): string {
    const start = this.at++;
    let value = '';
    for (;;) {
      value += this.take(/[^"\\]+/y) ?? '';
      if (this.take('"')) return value;
      if (this.isAtEnd) throw new SyntaxProblem('this string has no closing quote', start);
      const escape = this.take(/\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/y)?.slice(1);
      if (!escape) throw new SyntaxProblem('unknown escape in a string (write \\\\ for a backslash)', this.at);
      value += escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
    }
  }
}
