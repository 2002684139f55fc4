import type { Step } from './cells.js';
import { Failure, type Origin } from './failure.js';
import type { Session } from './session.js';
import type { Expression } from './syntax/tree.js';
import type { Eval } from './trampoline.js';
import type { Cell, ListValue, MapValue, Outcome } from './values.js';

/** Lambdas that may be under way within each other. */
const DEEPEST_CALL = 20_000;

/** A template or a file counts for as many lambdas, since each adds its maps to the names in sight. */
export const DEPTH_OF_A_DOCUMENT = 20;

/** One level of the names in sight: the fields of a map, or parameters and other local names. */
export interface Frame {
  readonly names: ReadonlyMap<string, Cell>;
  readonly map?: MapValue;
  readonly parent: Frame | undefined;
}

export interface Document {
  /** Set as soon as the outermost map or list exists. */
  root?: MapValue | ListValue;
  /** Evaluated, the strongest first. */
  readonly stubs: readonly Cell[];
  /** The document whose expression called for this one. */
  readonly outer?: Document;
  readonly file: string;
}

/** A path, last step first. Naming a list's entry may take evaluation, so it is put off. */
export interface Trail {
  readonly parent: Trail | undefined;
  readonly step: Step | (() => Eval<Step>);
}

/** What `merge` did while the expression of a node was evaluated. */
export interface MergeNotes {
  /** The node of a stub that was fetched. */
  fetched?: Cell;
  replaces?: boolean;
  redirect?: readonly Step[] | 'none';
  key?: string;
}

/** Documents hold expressions, and expressions make documents. This is how each reaches the other. */
export interface Engine {
  evaluate(expression: Expression, site: Site): Eval<Outcome>;
  /** Evaluates a node as it was written, in full. Unless told otherwise, its own `&template` is passed over. */
  instantiate(written: Cell, site: Site, isInstance?: boolean): Eval<Outcome>;
  /** Evaluates a document with its stubs, as they were written. */
  cascade(written: Cell, stubs: readonly Cell[], outer: Site): Eval<Outcome>;
}

/** Where something is evaluated. */
export interface Site {
  readonly engine: Engine;
  readonly session: Session;
  readonly document: Document;
  readonly frame: Frame | undefined;
  /** All local names in sight, which is what a lambda captures. */
  readonly locals: ReadonlyMap<string, Cell>;
  readonly path: Trail | undefined;
  readonly stubPath: Trail | undefined;
  /** What the stubs have at `stubPath`. */
  readonly stubs: readonly Cell[];
  readonly callDepth: number;
  readonly origin: Origin;
  readonly notes: MergeNotes;
}

export function withLocals(
  site: Site,
  names: Iterable<readonly [string, Cell]>,
  { origin = site.origin, depth = 1 } = {},
): Site {
  if (site.callDepth >= DEEPEST_CALL) {
    throw new Failure('lambdas or templates call each other too many levels deep', 'LIMIT_EXCEEDED').withHint(
      () => ' Check that the recursion ends.',
    );
  }
  const { frame } = site;
  // Adjacent local frames become one, so that looking a name up costs no more deep in a recursion.
  const isAdjacent = frame !== undefined && frame.map === undefined;
  const locals = new Map(site.locals);
  const visible = isAdjacent && frame.names === site.locals ? locals : new Map(isAdjacent ? frame.names : []);
  for (const [name, cell] of names) {
    locals.set(name, cell);
    visible.set(name, cell);
  }
  site.session.spend(4 + (locals.size >> 1));
  const inner = { names: visible.size === locals.size ? locals : visible, parent: isAdjacent ? frame.parent : frame };
  return { ...site, frame: inner, locals, origin, callDepth: site.callDepth + depth };
}

export function* stepsOf(trail: Trail | undefined): Eval<Step[]> {
  const steps: Step[] = [];
  for (let at = trail; at; at = at.parent) steps.push(typeof at.step === 'function' ? yield* at.step() : at.step);
  return steps.reverse();
}
