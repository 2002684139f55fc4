import { compareText, stableJson } from '../base/json.js';
import type { Element } from './model.js';

export type Identity = Readonly<Record<string, string>>;

function nameAndExtras({ name, extraIdentity }: Element): Identity {
  return { ...extraIdentity, name };
}

/** What tells each element of a list from the others. The version joins in only where the rest is the same. */
export function identitiesOf(elements: readonly Element[]): Identity[] {
  const keys = elements.map((element) => stableJson(nameAndExtras(element)));
  const counts = new Map<string, number>();
  for (const key of keys) counts.set(key, (counts.get(key) ?? 0) + 1);
  return elements.map((element, index) => {
    const clashes = (counts.get(keys[index] ?? '') ?? 0) > 1;
    return clashes ? { version: element.version, ...nameAndExtras(element) } : nameAndExtras(element);
  });
}

/** Elements under a key that is equal for the same element of another copy of the list. */
export function byIdentity<T extends Element>(elements: readonly T[]): Map<string, T> {
  const identities = identitiesOf(elements);
  return new Map(elements.map((element, index) => [stableJson(identities[index]), element]));
}

/** Whether the element has every attribute of the selector; `version` may always be among them. */
export function matchesIdentity(element: Element, selector: Identity): boolean {
  const attributes: Identity = { version: element.version, ...nameAndExtras(element) };
  return Object.entries(selector).every(([key, value]) => attributes[key] === value);
}

/** `arch=arm64,os=linux`: everything but the name, sorted. */
export function formatExtras({ name, ...extras }: Identity): string {
  return Object.entries(extras)
    .sort(([a], [b]) => compareText(a, b))
    .map(([key, value]) => `${key}=${value}`)
    .join(',');
}

/** `resource "cli" (arch=arm64,os=linux)` */
export function describeElement(kind: string, element: Element): string {
  const extras = formatExtras(nameAndExtras(element));
  return `${kind} ${JSON.stringify(element.name)}${extras ? ` (${extras})` : ''}`;
}
