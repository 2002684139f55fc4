// Finds the images in rendered objects: in containers, arguments, variables, configuration and custom resources.
import { isObject, type Json, type JsonPath } from '../../base/json.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { valueAt } from '../configure/values.js';
import { tryParseImage } from '../image-name.js';
import { CRD, tokensOf, type Field, type Rendering } from './rendering.js';
import { splitImagesIn, type Part } from './split-images.js';

/**
 * Why a text counts as an image. `pulled`: it is a container's. `named`: its key, flag or variable says so, or it can
 * hardly be anything else. `untagged`: likewise, but it has no tag, which something else may add. `possible`: it has
 * the form of one. `prose`: so it has, but in a comment, an annotation or a definition.
 */
export type Evidence = 'pulled' | 'named' | 'untagged' | 'possible' | 'prose';

export interface Sighting {
  readonly field: Field;
  /** The words that make it up. There are several if repository and tag stand apart. */
  readonly parts: readonly Part[];
  readonly written: string;
  /** `undefined` for a container whose image is malformed. */
  readonly image: ImageReference | undefined;
  readonly evidence: Evidence;
}

const SCHEME = /^(?:docker|oci):\/\//;
const IMAGE_LABEL = /image[-_.]?(?:s|name|ref|reference|ur[il]|path)?$/i;
const REGISTRY_HOST = /(?:^|[.-])(?:docker|quay|ghcr|gcr|nvcr|mcr|ecr|cr|azurecr|registry|harbor|pkg)[.-]|:\d+$/;
const PICTURE = /\.(?:png|jpe?g|gif|svg|ico|webp)$/i;
/** Far above what a registry takes. Longer text is data. */
const LONGEST_IMAGE = 1024;
/** How many tokens before a word its label and a comment sign are looked for. A line may hold megabytes of JSON. */
const REACH = 60;

export function findImages(rendering: Rendering): Sighting[] {
  const sightings: Sighting[] = [];
  for (const object of new Set(Array.from(rendering.values(), (field) => field.object))) {
    const taken = new Set<string>();
    for (const parts of object.kind === CRD ? [] : splitImagesIn(object)) {
      const [field, written] = [rendering.get(parts[0]?.key ?? ''), readParts(rendering, parts)];
      const image = written === undefined ? undefined : tryParseImage(written);
      if (!field || !written || !image) continue;
      sightings.push({ field, parts, written, image, evidence: 'named' });
      for (const { key } of parts) taken.add(key);
    }
    for (const field of object.fields) if (!taken.has(field.key)) sightings.push(...imagesIn(field));
  }
  return sightings;
}

/** What stands in the place of a sighting, in this or another rendering. */
export function readParts(rendering: Rendering, parts: readonly Part[]): string | undefined {
  const words = parts.map(({ key, token, glue }) => {
    const text = rendering.get(key)?.text;
    const word = text === undefined || token === undefined ? text?.trim() : tokensOf(text)[token];
    return word ? glue + word.replace(SCHEME, '') : word;
  });
  return words.includes(undefined) ? undefined : words.join('');
}

export function isDeployed({ evidence, field }: Sighting): boolean {
  return evidence !== 'prose' && !field.object.isTest;
}

function imagesIn(field: Field): Sighting[] {
  const { key, path, object } = field;
  const text = field.text.trim();
  if (object.kind !== CRD && isContainerImage(path)) {
    // A mesh's injector fills in "auto".
    if (text === '' || text === 'auto' || text === 'null') return [];
    return [{ field, parts: [{ key, glue: '' }], written: text, image: tryParseImage(text), evidence: 'pulled' }];
  }
  if (!/[/:]/.test(text)) return [];
  const tokens = tokensOf(field.text);
  return tokens.flatMap((word, token): Sighting[] => {
    if (token % 2 === 0 || word.length > LONGEST_IMAGE) return [];
    const isComputed = /[$})]$/.test(tokens[token - 1] ?? '') || /^[${]/.test(tokens[token + 1] ?? '');
    if (isComputed || !(/[/:]./.test(word) || tokens[token - 2] === 'image:')) return [];
    const written = word.replace(SCHEME, '');
    const image = tryParseImage(written);
    const evidence = image && evidenceFor(field, tokens, token, image);
    return evidence ? [{ field, parts: [{ key, token, glue: '' }], written, image, evidence }] : [];
  });
}

function isContainerImage(path: JsonPath): boolean {
  const [list, index, key] = path.slice(-3);
  if (path.at(-4) === 'volumes' && index === 'image' && key === 'reference') return true;
  return key === 'image' && typeof index === 'number' && /(?:containers|^steps|^sidecars)$/i.test(String(list));
}

function evidenceFor(field: Field, tokens: string[], token: number, image: ImageReference): Evidence | undefined {
  const word = tokens[token] ?? '';
  const line = tokens
    .slice(Math.max(0, token - REACH), token)
    .join('')
    .replace(/^.*\n/s, '');
  const ownLabel = /([\w.-]+)\\?["']?(?:[:=]\s*|(?<=(?:^|\s)-[\w-]+)\s+)\\?["']?$/.exec(line)?.[1];
  const labels = [ownLabel ?? '', ...(ownLabel && !/^[\d.]+$/.test(ownLabel) ? [] : labelsOf(field))];
  const isAlone = ownLabel !== undefined || !/\w\s+\w+\s/.test(field.text);
  const isNamed = isAlone && labels.some((label) => IMAGE_LABEL.test(label));
  const hasVersion = image.tag !== undefined || image.digest !== undefined;
  const isProse = field.object.kind === CRD || /(?:^|\s)(?:#|\/\/\s)/.test(line);
  const isRemark = field.path.some((key) => /^(?:annotations|labels|description)$/.test(String(key)));

  if (isProse || (isRemark && !isNamed)) return hasVersion ? 'prose' : undefined;
  if (!hasVersion) {
    if (ownLabel === 'image' && /containers:/i.test(field.text)) return 'pulled';
    return isNamed && word.includes('/') && !PICTURE.test(word) ? 'untagged' : undefined;
  }
  if (isNamed) return 'named';
  // Without a path, "redis:6379" is an address. With "oci://" it is a chart or another artifact.
  if (!word.includes('/')) return /:\d+$/.test(word) ? undefined : 'possible';
  if (word.startsWith('oci://') || /(?:^|\.)kubernetes\.io\//.test(word)) return 'possible';
  const hasHost = word.includes(`${image.host}/`);
  const isVersion = image.digest !== undefined || /^(?:v?\d+\.\d|latest$)/.test(image.tag ?? '');
  const isSetting = field.path.some((key) => /^(?:args|command|env)$/.test(String(key)));
  const isHinted = labels.some((label) => /image/i.test(label));
  const isLikely = hasHost ? isVersion || REGISTRY_HOST.test(image.host) : isVersion && isSetting;
  return isHinted || isLikely ? 'named' : 'possible';
}

/** What a value is called: its key, its variable's name, the flag before it, or the list or map of images around it. */
function labelsOf({ object, path }: Field): string[] {
  const [last, parent] = [path.at(-1), valueAt(object.value, path.slice(0, -1))];
  const text = (value: Json | undefined): string => (typeof value === 'string' ? value : '');
  const owner = String(path.at(-2) ?? '');
  if (typeof last === 'number') {
    const previous = text(Array.isArray(parent) ? parent[last - 1] : undefined);
    return [/^-[\w.-]+$/.test(previous) ? previous : owner];
  }
  if (last === 'value' && isObject(parent)) return [text(parent.name)];
  return [last ?? '', /images$/i.test(owner) ? owner : ''];
}
