import { complete, force } from '../cells.js';
import type { MergeNotes, Site } from '../site.js';
import { strongest } from '../stubs.js';
import type { Eval } from '../trampoline.js';
import { Flag, type Cell, type Outcome } from '../values.js';
import { applyMarkers, isOptionalMerge, isTemplate, siteFor, statementIn, type Build } from './statements.js';

export interface Insertion extends MergeNotes {
  readonly value: Outcome;
}

/** Evaluates what stands after `<<:` in a map or a list. Its markers go to `owner`, which is that map or list. */
export function* evaluateInsertion(written: Cell, owner: Cell, site: Site, build: Build): Eval<Insertion> {
  const statement = statementIn(written.value, written, site);
  if (!statement) return { value: yield* complete(yield* force(build(written, () => site, {}))) };
  if (!isTemplate(statement)) applyMarkers(statement, owner, site);
  const { expression } = statement;
  if (!expression) return { value: null };
  if (isOptionalMerge(expression) && !strongest(site.stubs)) {
    return { value: null, key: expression.kind === 'merge' ? expression.key : undefined };
  }
  const inner = siteFor(written.value, written, site);
  const value = yield* site.engine.evaluate(expression, inner);
  return { ...inner.notes, value, replaces: inner.notes.replaces && inner.notes.fetched?.value === value };
}

/** A map or list is temporary, or part of the state, if it is so in a stub. */
export function inheritFlags(cell: Cell, site: Site): void {
  cell.flags |= (strongest(site.stubs)?.flags ?? 0) & (Flag.temporary | Flag.state);
}
