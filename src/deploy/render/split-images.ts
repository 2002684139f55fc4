// Images whose repository and tag stand apart: in the keys of a custom resource, in variables or in flags.
import { definedEntries, isObject, type Json, type JsonPath } from '../../base/json.js';
import { keyOf, tokensOf, type RenderedObject } from './rendering.js';

/** A word of a field, or without `token` all of it, and what joins it to the part before. */
export interface Part {
  readonly key: string;
  readonly token?: number;
  readonly glue: string;
  /** It is called a version, so something may read it as one, and it has to stay. */
  readonly isVersion?: boolean;
}

interface Setting extends Omit<Part, 'glue'> {
  /** In lower case, without dashes and the like. */
  readonly name: string;
  readonly text: string;
}

export function splitImagesIn(object: RenderedObject): Part[][] {
  const visit = (value: Json, path: JsonPath): Part[][] => {
    const items = Array.isArray(value) ? [...value.entries()] : isObject(value) ? definedEntries(value) : [];
    if (items.length === 0 || path.at(-1) === 'labels') return [];
    const isContainer = /containers$/i.test(String(path.at(-2)));
    const settings = items.flatMap(([key, item]) => (isContainer ? [] : settingAt(object, [...path, key], item)));
    const isImageMap = /image/i.test(String(path.findLast((key) => typeof key === 'string')));
    return [...pair(settings, isImageMap), ...items.flatMap(([key, item]) => visit(item, [...path, key]))];
  };
  return visit(object.value, []);
}

function settingAt(object: RenderedObject, path: JsonPath, value: Json): Setting[] {
  const setting = (name: string, text: string, at: JsonPath, token?: number): Setting[] =>
    text ? [{ name: name.toLowerCase().replace(/[^a-z\d]/g, ''), text, key: keyOf(object, at), token }] : [];
  const key = path.at(-1);
  if (typeof key === 'string') return typeof value === 'string' ? setting(key, value, path) : [];
  if (isObject(value) && typeof value.name === 'string' && typeof value.value === 'string')
    return setting(value.name, value.value, [...path, 'value']);
  const [, flag = '', sign, word = '', ...rest] = typeof value === 'string' ? tokensOf(value) : [];
  return flag.startsWith('-') && sign === '=' && rest.join('') === '' ? setting(flag, word, path, 3) : [];
}

function pair(settings: readonly Setting[], isImageMap: boolean): Part[][] {
  const taken = new Set<Setting>();
  const candidates = settings.filter(
    ({ name, text }) =>
      (/(?:image|imagename|repository|repo)$/.test(name) || (isImageMap && name === 'name')) &&
      !/[:@][^/]*$|\s|:\/\//.test(text),
  );
  // Beside an "image", a "repository" is only the start of the name.
  const ordered = candidates.toSorted((a, b) => Number(/repo/.test(a.name)) - Number(/repo/.test(b.name)));
  return ordered.flatMap((main): Part[][] => {
    const stem = main.name.replace(/(?:image)?(?:repository|repo|name)?$/, '');
    const find = (...ends: string[]): Setting | undefined =>
      ends
        .flatMap((end) => [`${stem}image${end}`, stem + end])
        .map((wanted) => settings.find((other) => other.name === wanted && other !== main))
        .find(Boolean);
    const speaksOfImage = isImageMap || main.name.includes('image');
    const [tag, digest] = [speaksOfImage ? find('tag', 'version') : find('tag'), find('digest')];
    if (taken.has(main) || !(tag ?? digest) || !(speaksOfImage || main.text.includes('/'))) return [];
    const hasHost = /^[^/]*[.:][^/]*\//.test(main.text);
    const prefix = hasHost ? undefined : find('registry', 'repository', 'hub');
    if (prefix) taken.add(prefix);
    const part = (setting: Setting | undefined, glue: string): Part[] =>
      setting ? [{ key: setting.key, token: setting.token, glue, isVersion: setting.name.endsWith('version') }] : [];
    return [[...part(prefix, ''), ...part(main, prefix ? '/' : ''), ...part(tag, ':'), ...part(digest, '@')]];
  });
}
