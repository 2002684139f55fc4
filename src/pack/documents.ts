// The shapes in which files describe components: a constructor's three, and the legacy CLI's lists of elements.
import * as z from 'zod';
import type { Problem } from '../base/errors.js';
import { isObject, type Json, type JsonObject } from '../base/json.js';
import { check, closedObject } from '../base/schema.js';
import { partOf, type Located } from '../base/yaml/reader.js';
import { componentOfDescriptor } from './printed-descriptor.js';

export const ELEMENT_LISTS = ['resources', 'sources', 'references'] as const;
export type ElementList = (typeof ELEMENT_LISTS)[number];

/** A component as it is written, not yet checked. */
export interface WrittenComponent extends Located {
  /** The folder of the file that holds an element. */
  folderOf(list: string, index: number): string;
}

export interface ListedElement extends Located {
  readonly list: ElementList;
  readonly folder: string;
}

const $schema = z.string().optional();
const some = z.array(z.unknown()).min(1);

function itemsAt(document: Located, key?: string): Located[] {
  const list = key === undefined ? document : partOf(document, [key]);
  return Array.isArray(list.value) ? list.value.map((_, index) => partOf(list, [index])) : [];
}

const has = ({ value }: Located, key: string): boolean => isObject(value) && key in value;

/** With `hasBase`, any part of a component is enough. */
export function componentsIn(
  document: Located,
  folder: string,
  problems: Problem[],
  hasBase = false,
): WrittenComponent[] {
  const inFolder = (component: Located): WrittenComponent => ({
    value: component.value,
    locate: (path, part) => component.locate(path, part),
    folderOf: () => folder,
  });
  const expect = (shape: z.ZodRawShape): void =>
    void problems.push(...(check(closedObject({ $schema, ...shape }), document).problems ?? []));
  const described = componentOfDescriptor(document);
  if (described) return [inFolder(described)];
  const isBare =
    (hasBase || ['name', 'version', 'provider'].some((key) => has(document, key))) && !has(document, 'components');
  const lone = ELEMENT_LISTS.find((list) => has(document, list));
  if (has(document, 'component')) {
    expect({ component: z.unknown() });
    return [inFolder(partOf(document, ['component']))];
  }
  if (lone && !isBare && !has(document, 'components')) {
    const message = `this is a list of ${lone}, not a constructor. Give it as "${lone}", with "component" and "provider".`;
    problems.push({ message, location: document.locate([lone], 'key') });
    return [];
  }
  if (isBare) return [inFolder(document)];
  expect({ components: some });
  return itemsAt(document, 'components').map(inFolder);
}

/** A document holds one element, bare or under `resource`, or several, bare or under `resources`. */
export function elementsIn(document: Located, list: ElementList, folder: string, problems: Problem[]): ListedElement[] {
  const singular = list.slice(0, -1);
  const key = [list, singular, ...(list === 'references' ? ['componentReferences'] : [])].find((name) =>
    has(document, name),
  );
  if (key) {
    const content = key === singular ? z.unknown() : z.array(z.unknown()).nullable();
    problems.push(...(check(closedObject({ [key]: content }), document).problems ?? []));
  }
  const isOne = key === singular || (!key && !Array.isArray(document.value));
  const elements = isOne ? [partOf(document, key ? [key] : [])] : itemsAt(document, key);
  return elements.map((element) => ({ ...element, list, folder }));
}

/** The component with further elements after its own, each of which still knows its place in its file. */
export function withElements(component: WrittenComponent, elements: readonly ListedElement[]): WrittenComponent {
  if (!isObject(component.value)) return component;
  const value: JsonObject = { ...component.value };
  const places = new Map<string, ListedElement>();
  for (const element of elements) {
    const key = element.list === 'references' && value.componentReferences ? 'componentReferences' : element.list;
    const earlier: Json = value[key] ?? [];
    if (!Array.isArray(earlier)) continue;
    places.set(`${key} ${earlier.length}`, element);
    value[key] = [...earlier, element.value];
  }
  return {
    value,
    locate(path, part) {
      const element = places.get(path.slice(0, 2).join(' '));
      return element ? element.locate(path.slice(2), part) : component.locate(path, part);
    },
    folderOf: (list, index) => places.get(`${list} ${index}`)?.folder ?? component.folderOf(list, index),
  };
}
