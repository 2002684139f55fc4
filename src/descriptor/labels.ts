import { sameJson } from '../base/json.js';
import { describeElement } from './identity.js';
import type { Descriptor, Label } from './model.js';
import { labelAsV4 } from './normalise.js';

interface SignedLabel {
  readonly label: Label;
  readonly place: string;
  readonly isOnReference: boolean;
}

/** All labels of references are signed, whatever they say. */
export function signedLabelsOf(descriptor: Descriptor): SignedLabel[] {
  const of = (owner: string, labels: readonly Label[] = [], isOnReference = false): SignedLabel[] =>
    labels
      .filter(({ signing }) => signing || isOnReference)
      .map((label) => ({ label, isOnReference, place: `label "${label.name}" of ${owner}` }));
  return [
    ...of('the component', descriptor.labels),
    ...of('the provider', descriptor.provider.labels),
    ...descriptor.resources.flatMap((resource) => of(describeElement('resource', resource), resource.labels)),
    ...descriptor.sources.flatMap((source) => of(describeElement('source', source), source.labels)),
    ...descriptor.references.flatMap((reference) =>
      of(describeElement('reference', reference), reference.labels, true),
    ),
  ];
}

/** What makes the two OCM CLIs compute different digests for a descriptor. */
export function disputedLabels(descriptor: Descriptor): string[] {
  return signedLabelsOf(descriptor).flatMap(({ label, place, isOnReference }) => {
    if (label.version) return `${place} has a "version"`;
    if (isOnReference && label.merge) return `${place} has a "merge"`;
    return label.value === null || !sameJson(label.value, labelAsV4(label).value) ? `${place} holds a null` : [];
  });
}
