// Finds the places where a manifest, a values file or a chart's template names an image.
import { isMap, isScalar, type ParsedNode } from 'yaml';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { pullName } from '../image-location.js';
import { tryParseImage } from '../image-name.js';
import { addAfter, endOfLine, isBlockScalar, replaceValue, type Slot, type Splice } from '../yaml/edit.js';
import { slotAt, slotsOf } from '../yaml/value-path.js';
import { readSplitName, type Pinning } from './split-name.js';

export interface Mention {
  readonly written: string;
  readonly image: ImageReference;
  readonly offset: number;
  /** It stands where only an image can, rather than just looking like one. */
  readonly isCertain: boolean;
  readonly isSplit: boolean;
  /** `undefined` if this place cannot express the new address. */
  redirect(image: ImageReference, pinning: Pinning): Promise<Redirection | undefined>;
}

interface Redirection {
  /** The image as this place then names it. */
  readonly name: string;
  readonly splices: Splice[];
}

interface YamlContext {
  readonly text: string;
  /** What a chart's empty `tag` stands for. */
  readonly appVersion: string | undefined;
  readonly isKustomization: boolean;
}

/** An escape, or a run of the characters of an image name. */
const WORD = /\\.|[\w./:@-]+/g;
const AFTER_IMAGE_KEY = /image["']?[:=][ \t]*(?:&\S+[ \t]+)?["']?$/i;
/** How far before a word its key is looked for. A line may hold megabytes of JSON. */
const KEY_REACH = 120;
/** Far above what a registry takes. Longer text is data, and not worth parsing. */
const LONGEST_IMAGE = 1024;
const COMMENT = /(?:^|[ \t])#.*|\{\{-?\s*\/\*[^]*?\*\/\s*-?\}\}/gm;

/** For text that is not YAML until Helm has rendered it. */
export function mentionsInTemplate(text: string): Mention[] {
  return mentionsBetween(withBlankComments(text), 0, text.length);
}

export function withBlankComments(template: string): string {
  return template.replace(COMMENT, (comment) => comment.replace(/[^\n]/g, ' '));
}

export function mentionsInYaml(node: ParsedNode, context: YamlContext, owner = ''): Mention[] {
  const split = isMap(node) ? splitMention(node, context, owner) : undefined;
  const inner = slotsOf(node)
    .filter((slot) => !split?.parts.includes(slot.node))
    .flatMap((slot) =>
      isScalar(slot.node)
        ? mentionsInScalar(context.text, slot)
        : mentionsInYaml(slot.node, context, isScalar(slot.key) ? slot.key.source : owner),
    );
  return split ? [split, ...inner] : inner;
}

function mentionsInScalar(text: string, slot: Slot): Mention[] {
  const { node, key } = slot;
  const [start, end] = node.range;
  const isImageKey = isScalar(key) && /image$/i.test(key.source);
  const replace = (name: string): Splice[] => replaceValue(text, slot, name);
  const whole = isScalar(node) ? wordMention(node.source.trim(), start, isImageKey, replace) : undefined;
  if (whole) return [whole];
  return mentionsBetween(text, isBlockScalar(node) ? endOfLine(text, start) : start, end);
}

function mentionsBetween(text: string, start: number, end: number): Mention[] {
  return Array.from(text.slice(start, end).matchAll(WORD)).flatMap(({ 0: word, index }) => {
    const [from, to] = [start + index, start + index + word.length];
    const isComputed = /[$})]/.test(text[from - 1] ?? '') || /[${]/.test(text[to] ?? '');
    const before = text.slice(Math.max(0, from - KEY_REACH), from);
    const replace = (name: string): Splice[] => [{ start: from, end: to, text: name }];
    return isComputed ? [] : (wordMention(word, from, AFTER_IMAGE_KEY.test(before), replace) ?? []);
  });
}

/** Away from an image key it takes a path and a tag or digest to count: `redis:6379` is an address. */
function wordMention(
  word: string,
  offset: number,
  isCertain: boolean,
  replace: (name: string) => Splice[],
): Mention | undefined {
  if (word.length > LONGEST_IMAGE) return undefined;
  if (isCertain ? typeof resolvePlainScalar(word, 'core') !== 'string' : !/\/.*[:@]/.test(word)) return undefined;
  const scheme = /^(?:docker|oci):\/\//.exec(word)?.[0] ?? '';
  const image = tryParseImage(word.slice(scheme.length));
  if (!image || !(isCertain || image.tag || image.digest)) return undefined;
  const redirect = async (target: ImageReference): Promise<Redirection> => {
    const name = scheme + pullName(target);
    return { name, splices: name === word ? [] : replace(name) };
  };
  return { written: word, image, offset, isCertain, isSplit: false, redirect };
}

function splitMention(
  map: ParsedNode,
  { text, ...context }: YamlContext,
  owner: string,
): (Mention & { readonly parts: readonly unknown[] }) | undefined {
  const field = (key: string): string | undefined => {
    const node = slotAt(map, key)?.node;
    if (!isScalar(node)) return undefined;
    return node.type === 'PLAIN' && resolvePlainScalar(node.source, 'core') === null ? '' : node.source;
  };
  const split = readSplitName(field, { ...context, owner });
  const name = split && slotAt(map, split.nameKey);
  if (!split || !name) return undefined;
  const redirect = async (target: ImageReference, pinning: Pinning): Promise<Redirection | undefined> => {
    const redirection = await split.redirect(target, pinning);
    const set = ([key, value]: readonly [string, string]): Splice[] => {
      const slot = slotAt(map, key);
      return slot ? replaceValue(text, slot, value) : [addAfter(text, name, key, value)];
    };
    return redirection && { name: redirection.name, splices: redirection.values.flatMap(set) };
  };
  const { written, image } = split;
  const parts = split.keys.map((key) => slotAt(map, key)?.node).filter((node) => isScalar(node));
  return { written, image, offset: name.node.range[0], isCertain: true, isSplit: true, redirect, parts };
}
