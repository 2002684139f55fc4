import { Scanner, SyntaxProblem } from './scanner.js';
import type { Argument, Assignment, Call, Expression, LambdaSyntax, Link, Operand, Operator } from './tree.js';
import type { MergeSyntax, Path, Statement } from './tree.js';

const NAME = /\w+/y;
const KEY = /\w[\w-]*(?::\w[\w-]*)?/y;
const TAG_PREFIX = /(?:doc[.:]-?\d+|[a-zA-Z_]\w*(?:[.:][a-zA-Z_]\w*)*)::/y;
const MARKER =
  /&(?:(?:template|temporary|local|inject|state|default|dynamic)\b|tag:\*?[a-zA-Z_]\w*(?:[.:][a-zA-Z_]\w*)*)/y;
const IP_ADDRESS = /\d+\.\d+\.\d+\.\d+/y;
const NUMBER = /-?\d[\d_]*(?:\.\d+)?(?:[eE]-?\d+)?/y;
const KEYWORD = /(?:true|false|nil|auto|merge)(?![\w([-]|\.\w)|lambda(?=[\s|])/y;
const COMPREHENSION = /(?:map|select|filter)[[{]|(?:sum|catch|sync)\[/y;
const LAMBDA_HEAD = /\|\s*(?:\w+\s*(?:,|=(?!=)|\.\.\.|\|\s*->)|\|\s*->)/y;
const SPACE_BEFORE_OPERAND = /\s+(?=[\w"~$[{(]|-\d|!(?!=)|\*\S|\.(?!\.))/y;

const FALLBACK = /\s+(?:\|\||\/\/)\s+/y;
/** Loosest first. */
const LEVELS = [SPACE_BEFORE_OPERAND, /\s+-(?:or|and)\s+/y, /\s+(?:[=!<>]=|[<>])\s+/y, /\s+[-+]\s+/y, /\s+[*/%]\s+/y];

/** Parses `text` from `start` to its end, or throws a `SyntaxProblem`. */
export function parseStatement(text: string, start = 0): Statement {
  return new Parser(text, start).statement();
}

class Parser extends Scanner {
  /** Where `map[` turned out to index something named `map`. Remembering it keeps backtracking from multiplying. */
  readonly #plainIndexes = new Set<number>();

  statement(): Statement {
    this.skipSpace();
    const statement = this.peek('&')
      ? this.#marked()
      : { markers: [], isPreferred: this.take(/prefer\s+(?=\S)/y) !== undefined, expression: this.#expression() };
    this.skipSpace();
    return this.isAtEnd ? statement : this.unexpected('the end of the expression');
  }

  #marked(): Statement {
    const markers: string[] = [];
    while (this.peek('&')) {
      markers.push(this.expect(MARKER, 'a marker such as &temporary or &template').slice(1));
      this.skipSpace();
    }
    const expression = this.take('(') ? this.#closedBy(')') : undefined;
    return { markers, tag: markers.find((marker) => marker.startsWith('tag:'))?.slice('tag:'.length), expression };
  }

  /** With the white space around it. */
  #expression(): Expression {
    this.skipSpace();
    const expression = this.peek('|') ? this.nested(() => this.#lambda()) : this.#fallbacks();
    this.skipSpace();
    return expression;
  }

  #closedBy(bracket: string): Expression {
    const expression = this.#expression();
    this.expect(bracket);
    return expression;
  }

  #fallbacks(): Expression {
    return this.#operation(FALLBACK, () => this.#condition());
  }

  #condition(): Expression {
    const test = this.#level(0);
    if (!this.take(/\s*\?/y)) return test;
    return this.nested(() => ({
      kind: 'condition',
      at: test.at,
      test,
      yes: this.#closedBy(':'),
      no: this.#expression(),
    }));
  }

  #level(level: number): Expression {
    const operators = LEVELS[level];
    return operators ? this.#operation(operators, () => this.#level(level + 1)) : this.nested(() => this.#operand());
  }

  #operation(operators: RegExp, readOperand: () => Expression): Expression {
    const first = readOperand();
    const rest: Operand[] = [];
    for (let found = this.take(operators); found; found = this.take(operators)) {
      const at = this.at - found.trimStart().length;
      rest.push({ at, operator: (found.trim() || 'concat') as Operator, operand: readOperand() });
    }
    return rest.length === 0 ? first : { kind: 'operation', at: first.at, first, rest };
  }

  #operand(): Expression {
    const { at } = this;
    if (this.peek('"')) return { kind: 'literal', at, value: this.string() };
    if (this.peek(IP_ADDRESS)) return { kind: 'literal', at, value: this.take(IP_ADDRESS) };
    if (this.peek(NUMBER)) return { kind: 'literal', at, value: this.#number() };
    if (this.take('~')) return { kind: 'literal', at, value: this.take('~') ? undefined : null };
    if (this.take('$')) return { kind: 'literal', at, value: this.expect(NAME, 'a name') };
    if (this.take(/!\s*/y)) return { kind: 'not', at, operand: this.nested(() => this.#operand()) };
    if (this.take('*')) return { kind: 'instance', at, operand: this.nested(() => this.#operand()) };
    const keyword = this.take(KEYWORD);
    if (keyword === 'auto') return { kind: 'auto', at };
    if (keyword === 'merge') return { kind: 'merge', at, ...this.#merge() };
    if (keyword === 'lambda') return { kind: 'toLambda', at, operand: this.#expression() };
    if (keyword) return { kind: 'literal', at, value: keyword === 'nil' ? null : keyword === 'true' };
    const head = this.#head();
    const links = head.kind === 'scope' ? [] : this.#links();
    return links.length === 0 ? head : { kind: 'chain', at, head, links };
  }

  #number(): bigint | number {
    const { at } = this;
    const digits = this.expect(NUMBER).replaceAll('_', '');
    const value = /[.eE]/.test(digits) ? Number(digits) : BigInt(digits);
    const fits = typeof value === 'number' ? Number.isFinite(value) : BigInt.asIntN(64, value) === value;
    if (!fits) throw new SyntaxProblem('this number does not fit in 64 bits', at);
    return value;
  }

  #merge(): MergeSyntax {
    if (this.take(/\s+required\b/y)) return { option: 'required' };
    const option = this.take(/\s+replace(?![\w.(-])/y) ? 'replace' : undefined;
    const key = !option && this.take(/\s+on\s+(?=\w)/y) ? this.take(NAME) : undefined;
    if (!this.take(/\s+\.?(?=\w)/y)) return { option, key };
    const path = this.#path();
    return { option, key, path: path.length === 1 && path[0] === 'none' ? 'none' : path };
  }

  #path(): Path {
    const path: (string | number)[] = [this.expect(KEY, 'a name')];
    for (let step = this.#step(); step !== undefined; step = this.#step()) path.push(step);
    return path;
  }

  #step(): string | number | undefined {
    if (this.take(/\.(?=\w)/y)) return this.take(KEY);
    const index = this.take(/\.?\[-?\d+\]/y);
    return index === undefined ? undefined : Number(index.replace(/[.[\]]/g, ''));
  }

  #head(): Expression {
    const { at } = this;
    if (this.take('(')) return this.#groupOrScope(at);
    if (this.take('[')) return this.#listOrRange(at);
    if (this.take('{')) return { kind: 'map', at, assignments: this.#assignments('}') };
    if (this.peek(/\.[\w[]/y)) return { kind: 'root', at };
    const comprehension = this.#comprehension();
    if (comprehension) return comprehension;
    const tag = this.take(TAG_PREFIX)?.slice(0, -2);
    if (tag) return { kind: 'tagged', at, tag, path: this.take(/\.(?!\w)/y) ? [] : (this.take('.'), this.#path()) };
    const name = this.expect(KEY, 'a value');
    const call = name === '_' ? undefined : this.#call();
    return call ? { kind: 'builtin', at, name, call } : { kind: 'name', at, name };
  }

  #groupOrScope(at: number): Expression {
    const first = this.peek(/\s*\)/y) ? undefined : this.#expression();
    if (first && !this.peek(/=(?!=)/y)) return (this.expect(')'), { kind: 'group', at, operand: first });
    return { kind: 'scope', at, assignments: this.#assignments(')', first), body: this.#expression() };
  }

  #assignments(bracket: string, firstKey?: Expression): Assignment[] {
    const assignments: Assignment[] = [];
    this.skipSpace();
    if (!firstKey && this.take(bracket)) return assignments;
    do {
      const key = (assignments.length === 0 && firstKey) || this.#expression();
      this.expect('=');
      assignments.push({ key, value: this.#expression() });
    } while (this.take(','));
    this.expect(bracket, `"," or "${bracket}"`);
    return assignments;
  }

  #listOrRange(at: number): Expression {
    const content = this.#bracketed();
    if (content.kind === 'index') return { kind: 'list', at, items: content.items };
    const { from, to } = content;
    if (!from || !to) throw new SyntaxProblem('a range needs both ends, as in [1..3]', at);
    return { kind: 'range', at, from, to };
  }

  /** What follows `[`. */
  #bracketed(): Link & { kind: 'index' | 'slice' } {
    const at = this.at - 1;
    this.skipSpace();
    if (this.take(']')) return { kind: 'index', at, items: [] };
    const from = this.peek('..') ? undefined : this.#expression();
    if (from && !this.peek(/\.\.(?!\.\s*[,\]])/y)) return { kind: 'index', at, items: this.#arguments(']', from) };
    this.take('..');
    return { kind: 'slice', at, from, to: this.take(/\s*\]/y) ? undefined : this.#closedBy(']') };
  }

  #arguments(bracket: string, first?: Expression): Argument[] {
    const items: Argument[] = [];
    do {
      const name =
        bracket === ')'
          ? this.take(/\s*\w+\s*=(?!=)/y)
              ?.slice(0, -1)
              .trim()
          : undefined;
      const value = (items.length === 0 && first) || this.#expression();
      items.push({ value, name, spreads: name === undefined && this.take(/\.\.\.\s*/y) !== undefined });
    } while (this.take(','));
    this.expect(bracket, `"," or "${bracket}"`);
    return items;
  }

  #call(): Call | undefined {
    const opening = this.take(/\*?\(\s*/y);
    if (!opening) return undefined;
    return { curries: opening.startsWith('*'), items: this.take(')') ? [] : this.#arguments(')') };
  }

  #links(): Link[] {
    const links: Link[] = [];
    for (let link = this.#link(); link; link = this.#link()) links.push(link);
    return links;
  }

  #link(): Link | undefined {
    const { at } = this;
    const step = this.#step();
    if (step !== undefined) return { kind: 'step', at: typeof step === 'string' ? at + 1 : at, step };
    if (this.take(/\.?\[\*\]/y)) return { kind: 'all', at };
    if (this.take(/\.?\[/y)) return this.#bracketed();
    const call = this.#call();
    return call && { kind: 'call', at, ...call };
  }

  #comprehension(): Expression | undefined {
    const { at } = this;
    const opening = this.peek(COMPREHENSION);
    if (!opening || this.#plainIndexes.has(at)) return undefined;
    this.at += opening.length;
    const source = this.peek(/\*\]|\s*\.\./y) ? undefined : this.#expression();
    if (!source || !this.peek('|')) {
      if (opening.endsWith('{')) this.unexpected('a lambda such as |x|->x');
      this.#plainIndexes.add(at);
      this.at = at;
      return undefined;
    }
    const expression = this.#comprehensionOf(opening, source, at);
    this.expect(opening.endsWith('{') ? '}' : ']');
    return expression;
  }

  #comprehensionOf(opening: string, source: Expression, at: number): Expression {
    const keyword = opening.slice(0, -1);
    if (keyword === 'catch') return { kind: 'catch', at, source, lambda: this.#function() };
    if (keyword === 'sum') {
      this.expect('|');
      return { kind: 'sum', at, source, initial: this.#expression(), lambda: this.#function() };
    }
    if (keyword === 'sync') {
      const test = this.#function();
      let result: Expression | undefined;
      if (test.kind === 'lambda' && this.take(',')) result = { ...test, body: this.#expression() };
      else if (this.peek('|')) result = this.#function();
      // The timeout, which has no use where nothing waits.
      if (this.take('|')) this.#expression();
      return { kind: 'sync', at, source, test, result };
    }
    const [action, yields] = [keyword as 'map' | 'select' | 'filter', opening.endsWith('{') ? 'map' : 'list'] as const;
    return { kind: 'each', at, action, yields, source, lambda: this.#function() };
  }

  /** `|x|->…`, or `|` and an expression that gives a lambda. */
  #function(): Expression {
    if (this.peek(LAMBDA_HEAD)) return this.#lambda();
    this.expect('|');
    return this.#expression();
  }

  #lambda(): Expression {
    const { at } = this;
    this.expect(/\|\s*/y);
    const parameters: LambdaSyntax['parameters'][number][] = [];
    while (!this.peek('|') && (parameters.length === 0 || this.take(/,\s*/y))) {
      const start = this.at;
      const name = this.expect(NAME, 'the name of a parameter');
      this.skipSpace();
      const fallback = this.take('=') ? this.#expression() : undefined;
      parameters.push({ name, fallback, text: this.since(start) });
    }
    const isVariadic = this.take(/\.\.\.\s*/y) !== undefined;
    this.expect(/\|\s*->/y, '"|->"');
    const start = this.at;
    return { kind: 'lambda', at, parameters, isVariadic, body: this.#expression(), bodyText: this.since(start) };
  }
}
