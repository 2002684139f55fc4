/** `at` is the offset in the text that holds the expression. */
export type Expression = { readonly at: number } & (
  | { readonly kind: 'literal'; readonly value: null | boolean | string | bigint | number | undefined }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'root' }
  | { readonly kind: 'tagged'; readonly tag: string; readonly path: Path }
  | { readonly kind: 'chain'; readonly head: Expression; readonly links: readonly Link[] }
  | { readonly kind: 'builtin'; readonly name: string; readonly call: Call }
  | { readonly kind: 'operation'; readonly first: Expression; readonly rest: readonly Operand[] }
  | { readonly kind: 'condition'; readonly test: Expression; readonly yes: Expression; readonly no: Expression }
  | { readonly kind: 'not' | 'instance' | 'group' | 'toLambda'; readonly operand: Expression }
  | { readonly kind: 'list'; readonly items: readonly Argument[] }
  | { readonly kind: 'range'; readonly from: Expression; readonly to: Expression }
  | { readonly kind: 'map'; readonly assignments: readonly Assignment[] }
  | { readonly kind: 'scope'; readonly assignments: readonly Assignment[]; readonly body: Expression }
  | ({ readonly kind: 'lambda' } & LambdaSyntax)
  | {
      readonly kind: 'each';
      readonly action: 'map' | 'select' | 'filter';
      readonly yields: 'list' | 'map';
      readonly source: Expression;
      readonly lambda: Expression;
    }
  | { readonly kind: 'sum'; readonly source: Expression; readonly initial: Expression; readonly lambda: Expression }
  | { readonly kind: 'catch'; readonly source: Expression; readonly lambda: Expression }
  | { readonly kind: 'sync'; readonly source: Expression; readonly test: Expression; readonly result?: Expression }
  | ({ readonly kind: 'merge' } & MergeSyntax)
  | { readonly kind: 'auto' }
);

export type ExpressionOf<Kind> = Expression & { readonly kind: Kind };

export type Path = readonly (string | number)[];

export type Operator =
  '||' | '//' | 'concat' | '-or' | '-and' | '==' | '!=' | '<' | '<=' | '>' | '>=' | '+' | '-' | '*' | '/' | '%';

export interface Operand {
  readonly at: number;
  readonly operator: Operator;
  readonly operand: Expression;
}

/** What may follow a value. After a slice or `[*]`, the remaining links apply to each entry. */
export type Link = { readonly at: number } & (
  | { readonly kind: 'step'; readonly step: string | number }
  | { readonly kind: 'index'; readonly items: readonly Argument[] }
  | { readonly kind: 'slice'; readonly from: Expression | undefined; readonly to: Expression | undefined }
  | { readonly kind: 'all' }
  | ({ readonly kind: 'call' } & Call)
);

export interface Call {
  readonly items: readonly Argument[];
  /** `f*(…)` */
  readonly curries: boolean;
}

export interface Argument {
  readonly value: Expression;
  readonly name?: string;
  /** `list...` */
  readonly spreads?: boolean;
}

export interface Assignment {
  readonly key: Expression;
  readonly value: Expression;
}

export interface LambdaSyntax {
  readonly parameters: readonly { readonly name: string; readonly fallback?: Expression; readonly text: string }[];
  /** The last parameter takes all further arguments. */
  readonly isVariadic: boolean;
  readonly body: Expression;
  readonly bodyText: string;
}

export interface MergeSyntax {
  /** Where to look in the stubs instead of the node's own path. */
  readonly path?: Path | 'none';
  readonly option?: 'replace' | 'required';
  readonly key?: string;
}

/** All that stands between `((` and `))`. */
export interface Statement {
  readonly markers: readonly string[];
  readonly tag?: string;
  readonly isPreferred?: boolean;
  readonly expression: Expression | undefined;
}

/** The steps of a plain reference such as `a.b[0]`, from the root or not. */
export function plainPath(expression: Expression): Path | undefined {
  if (expression.kind === 'name') return [expression.name];
  if (expression.kind === 'root') return [];
  if (expression.kind !== 'chain') return undefined;
  const start = plainPath(expression.head);
  const steps = expression.links.flatMap((link) => (link.kind === 'step' ? [link.step] : []));
  return start && steps.length === expression.links.length ? [...start, ...steps] : undefined;
}
