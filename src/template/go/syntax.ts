// The tree of a parsed template. Every node knows its offset in the file.
import type { Callable, Value } from './values.js';

export type Operand = { readonly offset: number } & (
  | { readonly kind: 'constant'; readonly value: Value }
  | { readonly kind: 'dot' }
  | { readonly kind: 'variable'; readonly slot: number }
  | { readonly kind: 'function'; readonly name: string; readonly callable: Callable }
  | Field
  | Pipeline
);

export interface Field {
  readonly kind: 'field';
  readonly offset: number;
  readonly of: Operand;
  readonly name: string;
}

export interface Command {
  readonly head: Operand;
  readonly args: readonly Operand[];
}

export interface Pipeline {
  readonly kind: 'pipeline';
  readonly offset: number;
  /** The variables that it declares or assigns. Each declaration has a slot of its own in its template; `$` has 0. */
  readonly slots: readonly number[];
  readonly commands: readonly Command[];
}

export interface Control {
  readonly kind: 'if' | 'with' | 'range';
  readonly pipeline: Pipeline;
  readonly body: readonly Statement[];
  readonly otherwise: readonly Statement[];
}

export interface Invocation {
  readonly kind: 'template';
  readonly name: string;
  readonly pipeline: Pipeline | undefined;
}

export type Statement = { readonly offset: number } & (
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'action'; readonly pipeline: Pipeline }
  | { readonly kind: 'break' | 'continue' }
  | Control
  | Invocation
);

export interface Program {
  readonly main: readonly Statement[];
  readonly templates: ReadonlyMap<string, readonly Statement[]>;
}
