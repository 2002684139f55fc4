import type { MergeSpec } from '../config/model.js';
import { byIdentity, describeElement } from '../descriptor/identity.js';
import { formatId, type Descriptor, type DigestSpec, type Element, type Signature } from '../descriptor/model.js';
import { mergeLabels } from './merge-labels.js';

/** Each element beside its counterpart of the same identity. */
export function pairElements<T extends Element>(ours: readonly T[], theirs: readonly T[]): [T, T | undefined][] {
  const counterparts = byIdentity(theirs);
  const keys = new Map(Array.from(byIdentity(ours), ([key, element]) => [element, key]));
  return ours.map((element) => [element, counterparts.get(keys.get(element) ?? '')]);
}

/** A reference's digest may be known on one side only, since signing fills it in. That is no difference. */
export function withReferenceDigestsOf(other: Descriptor, descriptor: Descriptor): Descriptor {
  const fill = <T extends Element & { digest?: DigestSpec }>([element, counterpart]: [T, T | undefined]): T =>
    element.digest || !counterpart?.digest ? element : { ...element, digest: counterpart.digest };
  return { ...descriptor, references: pairElements(descriptor.references, other.references).map(fill) };
}

/** For two descriptors with the same signed content: the source's, with the target's unsigned data merged in. */
export function mergeUnsigned(
  inbound: Descriptor,
  local: Descriptor,
  assignments: Readonly<Record<string, MergeSpec>>,
): Descriptor {
  const id = formatId(inbound);
  const mergeElements = <T extends Element>(kind: string, ours: T[], theirs: T[]): T[] =>
    pairElements(ours, theirs).map(([element, other]) => ({
      ...element,
      labels: mergeLabels(element.labels, other?.labels, assignments, `${describeElement(kind, element)} of ${id}`),
    }));
  const names = new Set(inbound.signatures.map(({ name }) => name));
  return {
    ...inbound,
    labels: mergeLabels(inbound.labels, local.labels, assignments, id),
    provider: {
      ...inbound.provider,
      labels: mergeLabels(inbound.provider.labels, local.provider.labels, assignments, `the provider of ${id}`),
    },
    resources: mergeElements('resource', inbound.resources, local.resources),
    sources: mergeElements('source', inbound.sources, local.sources),
    signatures: [...inbound.signatures, ...local.signatures.filter(({ name }) => !names.has(name))],
    nestedDigests: inbound.nestedDigests ?? local.nestedDigests,
  };
}

/** The names under which both sides have a signature, and not the same one. */
export function replacedSignatures(inbound: Descriptor, local: Descriptor | undefined): string[] {
  const isReplaced = ({ name, signature }: Signature): boolean =>
    inbound.signatures.some((other) => other.name === name && other.signature.value !== signature.value);
  return local?.signatures.filter(isReplaced).map(({ name }) => name) ?? [];
}
