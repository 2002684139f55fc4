// The paths in rules. ocm-controller hands them to yq; this is the part of yq's language that names places.
import { isAlias, isMap, isScalar, isSeq, type Pair, type ParsedNode, type YAMLMap } from 'yaml';
import { InputError } from '../../base/errors.js';
import { tryParseJson } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';
import type { Slot } from './edit.js';

type PathStep = { readonly written: string } & (
  | { readonly kind: 'key'; readonly key: string }
  | { readonly kind: 'each' }
  | { readonly kind: 'select'; readonly path: readonly PathStep[]; readonly value: string }
);

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const STEP = new RegExp(
  [
    String.raw`\s*\|?\s*select\(\s*(?<selector>\.[^=]+?)\s*==\s*(?<value>${QUOTED})\s*\)`,
    String.raw`\.?\[(?:(?<index>-?\d+)|(?<bracketed>${QUOTED})|\*?)\]`,
    String.raw`(?:^|\s*\|?\s*\.)(?:(?<quoted>${QUOTED})|(?<bare>[^\s.[\]"'|()*=,]+))`,
  ].join('|'),
  'gy',
);

export function parsePath(text: string): PathStep[] {
  const unquote = (quoted: string): string => {
    const value = tryParseJson(quoted);
    return typeof value === 'string' ? value : quoted.slice(1, -1);
  };
  const steps = Array.from(text.matchAll(STEP), ({ 0: written, groups = {} }): PathStep => {
    const { selector, value = '', index, bracketed, quoted = bracketed, bare = index } = groups;
    if (selector) return { kind: 'select', written, path: parsePath(selector), value: unquote(value) };
    const key = quoted === undefined ? bare : unquote(quoted);
    return key === undefined ? { kind: 'each', written } : { kind: 'key', written, key };
  });
  const rest = text.slice(spell(steps).length);
  if (rest === '' && steps.some(({ kind }) => kind !== 'select')) return steps;
  throw new InputError(
    `the path cannot be read${rest ? ` from ${JSON.stringify(rest)} on` : ''}. Write it like spec.containers[0].image, and put a key that has dots in double quotes.`,
  );
}

function spell(steps: readonly PathStep[]): string {
  return steps.map(({ written }) => written).join('');
}

type Lookup =
  /** The top level is among `nodes`, but has no slot. */
  | { readonly slots: readonly Slot[]; readonly nodes: readonly ParsedNode[] }
  /** `depth` counts the steps that could be taken. */
  | { readonly slots?: undefined; readonly depth: number; readonly problem: string };

type Place = Pick<Slot, 'node'> & Partial<Slot>;

/** The places in one document that a path names. */
export function lookUp(root: ParsedNode | null, path: readonly PathStep[]): Lookup {
  let places: Place[] = root ? [{ node: root }] : [];
  for (const [depth, step] of path.entries()) {
    const next = places.flatMap((place) => take(step, place));
    if (next.length === 0) {
      const owner = depth === 0 ? 'the top level' : spell(path.slice(0, depth));
      return { depth, problem: `${owner} ${describeDeadEnd(step, places[0]?.node)}` };
    }
    places = next;
  }
  return {
    slots: places.filter((place): place is Slot => place.parent !== undefined),
    nodes: places.map(({ node }) => node),
  };
}

function keyOf({ key }: Pair<unknown, unknown>): string | undefined {
  return isScalar(key) ? key.source : undefined;
}

/** Its values, or its items. */
export function slotsOf(node: ParsedNode): Slot[] {
  if (isSeq<ParsedNode>(node)) return node.items.map((item) => ({ node: item, parent: node }));
  if (!isMap<ParsedNode, ParsedNode | null>(node)) return [];
  return node.items.flatMap(({ key, value }) => (value ? [{ node: value, parent: node, key }] : []));
}

/** Of two equal keys the later one counts. */
export function slotAt(node: ParsedNode, name: string): Slot | undefined {
  return slotsOf(node).findLast(({ key }) => isScalar(key) && key.source === name);
}

function take(step: PathStep, place: Place): Place[] {
  const { node } = place;
  if (step.kind === 'each') return slotsOf(node);
  if (step.kind === 'select') {
    const fits = lookUp(node, step.path).slots?.some((slot) => isScalar(slot.node) && slot.node.source === step.value);
    return fits ? [place] : [];
  }
  const slot = isSeq(node) && /^-?\d+$/.test(step.key) ? slotsOf(node).at(Number(step.key)) : slotAt(node, step.key);
  return slot ? [slot] : [];
}

function describeDeadEnd(step: PathStep, node: ParsedNode | undefined): string {
  if (step.kind === 'select') return `has nothing whose ${spell(step.path)} is ${JSON.stringify(step.value)}.`;
  if (isAlias(node)) return `is the alias *${node.source}. Address the place of the anchor &${node.source} instead.`;
  if (isSeq(node)) return `is a list of length ${node.items.length}, and has no ${step.written.replace(/^\./, '')}.`;
  if (!isMap(node)) return 'is neither a map nor a list.';
  return step.kind === 'key' ? describeMissingKey(step.key, node) : 'is empty.';
}

function describeMissingKey(key: string, map: YAMLMap): string {
  const keys = map.items.flatMap((pair) => keyOf(pair) ?? []);
  const dotted = keys.find((known) => known.startsWith(`${key}.`));
  const hint = dotted
    ? ` Put a key that has dots in double quotes: ${JSON.stringify(dotted)}.`
    : keys.includes('<<')
      ? ' If it comes from "<<", address the place of the anchor instead.'
      : suggest(key, keys);
  return `has no key ${JSON.stringify(key)}.${hint}`;
}
