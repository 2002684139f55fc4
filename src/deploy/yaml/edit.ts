// Changes values in YAML or JSON text by cutting and inserting, so that every other byte stays.
import {
  isCollection,
  isMap,
  isScalar,
  isSeq,
  parseAllDocuments,
  type Document,
  type ParsedNode,
  type YAMLError,
} from 'yaml';
import { definedEntries, isObject, sameJson, type Json } from '../../base/json.js';
import { repairYaml } from '../../base/yaml/repair.js';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import { stringifyYaml } from '../../base/yaml/writer.js';

/** Where a value stands. `key` is absent in a list. */
export interface Slot {
  readonly node: ParsedNode;
  readonly parent: ParsedNode;
  readonly key?: ParsedNode;
}

export interface Splice {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const INDENT = 2;

export function parseForEditing(text: string): Document.Parsed[] {
  const parse = (of: string): Document.Parsed[] =>
    parseAllDocuments(of, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const errorOf = (documents: Document.Parsed[]): YAMLError | undefined => documents.flatMap(({ errors }) => errors)[0];
  const documents = parse(text);
  // A template's braces are no sloppy map.
  if (!errorOf(documents) || /^[^#"'\n]*\{\{/m.test(text)) return documents;
  return parse(repairYaml(text, { errorIn: (mended) => errorOf(parse(mended)), keepsOffsets: true }));
}

/** The splices must not overlap. */
export function applySplices(text: string, splices: readonly Splice[]): string {
  let [result, position] = ['', 0];
  for (const splice of splices.toSorted((a, b) => a.start - b.start)) {
    result += text.slice(position, splice.start) + splice.text;
    position = splice.end;
  }
  return result + text.slice(position);
}

/** Puts one value in the place of another, in the style of its surroundings. */
export function replaceValue(text: string, slot: Slot, value: Json): Splice[] {
  const { node, parent, key } = slot;
  if (holds(node, value)) return [];
  const [start, end] = [node.range[0], endOf(text, node)];
  const inFlow = isCollection(parent) && parent.flow === true;
  const needsLines = !inFlow && (Array.isArray(value) || isObject(value)) && Object.keys(value).length > 0;
  const splices = withoutTag(text, node);
  // A comment after the "|" of a block scalar lies inside its range.
  const comment = isBlockScalar(node) ? (/^\S+([ \t]+#.*)/.exec(text.slice(start, end))?.[1] ?? '') : '';
  const lines = (column: number): string => stringifyYaml(value).trimEnd().replaceAll('\n', newLine(text, column));

  if (isCollection(node) && !node.flow) {
    // A list may stand as far left as its key, and nothing else may.
    const column = columnOf(text, start);
    const isTooFarLeft = key && column <= marginOf(text, key) && !(needsLines && Array.isArray(value));
    const shift = isTooFarLeft ? INDENT : 0;
    return [...splices, { start, end, text: ' '.repeat(shift) + lines(column + shift) }];
  }
  if (needsLines && key) {
    const column = marginOf(text, key) + INDENT;
    const lineEnd = endOfLine(text, end);
    const from = start === end || splices.length > 0 ? start : beforeBlanks(text, start);
    return [
      ...splices,
      { start: from, end, text: comment },
      { start: lineEnd, end: lineEnd, text: newLine(text, column) + lines(column) },
    ];
  }
  const written = inStyleOf(node, value, inFlow);
  // An empty value has no room of its own.
  const before = start === end && !/[ \t]/.test(text[start - 1] ?? '') ? ' ' : '';
  const after = start === end && text[end] === '#' ? ' ' : '';
  return [...splices, { start, end, text: before + written + after + comment }];
}

/** Adds a key to a map, after one that it has. */
export function addAfter(text: string, { node, parent, key = node }: Slot, name: string, value: Json): Splice {
  const end = endOf(text, node);
  if (isCollection(parent) && parent.flow) return { start: end, end, text: `, ${flow(name)}: ${flow(value)}` };
  return linesAfter(text, node, marginOf(text, key), { [name]: value });
}

/** Adds to a list that has items. */
export function appendItems(text: string, list: ParsedNode, items: readonly Json[]): Splice {
  if (!isSeq<ParsedNode>(list) || !list.flow) return linesAfter(text, list, columnOf(text, list.range[0]), [...items]);
  const end = endOf(text, list.items.at(-1) ?? list);
  return { start: end, end, text: items.map((item) => `, ${flow(item)}`).join('') };
}

function linesAfter(text: string, node: ParsedNode, column: number, value: Json): Splice {
  const last = lastWithin(node);
  // The empty lines after a "|+" belong to its value.
  const keepsEmptyLines = isBlockScalar(last) && /^.\d?\+/.test(text.slice(last.range[0], last.range[1]));
  const lineEnd = endOfLine(text, keepsEmptyLines ? last.range[1] - 1 : endOf(text, node));
  const lines = `\n${stringifyYaml(value).trimEnd()}`.replaceAll('\n', newLine(text, column));
  return { start: lineEnd, end: lineEnd, text: lines };
}

export function isBlockScalar(node: ParsedNode): boolean {
  return isScalar(node) && (node.type === 'BLOCK_LITERAL' || node.type === 'BLOCK_FOLDED');
}

function lineBefore(text: string, offset: number): string {
  return text.slice(text.lastIndexOf('\n', offset - 1) + 1, offset);
}

export function endOfLine(text: string, offset: number): number {
  const lineFeed = text.indexOf('\n', offset);
  return lineFeed < 0 ? text.length : lineFeed - Number(text[lineFeed - 1] === '\r');
}

function holds(node: ParsedNode, value: Json): boolean {
  if (!isScalar(node) || node.tag) return false;
  if (node.type !== 'PLAIN') return node.source === value;
  return (['ocm', 'core'] as const).every((dialect) => sameJson(resolvePlainScalar(node.source, dialect), value));
}

/** Where the value's own text ends. The range of a block also covers the line breaks and comments after it. */
function endOf(text: string, node: ParsedNode): number {
  const [start, end] = node.range;
  if (isBlockScalar(node)) return start + text.slice(start, end).search(/(?<![ \t\r\n])[ \t\r\n]*$/);
  const last = lastWithin(node);
  // An empty value lies right before a comment, which needs the space before it.
  return last === node ? end : beforeBlanks(text, endOf(text, last));
}

/** The value that a block of maps and lists ends in. */
function lastWithin(node: ParsedNode): ParsedNode {
  if (!isCollection(node) || node.flow) return node;
  const last = isMap(node) ? (node.items.at(-1)?.value ?? node.items.at(-1)?.key) : isSeq(node) && node.items.at(-1);
  return last ? lastWithin(last) : node;
}

/** A tag such as `!!str` would change the type of the new value. */
function withoutTag(text: string, node: ParsedNode): Splice[] {
  if (!node.tag) return [];
  const tag = [...text.slice(0, node.range[0]).matchAll(/#.*|(?<=^|[\s[{,])(![^\s,\]}]*[ \t]*)/g)].findLast(
    (match) => match[1],
  );
  return tag ? [{ start: tag.index, end: tag.index + tag[0].length, text: '' }] : [];
}

function inStyleOf(node: ParsedNode, value: Json, inFlow: boolean): string {
  const style = isScalar(node) ? node.type : undefined;
  if (typeof value !== 'string' || style === 'QUOTE_DOUBLE') return flow(value);
  if (style === 'QUOTE_SINGLE' && /^[ -~]*$/.test(value)) return `'${value.replaceAll("'", "''")}'`;
  return inFlow ? flow(value) : stringifyYaml(value).trimEnd();
}

/** One line that is both JSON and YAML. */
function flow(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (isObject(value)) {
    const members = definedEntries(value).map(([key, item]) => `${flow(key)}: ${flow(item)}`);
    return `{${members.join(', ')}}`;
  }
  const written = stringifyYaml(value).trimEnd();
  return typeof value === 'string' && !written.startsWith('"') ? `"${written}"` : written;
}

function beforeBlanks(text: string, offset: number): number {
  while (text[offset - 1] === ' ' || text[offset - 1] === '\t') offset--;
  return offset;
}

function columnOf(text: string, offset: number): number {
  return lineBefore(text, offset).length;
}

/** The column of the map that a key is in. An anchor, a tag or a "?" may stand between that and the key. */
function marginOf(text: string, key: ParsedNode): number {
  return /^ *(?:[-:] +)*/.exec(lineBefore(text, key.range[0]))?.[0].length ?? 0;
}

function newLine(text: string, column: number): string {
  return (text.includes('\r\n') ? '\r\n' : '\n') + ' '.repeat(column);
}
