import { complete, force } from '../cells.js';
import { Template } from '../code.js';
import { fail, isRecoverable } from '../failure.js';
import { withLocals, type Site } from '../site.js';
import { isDefault, redirected, strongest, takeOver } from '../stubs.js';
import type { Statement } from '../syntax/tree.js';
import { bounce, type Eval } from '../trampoline.js';
import { Cell, Flag, ListValue, MapValue, Trait, traitsOf, type Outcome } from '../values.js';
import { isControlKey, runControl } from './controls.js';
import { buildList, mergeEntryOf } from './lists.js';
import { buildMap, mergeFieldOf } from './maps.js';
import { applyMarkers, isTemplate, siteFor, statementIn, type Build, type Mode } from './statements.js';

/** How nodes are built for one evaluation. */
export function builderFor(site: Site): Build {
  const { session } = site;
  const hasStubs = site.document.stubs.length > 0;
  const build: Build = (written, siteOf, mode) => {
    const traits = mode.isData ? 0 : traitsOf(written.value);
    if (traits === 0 && !hasStubs) return written;
    session.spend(2);
    const cell = Cell.lazy(written.place, (self) => {
      self.flags |= written.flags;
      self.template = written.template;
      return new Node(written, self, build).compute(written.value, siteOf(), mode);
    });
    if (traits & Trait.tag) session.tags.expectIn(cell);
    return cell;
  };
  return build;
}

export function* instantiate(written: Cell, site: Site, isInstance = true): Eval<Outcome> {
  return yield* complete(yield* force(builderFor(site)(written, () => site, { isInstance })));
}

/** Works out the value of one node. */
class Node {
  readonly #written: Cell;
  readonly #cell: Cell;
  readonly #build: Build;

  constructor(written: Cell, cell: Cell, build: Build) {
    this.#written = written;
    this.#cell = cell;
    this.#build = build;
  }

  *compute(value: Outcome, site: Site, mode: Mode): Eval<Outcome> {
    if (value instanceof MapValue || value instanceof ListValue) return yield* this.#container(value, site, mode);
    const statement = mode.isData ? undefined : statementIn(value, this.#written, site);
    if (statement) return yield* this.#statement(statement, value, site, mode);
    return overridingStub(site, mode) ? yield* this.#override(value, site, mode) : value;
  }

  *#override(value: Outcome, site: Site, mode: Mode): Eval<Outcome> {
    const stub = overridingStub(site, mode);
    if (!stub) return value;
    // A default that was overridden overrides in its turn.
    if (isDefault(this.#cell)) this.#cell.flags = (this.#cell.flags | Flag.inject) & ~Flag.default;
    return yield* takeOver(stub, this.#cell, site);
  }

  *#container(value: MapValue | ListValue, site: Site, mode: Mode): Eval<Outcome> {
    const hasCode = (value.traits & Trait.code) !== 0;
    if (!hasCode && site.stubs.length === 0) return value;
    const marker = hasCode && !mode.isInstance ? templateMarkerOf(value, site) : undefined;
    if (marker) {
      applyMarkers(marker, this.#cell, site);
      return yield* this.#override(new Template(new Cell(value, this.#cell.place), site), site, mode);
    }
    if (value instanceof ListValue) return yield* buildList(value, this.#cell, site, this.#build);
    const built = yield* buildMap(value, this.#cell, site, this.#build);
    if (!built || !hasCode || ![...built.map.cells.keys()].some(isControlKey)) return built?.map;
    const result = yield* runControl(built.map, value, built.site);
    if (!(result instanceof MapValue) && overridingStub(site, mode)) return yield* this.#override(result, site, mode);
    return yield* this.compute(result, site, { isData: true });
  }

  *#statement(statement: Statement, text: Outcome, site: Site, mode: Mode): Eval<Outcome> {
    const cell = this.#cell;
    const isDefinition = isTemplate(statement) && !mode.isInstance;
    if (isDefinition || !isTemplate(statement)) applyMarkers(statement, cell, site);
    const inner = siteFor(text, this.#written, site);
    const { notes } = inner;
    let value: Outcome = null;
    try {
      if (isDefinition && !statement.expression) fail('a template needs a value, as in &template(a + 1)');
      if (isDefinition)
        value = new Template(text === this.#written.value ? this.#written : new Cell(text, cell.place), site);
      else if (statement.expression) value = yield* site.engine.evaluate(statement.expression, inner);
      cell.flags |= notes.fetched?.flags ?? 0;
      if (cell.flags & Flag.dynamic) value = yield* this.#dynamic(value, inner);
    } catch (error) {
      if (!isRecoverable(error) || !overridingStub(site, mode)) throw error;
      return yield* this.#override(null, site, mode);
    }
    const isMerged = notes.fetched !== undefined || notes.redirect !== undefined;
    const keepsStructure = statement.isPreferred && (value instanceof MapValue || value instanceof ListValue);
    if (!isMerged && !keepsStructure && overridingStub(site, mode)) return yield* this.#override(value, site, mode);
    if (notes.key !== undefined && value instanceof ListValue)
      value = Object.assign(value.concat(new ListValue().seal()), { key: notes.key });
    // What an expression yields is a part of the document like any other: it may hold expressions, and stubs apply.
    const landing = redirected(site, notes.fetched ? 'none' : notes.redirect);
    if (traitsOf(value) === 0 && landing.stubs.length === 0) return value;
    if (typeof value === 'string') site.session.spend(value.length >> 6);
    return yield* bounce(this.compute(value, typeof value === 'string' ? withLocals(landing, []) : landing, {}));
  }

  *#dynamic(value: Outcome, site: Site): Eval<Outcome> {
    if (site.notes.fetched && !(value instanceof Template)) return value;
    if (!(value instanceof Template)) fail('&dynamic needs a template');
    this.#cell.template = value;
    return yield* value.instantiate(site);
  }
}

function overridingStub(site: Site, mode: Mode): Cell | undefined {
  const stub = mode.yieldsToStub ? strongest(site.stubs) : undefined;
  return stub && !isDefault(stub) ? stub : undefined;
}

function templateMarkerOf(value: MapValue | ListValue, site: Site): Statement | undefined {
  const fields = value instanceof MapValue ? [mergeFieldOf(value)] : value.cells.map(mergeEntryOf);
  return fields.map((field) => field && statementIn(field.value, field, site)).find(isTemplate);
}
