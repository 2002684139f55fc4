// Handlebars compiles a template to JavaScript, which knows no places and no bounds. So the tree is rewritten first:
// every piece of output, every block and every value that must exist passes through a helper of ours, with its offset.
import Handlebars from 'handlebars';
import { InputError } from '../../base/errors.js';
import type { SourceText } from '../../base/text/source-text.js';
import { suggest } from '../../base/text/suggest.js';

type Node = hbs.AST.Node;
type Call = hbs.AST.MustacheStatement | hbs.AST.BlockStatement | hbs.AST.SubExpression;

/** Our helpers. Each takes an offset first. A template cannot call them, as only the library's pass the check. */
export type Hook = 'ocm:text' | 'ocm:print' | 'ocm:need' | 'ocm:visit' | 'ocm:section';

/** The library's own helpers, and whether each opens a block. */
const HELPERS = new Map(Object.entries({ if: true, unless: true, each: true, with: true, lookup: false, log: false }));

export function instrument(program: hbs.AST.Program, source: SourceText): void {
  new Instrumenter(source).accept(program);
}

class Instrumenter extends Handlebars.Visitor {
  readonly #source: SourceText;
  readonly #lineStarts: number[];

  constructor(source: SourceText) {
    super();
    this.#source = source;
    this.#lineStarts = [0, ...Array.from(source.text.matchAll(/\n/g), (match) => match.index + 1)];
  }

  override Program(program: hbs.AST.Program): void {
    super.Program(program);
    program.body = program.body.flatMap((statement) => this.#rewrite(statement));
  }

  override SubExpression(call: hbs.AST.SubExpression): void {
    super.SubExpression(call);
    this.#checkHelper(call);
  }

  #rewrite(statement: hbs.AST.Statement): Node[] {
    if (statement.type === 'ContentStatement') return this.#lines(statement as hbs.AST.ContentStatement);
    if (statement.type === 'MustacheStatement') return this.#print(statement as hbs.AST.MustacheStatement);
    if (statement.type === 'BlockStatement') this.#guard(statement as hbs.AST.BlockStatement);
    if (statement.type.startsWith('Decorator') && nameOf(statement as Call) !== 'inline') {
      this.#fail(statement, 'the only decorator is {{#*inline "name"}}.');
    }
    const visit = this.#visit(statement);
    // A block's own body is visited too, so that a loop costs steps even if it yields nothing.
    if (statement.type === 'BlockStatement')
      (statement as Partial<hbs.AST.BlockStatement>).program?.body.unshift(visit);
    return [visit, statement];
  }

  /** Line by line, since a partial's lines are indented afterwards. */
  #lines(content: hbs.AST.ContentStatement): Node[] {
    const start = this.#offset(content);
    let offset = Math.max(start, this.#source.text.indexOf(content.value, start));
    return (content.value.match(/[^\n]*\n|[^\n]+/g) ?? []).map((line) => {
      offset += line.length;
      return hook('MustacheStatement', 'ocm:text', content, offset - line.length, literal(line, content));
    });
  }

  #print(mustache: hbs.AST.MustacheStatement): Node[] {
    if (isCall(mustache)) this.#checkHelper(mustache);
    if (isCall(mustache) && nameOf(mustache) === 'log') return [this.#visit(mustache), mustache];
    const value = isCall(mustache) ? { ...mustache, type: 'SubExpression' } : pathOf(mustache);
    return [hook('MustacheStatement', 'ocm:print', mustache, this.#offset(mustache), this.#need(value))];
  }

  #visit(statement: Node): Node {
    return hook('MustacheStatement', 'ocm:visit', statement, this.#offset(statement));
  }

  /** Only `if` and `unless` may ask for what is not there. */
  #guard(block: hbs.AST.BlockStatement): void {
    if (isCall(block) || HELPERS.get(nameOf(block))) {
      this.#checkHelper(block);
      if (['each', 'with'].includes(nameOf(block))) block.params = block.params.map((param) => this.#need(param));
    } else {
      Object.assign(
        block,
        hook('BlockStatement', 'ocm:section', block, this.#offset(block), this.#need(pathOf(block))),
      );
    }
  }

  #need(value: Node): Node {
    const written = this.#source.text.slice(this.#offset(value), this.#offset(value, 'end'));
    return hook('SubExpression', 'ocm:need', value, this.#offset(value), literal(written, value), value);
  }

  #checkHelper(call: Call): void {
    const name = nameOf(call);
    const opensBlock = HELPERS.get(name);
    if (opensBlock === undefined)
      this.#fail(call.path, `there is no helper "${name}".${suggest(name, HELPERS.keys())}`);
    const form = opensBlock
      ? `{{#${name} value}} ... {{/${name}}}`
      : name === 'log'
        ? '{{log value}}'
        : '{{lookup map key}}';
    const count = opensBlock ? 1 : name === 'log' ? call.params.length : 2;
    if (opensBlock !== (call.type === 'BlockStatement') || call.params.length !== count) {
      this.#fail(call.path, `"${name}" is written ${form}.`);
    }
  }

  #offset({ loc }: Node, side: 'start' | 'end' = 'start'): number {
    return (this.#lineStarts[loc[side].line - 1] ?? 0) + loc[side].column;
  }

  #fail(node: Node, message: string): never {
    throw new InputError({ message, location: this.#source.locate(this.#offset(node)) });
  }
}

function isCall(call: Call): boolean {
  return call.params.length > 0 || Boolean(call.hash);
}

function nameOf({ path }: Call): string {
  return 'original' in path ? String(path.original) : '';
}

function simplePath(name: string, { loc }: Node): hbs.AST.PathExpression {
  return { type: 'PathExpression', data: false, depth: 0, parts: [name], original: name, loc };
}

/** At the start of a mustache a literal is a name, as in `{{"two words"}}`. */
function pathOf(call: Call): Node {
  return call.path.type.endsWith('Literal') ? simplePath(nameOf(call), call.path) : call.path;
}

function literal(value: string | number, { loc }: Node): Node & { value: unknown; original: unknown } {
  return { type: typeof value === 'string' ? 'StringLiteral' : 'NumberLiteral', value, original: value, loc };
}

function hook(
  type: string,
  name: Hook,
  at: Node,
  offset: number,
  ...params: Node[]
): Node & { path: Node; params: Node[]; strip: object } {
  return { type, path: simplePath(name, at), params: [literal(offset, at), ...params], strip: {}, loc: at.loc };
}
