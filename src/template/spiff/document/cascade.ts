import { complete, force } from '../cells.js';
import { asResult, asStub } from '../data.js';
import { evaluate } from '../expressions/evaluate.js';
import { Failure, isRecoverable, toInputError } from '../failure.js';
import type { Session } from '../session.js';
import { DEPTH_OF_A_DOCUMENT, withLocals, type Document, type Engine, type Site } from '../site.js';
import { bounce, finish, type Eval } from '../trampoline.js';
import { Cell, Flag, ListValue, MapValue, weightOf, type Outcome } from '../values.js';
import { builderFor, instantiate } from './nodes.js';

const MOST_PROBLEMS = 10;

export interface Written {
  readonly root: Cell;
  readonly file: string;
}

const ENGINE: Engine = {
  evaluate,
  instantiate,
  *cascade(written, stubs, outer) {
    const { file } = outer.document;
    const run = (node: Cell, later: readonly Cell[]): Eval<Outcome> => {
      const site = rootSite(
        outer.session,
        { stubs: later, outer: outer.document, file },
        withLocals(outer, [], { depth: DEPTH_OF_A_DOCUMENT }),
      );
      return bounce(instantiate(node, site));
    };
    const prepared: Cell[] = [];
    for (const stub of stubs.toReversed()) {
      const value = yield* run(stub, [...prepared]);
      outer.session.spend(weightOf(value) >> 4);
      prepared.unshift(new Cell(asStub(value)));
    }
    return asResult(yield* run(written, prepared), outer.session);
  },
};

function rootSite(session: Session, document: Document, outer?: Site): Site {
  return {
    engine: ENGINE,
    session,
    document,
    frame: outer?.frame,
    locals: outer?.locals ?? new Map(),
    path: undefined,
    stubPath: undefined,
    stubs: document.stubs,
    callDepth: outer?.callDepth ?? 0,
    origin: outer?.origin ?? { place: undefined, text: '' },
    notes: {},
  };
}

/** Evaluates the stubs, last to first and each against the later ones, and then the documents against them all. */
export function evaluateAll(documents: readonly Written[], stubs: readonly Written[], session: Session): Cell[] {
  const prepared: Cell[] = [];
  for (const stub of stubs.toReversed()) {
    prepared.unshift(new Cell(asStub(evaluateDocument(stub, [...prepared], session).value)));
    session.tags.endStub();
  }
  return documents.flatMap((document) => {
    const { value, place, flags } = evaluateDocument(document, prepared, session);
    const result = new Cell(asResult(value, session), place);
    session.tags.endDocument(result);
    return value === undefined || flags & (Flag.temporary | Flag.local) ? [] : [result];
  });
}

function evaluateDocument({ root, file }: Written, stubs: readonly Cell[], session: Session): Cell {
  session.allowFor(root);
  const site = rootSite(session, { stubs, file });
  const cell = builderFor(site)(root, () => site, {});
  const failures = new Set<Failure>();
  finish(check(cell, failures));
  if (failures.size > 0) throw toInputError([...failures]);
  return cell;
}

/** Goes on past a failed node, so that one run shows all mistakes. */
function* check(cell: Cell, failures: Set<Failure>): Eval<void> {
  try {
    const value = yield* force(cell);
    if (!(value instanceof MapValue || value instanceof ListValue) || value.isComplete) return;
    for (const inner of value.cells.values()) if (failures.size < MOST_PROBLEMS) yield* bounce(check(inner, failures));
    if (failures.size === 0) yield* complete(value);
  } catch (error) {
    if (error instanceof Failure && !error.origin) error.place ??= cell.place;
    if (!isRecoverable(error)) throw error;
    failures.add(error);
  }
}
