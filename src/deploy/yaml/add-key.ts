import { isCollection, isMap, isScalar, type ParsedNode } from 'yaml';
import { addAfter, applySplices, isBlockScalar, parseForEditing, type Splice } from './edit.js';
import { lookUp, parsePath, slotAt, slotsOf } from './value-path.js';

/**
 * Gives the maps that a path ends in its last key, where they lack it, with no value yet. It takes the document that
 * `setValue` would, or else the first with such a map. Nothing above the last key is made.
 */
export function withLastKey(text: string, path: string): string {
  const steps = parsePath(path);
  const last = steps.at(-1);
  const documents = parseForEditing(text);
  if (last?.kind !== 'key' || /^\.?\[-?\d/.test(last.written) || documents.some(({ errors }) => errors.length > 0))
    return text;
  const mapsByDocument = documents.map(({ contents }) => {
    const owners = lookUp(contents, steps.slice(0, -1));
    return owners.slots ? owners.nodes.filter((node) => isMap(node)) : [];
  });
  const hasKey = (map: ParsedNode): boolean => slotAt(map, last.key) !== undefined;
  const maps = mapsByDocument.find((found) => found.some(hasKey)) ?? mapsByDocument.find((found) => found.length > 0);
  return applySplices(
    text,
    (maps ?? []).filter((map) => !hasKey(map)).map((map) => addKey(text, map, last.key)),
  );
}

function addKey(text: string, map: ParsedNode, key: string): Splice {
  const keys = isMap<ParsedNode, ParsedNode | null>(map) ? map.items.map((pair) => pair.key) : [];
  const isFlow = isCollection(map) && map.flow === true;
  // In braces, a key may stand without a value.
  const bare = keys.findLast((known) => isScalar(known) && known.source === key);
  if (bare && isFlow) return { start: bare.range[1], end: bare.range[1], text: ': null' };
  const slots = slotsOf(map);
  // Beside the other short values: a line after a block could change how that block ends.
  const isShort = (node: ParsedNode): boolean => (isCollection(node) ? node.flow === true : !isBlockScalar(node));
  const neighbour = slots.findLast(({ node }) => isShort(node)) ?? slots.at(-1);
  if (neighbour && !bare) return addAfter(text, neighbour, key, null);
  // A block of "? key" lines has no place for a value; setting it then says that the key is missing.
  if (!isFlow) return { start: 0, end: 0, text: '' };
  const inside = map.range[0] + 1;
  return { start: inside, end: inside, text: `${JSON.stringify(key)}: null${keys.length > 0 ? ', ' : ''}` };
}
