// The `images` of a kustomization, which find an image by the name that the base gives it.
import { isCollection, isMap, isScalar, isSeq, type ParsedNode } from 'yaml';
import { definedEntries } from '../../base/json.js';
import { addAfter, appendItems, applySplices, parseForEditing, replaceValue, type Splice } from '../yaml/edit.js';
import { slotAt, slotsOf } from '../yaml/value-path.js';

export type Override = { readonly name: string } & Partial<Record<'newName' | 'newTag' | 'digest', string>>;

/** Where the bases have been localized, an override would no longer find its image, and the base's would be deployed. */
export class Renames {
  readonly #renamed = new Map<string, { readonly to: string; readonly tags: Set<string | undefined> }>();
  readonly #kept = new Set<string>();

  /** Takes note of an image as it was written, and as it is now. */
  add(before: string, after: string): void {
    const [from, to] = [before, after].map((name) => name.replace(/[:@][^/]*$/, '')) as [string, string];
    if (from === to) return void this.#kept.add(from);
    const tags = this.#renamed.get(from)?.tags ?? new Set();
    this.#renamed.set(from, { to, tags: tags.add(/:([^/@]*)(?:@.*)?$/.exec(before.slice(from.length))?.[1]) });
  }

  /** Makes each override give what it gave before, from the new name. */
  follow(text: string): string {
    const twins: Override[] = [];
    const splices = entriesIn(text).flatMap((entry): Splice[] => {
      const [slot, written] = [slotAt(entry, 'name'), readOverride(entry)];
      const rename = written && this.#renamed.get(written.name);
      if (!slot || !written || !rename) return [];
      const [baseTag] = rename.tags.size === 1 && !written.digest ? rename.tags : [];
      const added = {
        newName: written.newName ? undefined : written.name,
        newTag: written.newTag ? undefined : baseTag,
      };
      if (this.#kept.has(written.name)) {
        twins.push({ ...written, ...Object.fromEntries(definedEntries(added)), name: rename.to });
        return [];
      }
      return [
        ...replaceValue(text, slot, rename.to),
        ...definedEntries(added).map(([key, value]) => addAfter(text, slot, key, value)),
      ];
    });
    return withOverrides(applySplices(text, splices), twins);
  }
}

/** They go last, where they see what the others have made. */
export function withOverrides(text: string, overrides: readonly Override[]): string {
  const top = parseForEditing(text)[0]?.contents;
  const last = top && slotsOf(top).at(-1);
  if (overrides.length === 0 || !isMap(top) || !last) return text;
  const [slot, items] = [slotAt(top, 'images'), overrides.map((override) => ({ ...override }))];
  if (!slot) return applySplices(text, [addAfter(text, last, 'images', items)]);
  const hasItems = isCollection(slot.node) && slot.node.items.length > 0;
  return applySplices(text, hasItems ? [appendItems(text, slot.node, items)] : replaceValue(text, slot, items));
}

function entriesIn(text: string): ParsedNode[] {
  const top = parseForEditing(text)[0]?.contents;
  const list = top ? slotAt(top, 'images')?.node : undefined;
  return list && isSeq(list) ? slotsOf(list).map(({ node }) => node) : [];
}

function readOverride(entry: ParsedNode): Override | undefined {
  const [name, newName, newTag, digest] = ['name', 'newName', 'newTag', 'digest'].map((key) => {
    const node = slotAt(entry, key)?.node;
    return isScalar(node) ? node.source : undefined;
  });
  return name ? { name, newName, newTag, digest } : undefined;
}
