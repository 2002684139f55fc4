import { cellAt, force, formatSteps, stepInto, type Step } from './cells.js';
import { Template } from './code.js';
import { Failure } from './failure.js';
import { stepsOf, type Site, type Trail } from './site.js';
import type { MergeSyntax } from './syntax/tree.js';
import { finish, type Eval } from './trampoline.js';
import { Cell, Flag, type Outcome } from './values.js';

// Stubs are evaluated in full before the document that they serve, so looking into one never waits.

export function isDefault({ flags }: Cell): boolean {
  return (flags & (Flag.default | Flag.inject)) === Flag.default;
}

export function isInjected({ flags }: Cell): boolean {
  return (flags & (Flag.default | Flag.inject)) !== 0;
}

/** The one that counts among the stubs' nodes at a path. */
export function strongest(stubs: readonly Cell[]): Cell | undefined {
  return stubs.find(({ flags }) => (flags & (Flag.implied | Flag.default)) !== Flag.implied);
}

export function below(site: Site, step: Trail['step'], stubs = site.stubs): Site {
  return {
    ...site,
    path: { parent: site.path, step },
    stubPath: { parent: site.stubPath, step },
    stubs:
      stubs.length === 0 || typeof step === 'function'
        ? []
        : stubs.flatMap(({ value }) => finish(stepInto(value, step)) ?? []),
  };
}

function stubsAt(site: Site, path: readonly Step[]): Cell[] {
  return site.document.stubs.flatMap((root) => finish(cellAt(root, path)) ?? []);
}

/** The site for what lies below a node whose `merge` named another path. */
export function redirected(site: Site, path: readonly Step[] | 'none' | undefined): Site {
  if (path === undefined) return site;
  if (path === 'none') return { ...site, stubs: [] };
  const stubPath = path.reduce<Trail | undefined>((parent, step) => ({ parent, step }), undefined);
  return { ...site, stubPath, stubs: stubsAt(site, path) };
}

export function* requireStub(site: Site, path?: readonly Step[]): Eval<Cell> {
  const stub = strongest(path ? stubsAt(site, path) : site.stubs);
  if (stub) return stub;
  throw new Failure(`'${formatSteps(path ?? (yield* stepsOf(site.stubPath)))}' not found in any stub`);
}

export function* evaluateMerge({ path, option, key }: MergeSyntax, site: Site): Eval<Outcome> {
  const { notes } = site;
  notes.key = key ?? notes.key;
  notes.redirect = path ?? notes.redirect;
  if (path === 'none') return null;
  notes.fetched = yield* requireStub(site, path);
  notes.replaces = option === 'replace';
  return notes.fetched.value;
}

/** Gives a cell the value and the flags of a stub's node. A `&dynamic` one is evaluated anew. */
export function* takeOver(stub: Cell, cell: Cell, site: Site): Eval<Outcome> {
  cell.flags |= stub.flags;
  const template = stub.template ?? stub.value;
  if (!(stub.flags & Flag.dynamic && template instanceof Template)) return yield* force(stub);
  cell.template = template;
  return yield* template.instantiate(site);
}

/** A field that a stub adds to the document. */
export function injected(stub: Cell, site: Site): Cell {
  const cell = Cell.lazy(stub.place, (self) => takeOver(stub, self, site));
  cell.flags = Flag.inject;
  return cell;
}
