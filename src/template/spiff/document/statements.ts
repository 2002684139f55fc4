import { shorten } from '../../../base/secrets.js';
import { Failure, locate } from '../failure.js';
import type { MergeNotes, Site } from '../site.js';
import type { Expression, Statement } from '../syntax/tree.js';
import { Flag, type Cell, type Outcome } from '../values.js';

export const MERGE_KEYS = ['<<', '<<<'];

/** How a node is built from what was written. */
export interface Mode {
  /** What was written is already a result, and is gone through only for the stubs' sake. */
  readonly isData?: boolean;
  /** A stub's value replaces it. That holds for fields, but not for a list's entries. */
  readonly yieldsToStub?: boolean;
  /** It is a template that is being instantiated. */
  readonly isInstance?: boolean;
}

/** Makes a node that is evaluated on demand. Its site is asked for only then. */
export type Build = (written: Cell, site: () => Site, mode: Mode) => Cell;

/** The expression in a string, if it holds one. */
export function statementIn(text: Outcome, at: Cell, site: Site): Statement | undefined {
  if (typeof text !== 'string' || !text.includes('((')) return undefined;
  const { session } = site;
  const embedded = session.read(text);
  const isWritten = at.isWritten && at.value === text;
  if (embedded.kind === 'text') {
    if (embedded.ignored && isWritten) {
      const cure = 'If that is meant, write ((! to say so.';
      const excerpt = locate(at.place)?.excerpt === undefined ? 'a string' : JSON.stringify(shorten(text, 60));
      session.host.warn(`${excerpt} is left as it is: ${embedded.ignored.message}. ${cure}`, locate(at.place));
    }
    return undefined;
  }
  if (!isWritten && embedded.sources.some((source) => session.isData(source))) return undefined;
  if (embedded.kind === 'code') return embedded.statement;
  throw new Failure(embedded.problem.message).at({ place: at.place, text }, embedded.problem.offset);
}

/** The site for the expression of one node. */
export function siteFor(text: Outcome, at: Cell, site: Site): Site {
  const notes: MergeNotes = {};
  return { ...site, origin: { place: at.place, text: typeof text === 'string' ? text : '' }, notes };
}

export function isTemplate(statement: Statement | undefined): boolean {
  return statement?.markers.includes('template') ?? false;
}

export function applyMarkers({ markers, tag }: Statement, cell: Cell, site: Site): void {
  for (const marker of markers) if (Object.hasOwn(Flag, marker)) cell.flags |= Flag[marker as keyof typeof Flag];
  if (tag) site.session.tags.define(tag, cell);
}

/** `<<: (( merge ))` does nothing if no stub has the path. */
export function isOptionalMerge(expression: Expression): boolean {
  return expression.kind === 'merge' && expression.option === undefined && expression.path === undefined;
}
