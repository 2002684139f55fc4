// What the legacy CLI lets a constructor leave open.
import { definedEntries, isObject, type Json, type JsonObject } from '../base/json.js';
import type { WrittenComponent } from './documents.js';

/** `given` is for what a component leaves out, such as the version that `ocm add componentversions --version` gives. */
export function withDefaults(component: WrittenComponent, given: JsonObject): WrittenComponent {
  const { value } = component;
  if (!isObject(value)) return component;
  const fields = definedEntries(value).map(([key, field]): [string, Json] => [
    key,
    (key === 'resources' || key === 'sources') && Array.isArray(field)
      ? field.map((element) => withoutBlanks(element, key))
      : field,
  ]);
  return { ...component, value: { ...given, ...Object.fromEntries(fields) } };
}

function withoutBlanks(element: Json, list: 'resources' | 'sources'): Json {
  if (!isObject(element)) return element;
  // Content from elsewhere has a version of its own, so a blank there is an unset name and stays a mistake.
  const mayBeBlank = list === 'sources' || isObject(element.input);
  const isOpen = (key: string, field: Json): boolean =>
    key === 'version'
      ? field === '<componentversion>' || (mayBeBlank && (field ?? '') === '')
      : (key === 'input' || key === 'access') && field === null;
  return Object.fromEntries(definedEntries(element).filter(([key, field]) => !isOpen(key, field)));
}
