import { fail, type Origin } from './failure.js';
import { DEPTH_OF_A_DOCUMENT, withLocals, type Site } from './site.js';
import { bounce, type Eval } from './trampoline.js';
import { Cell, Code, ListValue, describe, typeOf, type Outcome } from './values.js';

/** The name under which a lambda or template finds itself. */
export const SELF = '_';

export class Template extends Code {
  readonly type = 'template';
  readonly node: Cell;
  /** Where `_.name` is looked up. */
  readonly home: Site;

  constructor(node: Cell, home: Site) {
    super();
    this.node = node;
    this.home = home;
  }

  get written() {
    return this.node.value ?? null;
  }

  /** Its references are looked up where it is used. */
  instantiate(site: Site): Eval<Outcome> {
    return bounce(
      site.engine.instantiate(this.node, withLocals(site, [[SELF, new Cell(this)]], { depth: DEPTH_OF_A_DOCUMENT })),
    );
  }
}

export interface Parameter {
  readonly name: string;
  readonly text: string;
  readonly fallback?: Cell;
}

interface LambdaParts {
  readonly parameters: readonly Parameter[];
  readonly isVariadic: boolean;
  readonly bodyText: string;
  readonly origin: Origin;
  readonly captured: ReadonlyMap<string, Cell>;
  /** Where `_.name` is looked up. */
  readonly home: Site;
  /** Written in place in `map[…]` or the like, where `_` keeps its outer meaning. */
  readonly isInline?: boolean;
  run(site: Site): Eval<Outcome>;
}

interface CallOptions {
  /** By name, or by position from 1. */
  readonly named?: readonly (readonly [string, Cell])[];
  /** `f*(…)` always curries; a plain call does if it has too few arguments. */
  readonly curries?: 'always' | 'if short';
}

export class Lambda extends Code {
  readonly type = 'lambda';
  readonly parts: LambdaParts;

  constructor(parts: LambdaParts) {
    super();
    this.parts = parts;
  }

  get home(): Site {
    return this.parts.home;
  }

  get arity(): number {
    return this.parts.parameters.length;
  }

  get text(): string {
    const { parameters, isVariadic, bodyText } = this.parts;
    return `lambda|${parameters.map(({ text }) => text).join(',')}${isVariadic ? '...' : ''}|->${bodyText}`;
  }

  get written(): string {
    return `(( ${this.text} ))`;
  }

  /** Names that are neither parameters nor captured are looked up where it is called. */
  *call(given: readonly Cell[], site: Site, { named = [], curries }: CallOptions = {}): Eval<Outcome> {
    const { parameters, isVariadic, isInline, origin } = this.parts;
    const bound = this.#bind(given, named);
    const open = parameters.filter(({ name }) => !bound.has(name));
    const last = parameters.at(-1);
    const isShort = open.length > 0 && named.length === 0 && !isVariadic && !last?.fallback;
    if (curries === 'always' || (curries && isShort)) {
      const captured = new Map([...this.parts.captured, ...bound]);
      return new Lambda({ ...this.parts, parameters: open, isVariadic: isVariadic && open.at(-1) === last, captured });
    }
    for (const parameter of open) {
      const fallback =
        parameter.fallback ?? (isVariadic && parameter === last ? new Cell(new ListValue().seal()) : undefined);
      if (!fallback)
        fail(named.length > 0 ? `missing named argument for ${parameter.name}` : this.#tooFew(given.length));
      bound.set(parameter.name, fallback);
    }
    if (!isInline) bound.set(SELF, new Cell(this));
    return yield* bounce(this.parts.run(withLocals(site, [...this.parts.captured, ...bound], { origin })));
  }

  #bind(given: readonly Cell[], named: NonNullable<CallOptions['named']>): Map<string, Cell> {
    const { parameters, isVariadic } = this.parts;
    const fixed = parameters.length - 1;
    const positional =
      isVariadic && given.length > fixed
        ? [...given.slice(0, fixed), new Cell(new ListValue(given.slice(fixed)))]
        : given;
    const bound = new Map<string, Cell>();
    for (const [index, cell] of positional.entries()) {
      const parameter =
        parameters[index] ?? fail(`found ${given.length} argument(s), but expects ${parameters.length}`);
      bound.set(parameter.name, cell);
    }
    for (const [label, cell] of named) {
      const index = /^\d+$/.test(label) ? Number(label) - 1 : parameters.findIndex(({ name }) => name === label);
      if (index >= parameters.length) fail(`argument index ${label} too large for ${parameters.length} parameters`);
      const { name } = parameters[index] ?? fail(`no lambda parameter found for named argument ${label}`);
      if (bound.has(name)) fail(`the lambda parameter ${name} is given twice`);
      if (isVariadic && index === fixed && typeOf(cell.value) !== 'list') fail(`the argument ${name} must be a list`);
      bound.set(name, cell);
    }
    return bound;
  }

  #tooFew(found: number): string {
    const optional = this.parts.parameters.filter(({ fallback }) => fallback).length || Number(this.parts.isVariadic);
    if (optional === 0) return `expected ${this.arity} arguments, but found ${found}`;
    return `expected at least ${this.arity - optional} arguments (${optional} optional), but found ${found}`;
  }
}

export function requireLambda(value: Outcome, user: string): Lambda {
  return value instanceof Lambda ? value : fail(`${user} needs a lambda, but got ${describe(value)}`);
}
