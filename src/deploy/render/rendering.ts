// Rendered objects as a flat list of texts, each under a key that is the same in the next rendering.
import { definedEntries, formatPath, isObject, type Json, type JsonPath } from '../../base/json.js';
import { tryParseYaml } from './lenient-yaml.js';

export interface RenderedObject {
  /** Holds no name, since a chart may make names at random. */
  readonly id: string;
  /** Such as `Deployment/web`. */
  readonly title: string;
  readonly kind: string;
  /** The template or file that it comes from, if that is known. */
  readonly source: string;
  /** Helm creates it only for `helm test`. */
  readonly isTest: boolean;
  /** The document as it was rendered. */
  readonly text: string;
  /** With Secrets decoded, and embedded YAML or JSON read if it speaks of images. */
  readonly value: Json;
  readonly fields: readonly Field[];
}

export interface Field {
  readonly key: string;
  readonly object: RenderedObject;
  readonly path: JsonPath;
  readonly text: string;
}

export type Rendering = ReadonlyMap<string, Field>;

export const CRD = 'CustomResourceDefinition';

/** The characters of an image name. An escape is a word of its own, so that `\n` does not cling to the next. */
const WORD = /(\\.|[\w./:@+-]+)/;

/** Words at the odd positions, and what lies between them at the even ones. */
export function tokensOf(text: string): string[] {
  return text.split(WORD);
}

export function keyOf(object: RenderedObject, path: JsonPath): string {
  return `${object.id} ${JSON.stringify(path)}`;
}

export function describeField({ object, path }: Field): string {
  return path.length > 0 ? `${formatPath(path)} of ${object.title}` : object.title;
}

/** Helm installs the files there as they are. */
export function isInCrdsFolder(source: string): boolean {
  return source.includes('/crds/') && !source.includes('/templates/');
}

/** Trials change few documents, so it reads each text once. */
export class RenderingReader {
  readonly #objects = new Map<string, RenderedObject>();

  /** `variant` keeps the keys apart from those of another kind of rendering. */
  read(outputs: readonly { readonly file: string; readonly text: string }[], variant = ''): Rendering {
    const fields = new Map<string, Field>();
    const counts = new Map<string, number>();
    for (const { file, text } of outputs) {
      let source = file;
      for (const document of text.split(/^---(?=\s|$)/m)) {
        source = /^\s*# Source: (.*)/.exec(document)?.[1] ?? source;
        if (!/^[ \t]*[^#\s]/m.test(document)) continue;
        const kind = /^kind: *["']?(\w+)/m.exec(document)?.[1] ?? '';
        if (kind === CRD && isInCrdsFolder(source)) continue;
        const count = counts.get(`${source} ${kind}`) ?? 0;
        counts.set(`${source} ${kind}`, count + 1);
        const id = `${variant}${source} ${kind} ${count}`;
        const object = this.#objects.get(id + document) ?? readObject(document, { id, source, kind });
        this.#objects.set(id + document, object);
        for (const field of object.fields) fields.set(field.key, field);
      }
    }
    return fields;
  }
}

function readObject(text: string, known: Pick<RenderedObject, 'id' | 'source' | 'kind'>): RenderedObject {
  // A definition is megabytes of prose, and stays one text. So does what cannot be read.
  const parsed = known.kind === CRD ? undefined : tryParseYaml(text, 'failsafe');
  const top = isObject(parsed) ? parsed : {};
  const { name, annotations } = isObject(top.metadata) ? top.metadata : {};
  const hooks = isObject(annotations) ? annotations['helm.sh/hook'] : undefined;
  const kind = typeof top.kind === 'string' ? top.kind : known.kind;
  const fields: Field[] = [];
  const object: RenderedObject = {
    ...known,
    text,
    kind,
    title: typeof name === 'string' ? `${kind}/${name}` : `${kind || 'a document'} in ${known.source}`,
    isTest: typeof hooks === 'string' && hooks.split(',').every((hook) => hook.trim().startsWith('test')),
    value: parsed === undefined ? text : opened(parsed, [], kind),
    fields,
  };
  const collect = (value: Json, path: JsonPath): void => {
    if (Array.isArray(value)) value.forEach((item, index) => collect(item, [...path, index]));
    else if (isObject(value)) for (const [key, item] of definedEntries(value)) collect(item, [...path, key]);
    else fields.push({ key: keyOf(object, path), object, path, text: String(value ?? '') });
  };
  collect(object.value, []);
  return object;
}

function opened(value: Json, path: JsonPath, kind: string): Json {
  if (Array.isArray(value)) return value.map((item, index) => opened(item, [...path, index], kind));
  if (isObject(value))
    return Object.fromEntries(definedEntries(value).map(([key, item]) => [key, opened(item, [...path, key], kind)]));
  if (typeof value !== 'string') return value;
  const isEncoded = kind === 'Secret' && path.length === 2 && path[0] === 'data';
  const decoded = isEncoded ? Buffer.from(value, 'base64').toString() : value;
  const text = decoded.includes('\uFFFD') ? value : decoded;
  const mayBeDocument = /\n|^[{[]/.test(text) && /(?:image|repository)\w*["']?:/i.test(text) && !text.includes('{{');
  const inner = mayBeDocument ? tryParseYaml(text, 'failsafe') : undefined;
  return isObject(inner) || Array.isArray(inner) ? opened(inner, path, '') : text;
}
