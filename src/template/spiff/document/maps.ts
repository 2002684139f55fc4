import { force } from '../cells.js';
import { Failure, fail } from '../failure.js';
import type { Site } from '../site.js';
import { below, injected, isInjected, redirected, strongest } from '../stubs.js';
import type { Eval } from '../trampoline.js';
import { Cell, Flag, MapValue, Trait, describe } from '../values.js';
import { isControlKey } from './controls.js';
import { evaluateInsertion, inheritFlags } from './insertion.js';
import { MERGE_KEYS, type Build } from './statements.js';

export function mergeFieldOf(written: MapValue): Cell | undefined {
  const [first, second] = MERGE_KEYS.flatMap((key) => written.cells.get(key) ?? []);
  if (second) fail('a map takes "<<" or "<<<", not both');
  return first;
}

/** The map with its fields still waiting, and the site inside it. `undefined` if `<<: (( ~~ ))` removes it. */
export function* buildMap(
  written: MapValue,
  cell: Cell,
  outer: Site,
  build: Build,
): Eval<{ map: MapValue; site: Site } | undefined> {
  const isData = !(written.traits & Trait.code);
  const map = new MapValue();
  outer.document.root ??= map;
  let site: Site = { ...outer, frame: { names: map.cells, map, parent: outer.frame } };
  const isControl = !isData && [...written.cells.keys()].some(isControlKey);
  const addField = (key: string, field: Cell, fieldIsData: boolean): void => {
    const siteOfField = (): Site => (isControl ? { ...site, stubs: [] } : below(site, key));
    map.cells.set(key, build(field, siteOfField, { isData: fieldIsData, yieldsToStub: true }));
  };
  for (const [key, field] of written.cells) if (isData || !MERGE_KEYS.includes(key)) addField(key, field, isData);
  inheritFlags(cell, site);

  const mergeField = isData ? undefined : mergeFieldOf(written);
  const insertion = mergeField && (yield* evaluateInsertion(mergeField, cell, site, build));
  if (insertion) {
    const { value } = insertion;
    if (value === undefined) return undefined;
    site = redirected(site, insertion.redirect);
    if (insertion.replaces) map.cells.clear();
    if (value instanceof MapValue) {
      for (const [key, field] of value.cells) {
        const own = map.cells.get(key);
        if (own) map.cells.set(key, unlessRemoved(own, field));
        else if (insertion.fetched?.value === value) map.cells.set(key, field);
        else addField(key, field, !(value.traits & Trait.code));
      }
    } else if (value !== null) {
      throw Object.assign(new Failure(`"<<" inserts a map here, but got ${describe(value)}`), {
        place: mergeField?.place,
      });
    }
  }

  const stub = insertion?.fetched || insertion?.redirect === 'none' ? undefined : strongest(outer.stubs)?.value;
  for (const [key, field] of stub instanceof MapValue ? stub.cells : []) {
    if (isInjected(field) && !map.cells.has(key)) map.cells.set(key, injected(field, below(site, key)));
  }
  if (cell.flags & Flag.default) for (const [key, field] of map.cells) map.cells.set(key, implied(field));
  return { map, site };
}

/** An own field that turns out to be `~~` uncovers the inserted one. */
function unlessRemoved(own: Cell, inserted: Cell): Cell {
  return Cell.lazy(own.place, function* (cell) {
    const source = (yield* force(own)) === undefined ? inserted : own;
    return forward(source, cell);
  });
}

function implied(field: Cell): Cell {
  return Cell.lazy(field.place, function* (cell) {
    yield* force(field);
    cell.flags = Flag.implied;
    return forward(field, cell);
  });
}

function forward(source: Cell, cell: Cell): Cell['value'] {
  cell.flags |= source.flags;
  cell.template = source.template;
  return source.value;
}
