import { suggest } from '../../base/text/suggest.js';
import { strayByte } from './bytes.js';
import { format, show } from './format.js';
import { FUNCTIONS, whyLeftOut } from './functions/index.js';
import type { Token } from './lexer.js';
import { fitsInt64, parseFloat64, parseInteger, unquote } from './literals.js';
import type { Command, Operand, Pipeline } from './syntax.js';
import type { TokenStream } from './token-stream.js';
import { Complex, type Value } from './values.js';

const CONSTANTS = new Map<string, Value>([
  ['true', true],
  ['false', false],
  ['nil', null],
]);

/** Parses the pipelines of one template, and knows which of its variables are in scope. */
export class PipelineParser {
  readonly #tokens: TokenStream;
  readonly #variables = [{ name: '$', slot: 0 }];
  #slotCount = 1;

  constructor(tokens: TokenStream) {
    this.#tokens = tokens;
  }

  /** What `parse` declares is forgotten afterwards. */
  scoped<T>(parse: () => T): T {
    const count = this.#variables.length;
    const result = parse();
    this.#variables.length = count;
    return result;
  }

  /** Takes the closing token too. */
  pipeline(closing: '}}' | ')', mostVariables = 1): Pipeline {
    const tokens: TokenStream = this.#tokens;
    const start = tokens.peek();
    const { targets, isDeclaration } = this.#targets(mostVariables);
    const commands: Command[] = [];
    do {
      if (commands.length > 0 && tokens.peek().text === closing) break;
      const command = this.#command();
      if (commands.length > 0 && ['constant', 'dot'].includes(command.head.kind)) {
        tokens.fail(command.head, 'a function must follow "|". For a fallback, write | default "value".');
      }
      commands.push(command);
    } while (tokens.skip('|'));
    if (!tokens.skip(closing)) {
      tokens.fail(tokens.peek(), closing === ')' ? 'a ")" is missing here.' : 'this ")" has no "(" before it.');
    }
    const slots = targets.map((target) => (isDeclaration ? this.#declare(target) : this.#resolve(target)));
    return { kind: 'pipeline', offset: start.offset, slots, commands };
  }

  string(token: Token): string {
    return (
      unquote(token.text) ??
      this.#tokens.fail(
        token,
        `${token.text} has an unknown escape. Double each "\\", or put the text in \`backquotes\`.`,
      )
    );
  }

  #targets(most: number): { targets: Token[]; isDeclaration: boolean } {
    const tokens: TokenStream = this.#tokens;
    if (tokens.peek().kind !== 'variable' || ![':=', '=', ','].includes(tokens.peek(1).text)) {
      return { targets: [], isDeclaration: false };
    }
    const targets = [tokens.next()];
    if (most > 1 && tokens.peek(1).kind === 'variable' && tokens.skip(',')) targets.push(tokens.next());
    const isDeclaration = tokens.skip(':=');
    if (!isDeclaration && !tokens.skip('=')) {
      tokens.fail(
        tokens.peek(),
        '":=" or "=" is needed here. Only range sets two variables: range $key, $item := .list',
      );
    }
    return { targets, isDeclaration };
  }

  #declare({ text }: Token): number {
    this.#variables.push({ name: text, slot: this.#slotCount });
    return this.#slotCount++;
  }

  #resolve(token: Token): number {
    const found = this.#variables.findLast(({ name }) => name === token.text);
    const cure = `Declare it with {{ ${token.text} := ... }}; it lasts until the "end" of the block that does so.`;
    return found?.slot ?? this.#tokens.fail(token, `${token.text} is not declared here. ${cure}`);
  }

  #command(): Command {
    const tokens: TokenStream = this.#tokens;
    const first = tokens.peek();
    const head = this.#operand();
    if (first.text === 'nil') tokens.fail(first, 'nil can only be the argument of a function.');
    const args: Operand[] = [];
    for (let next = tokens.peek(); !['|', ')', '}}'].includes(next.text); next = tokens.peek()) {
      if (!next.isSpaced) {
        tokens.fail(next, 'a space is needed here. A call has no commas or brackets of its own: f "a" "b".');
      }
      args.push(this.#operand());
    }
    return { head, args };
  }

  #operand(): Operand {
    const tokens: TokenStream = this.#tokens;
    const { kind, offset } = tokens.peek();
    let operand: Operand =
      kind === 'field'
        ? { kind, offset, of: { kind: 'dot', offset }, name: tokens.next().text.slice(1) }
        : this.#term(tokens.next());
    while (tokens.peek().kind === 'field' && !tokens.peek().isSpaced) {
      const field = tokens.next();
      if (operand.kind === 'constant' || operand.kind === 'dot')
        tokens.fail(field, `${field.text} cannot follow this.`);
      operand = { kind: 'field', offset: field.offset, of: operand, name: field.text.slice(1) };
    }
    return operand;
  }

  #term(token: Token): Operand {
    const { kind, text, offset } = token;
    if (kind === 'variable') return { kind, offset, slot: this.#resolve(token) };
    if (kind === 'string') return { kind: 'constant', offset, value: this.string(token) };
    if (kind === 'character') return { kind: 'constant', offset, value: this.#character(token) };
    if (kind === 'number') return { kind: 'constant', offset, value: this.#number(token) };
    if (kind === 'word') return this.#word(token);
    if (text === '.') return { kind: 'dot', offset };
    if (text === '(') return this.#tokens.nested(() => this.pipeline(')'));
    this.#tokens.fail(token, `a value is needed before this "${text}".`);
  }

  #word(token: Token): Operand {
    const { text: name, offset } = token;
    const value = CONSTANTS.get(name);
    if (value !== undefined) return { kind: 'constant', offset, value };
    const callable = FUNCTIONS.get(name);
    if (callable) return { kind: 'function', offset, name, callable };
    const nearest = suggest(name, FUNCTIONS.keys());
    const guess = `${nearest.startsWith(' Did') ? nearest : ''} A value is written with a dot: .${name}`;
    this.#tokens.fail(token, whyLeftOut(name) ?? `there is no function "${name}".${guess}`);
  }

  #character(token: Token): bigint {
    const [character, second] = this.string(token);
    if (character === undefined || second !== undefined) {
      this.#tokens.fail(token, 'single quotes hold one character. Put text in "double quotes".');
    }
    return BigInt(strayByte(character) ?? character.codePointAt(0) ?? 0);
  }

  #number(token: Token): Value {
    const { text } = token;
    const integer = parseInteger(text);
    if (integer !== undefined) {
      return fitsInt64(integer) ? integer : this.#tokens.fail(token, `${text} does not fit in a 64-bit integer.`);
    }
    const value = text.endsWith('i') ? parseComplex(text) : /[.ep]/i.test(text) ? parseFloat64(text) : undefined;
    return value ?? this.#tokens.fail(token, `${text} is not a number. Put text in "double quotes".`);
  }
}

function parseComplex(text: string): Complex | undefined {
  const parts = text.slice(0, -1).split(/(?<=[\d.])(?=[-+])/);
  const [imaginary, real] = [parseFloat64(parts.pop() ?? ''), parseFloat64(parts.pop() ?? '0')];
  if (imaginary === undefined || real === undefined || parts.length > 0) return undefined;
  return new Complex(`(${show(real)}${format(imaginary, { verb: 'g', flags: '+' })}i)`);
}
