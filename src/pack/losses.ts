import { byIdentity, describeElement } from '../descriptor/identity.js';
import type { Descriptor, Element, Label } from '../descriptor/model.js';

/** What a stored version has that its replacement lacks. What merely changes is what packing again is for. */
export function lossesBetween(stored: Descriptor, coming: Descriptor): string[] {
  const lostLabels = (owner: string, old: readonly Label[] = [], kept: readonly Label[] = []): string[] =>
    old.filter(({ name }) => !kept.some((label) => label.name === name)).map(({ name }) => `label "${name}"${owner}`);
  const lostElements = (kind: string, old: readonly Element[], kept: readonly Element[]): string[] => {
    const counterparts = byIdentity(kept);
    return [...byIdentity(old)].flatMap(([key, element]) => {
      const [name, counterpart] = [describeElement(kind, element), counterparts.get(key)];
      return counterpart ? lostLabels(` of ${name}`, element.labels, counterpart.labels) : name;
    });
  };
  return [
    ...lostElements('resource', stored.resources, coming.resources),
    ...lostElements('source', stored.sources, coming.sources),
    ...lostElements('reference', stored.references, coming.references),
    ...lostLabels('', stored.labels, coming.labels),
    ...lostLabels(' of the provider', stored.provider.labels, coming.provider.labels),
    ...stored.signatures.filter((old) => !coming.signatures.includes(old)).map(({ name }) => `signature "${name}"`),
  ];
}
