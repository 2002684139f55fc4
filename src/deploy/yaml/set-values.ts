// Sets values in a chart's values.yaml: makes the maps on the way, and changes nothing else through an anchor.
import { isAlias, isCollection, isMap, isScalar, isSeq, visit, type Alias, type Document, type ParsedNode } from 'yaml';
import { isObject, stringifyJson, type Json, type JsonObject, type JsonPath } from '../../base/json.js';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { valueAt } from '../configure/values.js';
import { addAfter, applySplices, parseForEditing, replaceValue, type Slot, type Splice } from './edit.js';
import { slotAt, slotsOf } from './value-path.js';

export interface ValueChange {
  readonly path: JsonPath;
  readonly value: Json;
}

/** `base` with the changes. Helm replaces a list whole, so one that `base` lacks is taken from `inherited`. */
export function withChanges(base: Json | undefined, changes: readonly ValueChange[], inherited?: Json): Json {
  const whole = changes.find(({ path }) => path.length === 0);
  if (whole) return whole.value;
  const inner = (key: string | number, below: readonly ValueChange[], own: Json | undefined): Json =>
    withChanges(own, below, valueAt(inherited, [key]));
  const groups = byFirstKey(changes);
  const list = base ?? inherited;
  if (Array.isArray(list))
    return list.map((item, at) => (groups.has(at) ? inner(at, groups.get(at) ?? [], item) : item));
  const changed = Array.from(groups, ([key, below]) => [key, inner(key, below, valueAt(base, [key]))] as const);
  return { ...(isObject(base) ? base : {}), ...Object.fromEntries(changed) };
}

/** Parses once, since many sets of changes are tried on one text. */
export class ValuesText {
  readonly #text: string;
  readonly #document: Document.Parsed | undefined;
  readonly #inherited: JsonObject;
  readonly #aliases: Alias.Parsed[] = [];

  constructor(text: string, inherited: JsonObject) {
    this.#text = text;
    this.#inherited = inherited;
    this.#document = parseForEditing(text).findLast(({ contents }) => isMap(contents));
    if (this.#document)
      visit(this.#document, { Alias: (_key, alias) => void this.#aliases.push(alias as Alias.Parsed) });
  }

  with(changes: readonly ValueChange[]): string {
    const [text, top] = [this.#text, this.#document?.contents];
    if (changes.length === 0) return text;
    if (!top || slotsOf(top).length === 0) {
      const [start = text.length, end = text.length] = top?.range ?? [];
      const lines = stringifyYaml(withChanges(undefined, changes, this.#inherited));
      return `${text.slice(0, start).replace(/[^\n]$/, '$&\n')}${lines}${text.slice(end)}`;
    }
    const touched = new Set<unknown>();
    const splices = this.#descend(top, changes, this.#inherited, touched);
    const detached = this.#aliases
      .filter((alias) => !touched.has(alias) && touched.has(this.#anchorOf(alias)))
      .map((alias) => ({ start: alias.range[0], end: alias.range[1], text: stringifyJson(this.#valueOf(alias)) }));
    return applySplices(text, [...splices, ...detached]);
  }

  #descend(
    node: ParsedNode,
    changes: readonly ValueChange[],
    inherited: Json | undefined,
    touched: Set<unknown>,
  ): Splice[] {
    const [inner, added]: [Splice[], Splice[]] = [[], []];
    const slots = slotsOf(node);
    for (const [key, below] of byFirstKey(changes)) {
      const slot = typeof key === 'number' ? slots[key] : slotAt(node, key);
      const passedDown = valueAt(inherited, [key]);
      const last = slots.at(-1);
      if (slot) touched.add(slot.node);
      if (slot && slotsOf(slot.node).length > 0 && below.every(({ path }) => path.length > 0))
        inner.push(...this.#descend(slot.node, below, passedDown, touched));
      else if (slot) inner.push(...this.#replace(slot, withChanges(this.#valueOf(slot.node), below, passedDown)));
      else if (last) {
        // The key may come from "<<", and a key of its own hides all of that value.
        const merged = valueAt(this.#valueOf(node), [key]);
        const neighbour = slots.findLast((other) => isScalar(other.node)) ?? last;
        const value = withChanges(merged, below, passedDown);
        added.push(addAfter(this.#text, typeof value === 'string' ? neighbour : last, String(key), value));
      }
    }
    return [...inner, ...added];
  }

  /** A block of text keeps its form: only the lines that differ are changed. */
  #replace(slot: Slot, value: Json): Splice[] {
    const { node } = slot;
    const lines = typeof value === 'string' ? value.split('\n') : [];
    if (!isScalar(node) || node.type !== 'BLOCK_LITERAL' || lines.length !== node.source.split('\n').length)
      return replaceValue(this.#text, slot, value);
    let position = this.#text.indexOf('\n', node.range[0]);
    return node.source.split('\n').flatMap((line, index) => {
      const start = this.#text.indexOf(line, position);
      position = start + line.length;
      return line === lines[index] ? [] : [{ start, end: position, text: lines[index] ?? '' }];
    });
  }

  #anchorOf(alias: Alias): ParsedNode | undefined {
    return this.#document && (alias.resolve(this.#document) as ParsedNode | undefined);
  }

  /** As Helm reads it. */
  #valueOf(node: ParsedNode | undefined): Json {
    if (isAlias(node)) return this.#valueOf(this.#anchorOf(node));
    if (isScalar(node))
      return node.type === 'PLAIN' && !node.tag ? resolvePlainScalar(node.source, 'ocm') : node.source;
    if (!isCollection(node)) return null;
    const entries = slotsOf(node).map(
      ({ key, node: item }) => [isScalar(key) ? key.source : '', this.#valueOf(item)] as const,
    );
    if (isSeq(node)) return entries.map(([, item]) => item);
    const merged = entries.flatMap(([key, item]) => (key === '<<' ? [item].flat().filter(isObject).reverse() : []));
    return Object.fromEntries([
      ...merged.flatMap((map) => Object.entries(map)),
      ...entries.filter(([key]) => key !== '<<'),
    ]);
  }
}

function byFirstKey(changes: readonly ValueChange[]): Map<string | number, ValueChange[]> {
  const groups = new Map<string | number, ValueChange[]>();
  for (const { path, value } of changes) {
    const [first = '', ...rest] = path;
    groups.set(first, [...(groups.get(first) ?? []), { path: rest, value }]);
  }
  return groups;
}
