// GitHub's expression language, from GitHub's own library.
import { Evaluator, Lexer, Parser, data, type Expr } from '@actions/expressions';
import {
  Binary,
  ContextAccess,
  FunctionCall,
  Grouping,
  IndexAccess,
  Literal,
  Logical,
  Unary,
} from '@actions/expressions/ast';
import { truthy } from '@actions/expressions/result';
import { InputError, messageOf, type Location } from '../../base/errors.js';
import { definedEntries, isObject, type Json, type JsonObject } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';

export const CONTEXTS = ['vars', 'env', 'secrets', 'matrix', 'steps'] as const;
export type ContextName = (typeof CONTEXTS)[number];

const STATUS_FUNCTIONS = ['success', 'failure', 'always', 'cancelled'] as const;
export type StatusFunctions = Readonly<Record<(typeof STATUS_FUNCTIONS)[number], boolean>>;

export interface Scope {
  /** The part of a context that a reference starts with: one member, or all if the name is not known beforehand. */
  lookUp(reference: ExpressionReference): JsonObject;
  readonly status?: StatusFunctions;
  /** Hears of each text that is put together from pieces. */
  readonly gaps?: { note(pieces: readonly Piece[]): void };
}

export interface Piece {
  readonly text: string;
  /** Absent for text that stands in the file. */
  readonly expression?: Expression;
  /** Set if the text is the value of just this. */
  readonly reference?: ExpressionReference;
}

/** A use of a context, such as `steps.build.outputs.ref`. The path ends where a key is computed. */
export interface ExpressionReference {
  readonly context: ContextName;
  readonly path: readonly string[];
  readonly location: Location | undefined;
}

export class Expression {
  readonly references: ExpressionReference[] = [];
  readonly location: Location | undefined;
  /** Whether it calls `success()`, `failure()`, `always()` or `cancelled()`. */
  asksStatus = false;
  readonly #text: string;
  readonly #tree: Expr;
  readonly #plainReferences = new Map<Expr, ExpressionReference>();

  /** Throws an `InputError` for text that is no expression. */
  constructor(text: string, location: Location | undefined, { isCondition = false } = {}) {
    this.#text = text.trim();
    this.location = location;
    if (this.#text === '') this.#fail('this expression is empty.');
    try {
      const functions = STATUS_FUNCTIONS.map((name) => ({ name, minArgs: 0, maxArgs: 0 }));
      this.#tree = new Parser(new Lexer(this.#text).lex().tokens, [...CONTEXTS], functions).parse();
    } catch (error) {
      const name = /^Unrecognized named-value: '(.*)'/.exec(messageOf(error))?.[1];
      this.#fail(
        name ? `unknown name "${name}".${suggest(name, CONTEXTS)} Text goes in single quotes.` : `${messageOf(error)}.`,
      );
    }
    this.#collect(this.#tree);
    if (this.asksStatus && !isCondition)
      this.#fail('success(), failure(), always() and cancelled() work only in "if".');
  }

  /** Whether it is nothing but one reference. */
  get isPlainReference(): boolean {
    return this.#tree instanceof IndexAccess && this.references.length === 1;
  }

  evaluate(scope: Scope): Json {
    return fromData(this.#evaluate(scope));
  }

  /** The pieces of its value, which is `text`. Only `format()` has several. */
  piecesOf(text: string, scope: Scope): Piece[] {
    const call = this.#tree instanceof FunctionCall ? this.#tree : undefined;
    const [pattern, ...args] = call?.functionName.lexeme.toLowerCase() === 'format' ? call.args : [];
    if (!(pattern instanceof Literal) || /\{\{|\}\}/.test(pattern.literal.coerceString()))
      return [{ text, expression: this, reference: this.#plainReferences.get(this.#tree) }];
    return pattern.literal
      .coerceString()
      .split(/\{(\d+)\}/)
      .map((part, index) => {
        const argument = index % 2 === 1 ? args[Number(part)] : undefined;
        if (!argument) return { text: part };
        const reference = this.#plainReferences.get(argument);
        return { text: this.#evaluate(scope, argument).coerceString(), expression: this, reference };
      });
  }

  toString(): string {
    return `\${{ ${this.#text} }}`;
  }

  isTrue(scope: Scope): boolean {
    return truthy(this.#evaluate(scope));
  }

  #evaluate(scope: Scope, tree = this.#tree): data.ExpressionData {
    const contexts: Partial<Record<ContextName, JsonObject>> = {};
    for (const reference of this.references)
      contexts[reference.context] = { ...contexts[reference.context], ...scope.lookUp(reference) };
    const functions = STATUS_FUNCTIONS.map((name) => ({
      name,
      minArgs: 0,
      maxArgs: 0,
      call: () => new data.BooleanData(scope.status?.[name] ?? false),
    }));
    try {
      return new Evaluator(
        tree,
        toDictionary(contexts),
        new Map(functions.map((entry) => [entry.name, entry])),
      ).evaluate();
    } catch (error) {
      this.#fail(`${messageOf(error)}.`);
    }
  }

  #fail(problem: string): never {
    throw new InputError({ message: `in ${String(this)}: ${problem}`, location: this.location });
  }

  #collect(node: Expr): void {
    let base = node;
    const keys: Expr[] = [];
    for (; base instanceof IndexAccess; base = base.expr) keys.unshift(base.index);
    const context = base instanceof ContextAccess && CONTEXTS.find((name) => name === base.name.lexeme.toLowerCase());
    if (context) {
      const computed = keys.findIndex((key) => !(key instanceof Literal));
      const literals = keys.slice(0, computed < 0 ? undefined : computed).filter((key) => key instanceof Literal);
      const reference = {
        context,
        path: literals.map(({ literal }) => literal.coerceString()),
        location: this.location,
      };
      this.references.push(reference);
      this.#plainReferences.set(node, reference);
    }
    if (base instanceof FunctionCall)
      this.asksStatus ||= STATUS_FUNCTIONS.some((name) => name === base.functionName.lexeme.toLowerCase());
    for (const child of [...keys, ...operandsOf(base)]) this.#collect(child);
  }
}

function operandsOf(node: Expr): Expr[] {
  if (node instanceof FunctionCall || node instanceof Logical) return node.args;
  if (node instanceof Binary) return [node.left, node.right];
  return node instanceof Unary ? [node.expr] : node instanceof Grouping ? [node.group] : [];
}

function toDictionary(object: JsonObject): data.Dictionary {
  const dictionary = new data.Dictionary();
  for (const [key, value] of definedEntries(object)) dictionary.add(key, toData(value));
  return dictionary;
}

function toData(value: Json): data.ExpressionData {
  if (value === null) return new data.Null();
  if (Array.isArray(value)) return new data.Array(...value.map(toData));
  if (isObject(value)) return toDictionary(value);
  if (typeof value === 'boolean') return new data.BooleanData(value);
  return typeof value === 'number' ? new data.NumberData(value) : new data.StringData(String(value));
}

function fromData(value: data.ExpressionData): Json {
  if (value instanceof data.Array) return value.values().map(fromData);
  if (value instanceof data.Dictionary)
    return Object.fromEntries(value.pairs().map((pair) => [pair.key, fromData(pair.value)]));
  return value instanceof data.Null ? null : value.value;
}
