// Finds the places where a manifest, a values file or a chart's template names an image.
import { isMap, isScalar, type ParsedNode } from 'yaml';
import { resolvePlainScalar } from '../../base/yaml-scalars.js';
import { parseImageReference, type ImageReference } from '../../oci/image-reference.js';
import { pullName, qualifiedRepository } from '../image-location.js';
import { addAfter, endOfLine, isBlockScalar, replaceValue, type Slot, type Splice } from '../yaml/edit.js';
import { slotAt, slotsOf } from '../yaml/value-path.js';

export interface Mention {
  readonly written: string;
  readonly image: ImageReference;
  readonly offset: number;
  /** It stands where only an image can, rather than just looking like one. */
  readonly isCertain: boolean;
  /** `undefined` if this place cannot express the new address. */
  redirect(image: ImageReference): Redirection | undefined;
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
  const uncommented = text.replace(COMMENT, (comment) => comment.replace(/[^\n]/g, ' '));
  return mentionsBetween(uncommented, 0, text.length);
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
  const image = tryParse(word.slice(scheme.length));
  if (!image || !(isCertain || image.tag || image.digest)) return undefined;
  const redirect = (target: ImageReference): Redirection => {
    const name = scheme + pullName(target);
    return { name, splices: name === word ? [] : replace(name) };
  };
  return { written: word, image, offset, isCertain, redirect };
}

/** An image in several keys, as in a chart's values or the `images` of a kustomization. */
function splitMention(
  map: ParsedNode,
  { text, appVersion, isKustomization }: YamlContext,
  owner: string,
): (Mention & { readonly parts: readonly unknown[] }) | undefined {
  const field = (key: string): (Slot & { readonly text: string }) | undefined => {
    const slot = slotAt(map, key);
    if (!slot || !isScalar(slot.node)) return undefined;
    const { type, source } = slot.node;
    return { ...slot, text: type === 'PLAIN' && resolvePlainScalar(source, 'core') === null ? '' : source };
  };
  const isOverride = isKustomization && owner === 'images';
  const [registry, tag, digest] = [field('registry'), field(isOverride ? 'newTag' : 'tag'), field('digest')];
  const isImageMap = /image/i.test(owner);
  const nameKeys = isOverride ? ['newName', 'name'] : ['repository', ...(tag || registry ? ['image'] : [])];
  const name = [...nameKeys, ...(isImageMap && (tag || registry) ? ['name'] : [])]
    .map(field)
    .find((slot) => slot?.text);
  if (!name || /[:@][^/]*$/.test(name.text) || !(tag || isImageMap)) return undefined;

  const version = (tag?.text || (isOverride ? '' : appVersion)) ?? '';
  const written = joinName([registry?.text, name.text].filter(Boolean).join('/'), version, digest?.text);
  const image = tryParse(written);
  if (!image) return undefined;
  const redirect = (target: ImageReference): Redirection | undefined => {
    const set = (slot: Slot | undefined, value: string | undefined): Splice[] =>
      slot && value ? replaceValue(text, slot, value) : [];
    const keepsTag = image.digest !== undefined || target.tag === image.tag || (digest && target.digest);
    if (!keepsTag && !tag) return undefined;
    const newTag = keepsTag ? undefined : (target.tag ?? `${image.tag ?? 'latest'}@${target.digest}`);
    const splices = [
      // A kustomization finds the image by `name`, so that has to stay.
      ...(isOverride && !field('newName')
        ? [addAfter(text, name, 'newName', qualifiedRepository(target))]
        : set(name, registry?.text ? target.repository : qualifiedRepository(target))),
      ...set(registry?.text ? registry : undefined, target.host),
      ...set(tag, newTag),
      ...set(digest, target.digest),
    ];
    const pin = digest && (target.digest ?? digest.text);
    return { name: joinName(qualifiedRepository(target), newTag ?? version, pin), splices };
  };
  const parts = [name, registry, tag, digest, isOverride ? field('name') : undefined].map((slot) => slot?.node);
  return { written, image, offset: name.node.range[0], isCertain: true, redirect, parts };
}

/** A tag may hold the digest already. */
function joinName(repository: string, tag: string, digest: string | undefined): string {
  return repository + (tag && `:${tag}`) + (digest && !tag.includes('@') ? `@${digest}` : '');
}

function tryParse(text: string): ImageReference | undefined {
  try {
    return text.includes('://') ? undefined : parseImageReference(text);
  } catch {
    return undefined;
  }
}
