import { force, nameOf, type Step } from '../cells.js';
import type { Site } from '../site.js';
import { below, isInjected, redirected, strongest } from '../stubs.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, Trait } from '../values.js';
import { isControlKey } from './controls.js';
import { evaluateInsertion, inheritFlags, type Insertion } from './insertion.js';
import { MERGE_KEYS, type Build } from './statements.js';

const KEY_TAG = /^key:!?/;

/** The value of an entry `- <<: …`. */
export function mergeEntryOf({ value }: Cell): Cell | undefined {
  if (!(value instanceof MapValue) || value.cells.size !== 1 || !(value.traits & Trait.code)) return undefined;
  return MERGE_KEYS.map((key) => value.cells.get(key)).find(Boolean);
}

interface Entry {
  readonly written: Cell;
  readonly isData: boolean;
  /** It came from elsewhere, so stubs do not apply to it. */
  readonly isInserted?: boolean;
}

/** The list with its entries still waiting. */
export function* buildList(written: ListValue, cell: Cell, outer: Site, build: Build): Eval<ListValue> {
  const isData = !(written.traits & Trait.code);
  const list = new ListValue();
  outer.document.root ??= list;
  inheritFlags(cell, outer);
  const { cells, tagged } = isData ? { cells: written.cells, tagged: undefined } : withoutKeyTags(written.cells);
  list.key = tagged?.key ?? written.key;

  const insertions = new Map<Cell, Insertion>();
  for (const entry of isData ? [] : cells) {
    const field = mergeEntryOf(entry);
    if (field) insertions.set(entry, yield* evaluateInsertion(field, cell, outer, build));
  }
  let site = outer;
  for (const { value, key, redirect, replaces } of insertions.values()) {
    list.key = key ?? (value instanceof ListValue ? value.key : undefined) ?? list.key;
    site = redirected(site, redirect);
    if (replaces && value instanceof ListValue) return value;
  }
  const key = list.key ?? 'name';

  const ownNames = new Set(insertions.size > 0 ? cells.map((entry) => writtenName(entry, key)) : []);
  const entries: Entry[] = [];
  for (const entry of cells) {
    const inserted = insertions.get(entry)?.value;
    if (inserted instanceof ListValue) {
      for (const added of inserted.cells) {
        const name = writtenName(added, key);
        if (name !== undefined && ownNames.has(name)) continue;
        entries.push({ written: added, isData: !(inserted.traits & Trait.code), isInserted: true });
      }
    } else if (!isData && isControl(entry)) {
      const result = build(entry, () => ({ ...site, stubs: [] }), {});
      const value = yield* force(result);
      for (const added of value instanceof ListValue ? value.cells : [result])
        entries.push({ written: added, isData: true });
    } else if (!insertions.has(entry)) entries.push({ written: entry, isData });
  }

  const hasMerged = [...insertions.values()].some(({ fetched, redirect }) => fetched && !redirect);
  const names = entryNames(entries, tagged?.isPositional ? undefined : key, site, build);
  const known = site.stubs.length > 0 ? yield* names() : undefined;
  list.cells = entries.map((entry, index) => {
    const siteOfEntry = (): Site => {
      if (!known)
        return below(site, function* () {
          return (yield* names())[index] ?? index;
        });
      const name = known[index];
      // Once a stub's entries are merged in, positions no longer say which entries belong together.
      return below(site, name ?? index, entry.isInserted || (name === undefined && hasMerged) ? [] : site.stubs);
    };
    return build(entry.written, siteOfEntry, { isData: entry.isData });
  });

  const hasInserted = [...insertions.values()].some(({ value, redirect }) => value instanceof ListValue || redirect);
  const stub = hasInserted ? undefined : strongest(outer.stubs)?.value;
  if (stub instanceof ListValue) list.cells = stub.cells.filter(isInjected).concat(list.cells);
  return list;
}

function isControl({ value }: Cell): boolean {
  return value instanceof MapValue && (value.traits & Trait.code) !== 0 && [...value.cells.keys()].some(isControlKey);
}

function writtenName({ value }: Cell, key: string): string | undefined {
  const name = value instanceof MapValue ? value.get(key) : undefined;
  return typeof name === 'string' ? name : undefined;
}

/** The steps `key:name` of all entries if each has a name of its own, else none. They are worked out once. */
function entryNames(entries: readonly Entry[], key: string | undefined, site: Site, build: Build): () => Eval<Step[]> {
  let known: Step[] | undefined;
  return function* () {
    if (known || key === undefined) return known ?? [];
    // A name that asks for its own path sees the position.
    known = [];
    const names = new Set<string>();
    for (const [index, { written, isData }] of entries.entries()) {
      const name = yield* nameOf(
        build(written, () => below(site, index, []), { isData }),
        key,
      );
      if (typeof name !== 'string' || names.has(name)) return known;
      names.add(name);
    }
    return (known = [...names].map((name) => `${key}:${name}`));
  };
}

/** A field written `key:id` makes `id` the name of the entries; `key:!id` pairs them by position. */
function withoutKeyTags(written: readonly Cell[]): { cells: Cell[]; tagged?: { key: string; isPositional: boolean } } {
  let tagged: { key: string; isPositional: boolean } | undefined;
  const cells = written.map((entry) => {
    const { value } = entry;
    if (!(value instanceof MapValue && value.traits & Trait.code)) return entry;
    const tags = [...value.cells.keys()].filter((key) => KEY_TAG.test(key));
    const [tag] = tags;
    if (tag === undefined) return entry;
    tagged = { key: tag.replace(KEY_TAG, ''), isPositional: tags.length > 1 || tag.startsWith('key:!') };
    const fields = new Map([...value.cells].map(([key, field]) => [key.replace(KEY_TAG, ''), field]));
    return new Cell(new MapValue(fields).seal(), entry.place, entry.flags);
  });
  return { cells, tagged };
}
