import { mapLimited } from '../../base/async/concurrency.js';
import { sameJson } from '../../base/json.js';
import { signedDifferences } from '../../descriptor/differences.js';
import { hashNameOf } from '../../descriptor/digests.js';
import { describeElement } from '../../descriptor/identity.js';
import { formatId, targetOf, type DigestSpec, type Reference } from '../../descriptor/model.js';
import { digestDescriptor } from '../../descriptor/normalise.js';
import { RESOURCES_AT_ONCE, usesAlgorithms, type ResourceReader } from '../resolving/digester.js';
import type { Expectation } from './handover.js';
import { changedSince, describeVersion } from '../resolving/mismatch.js';
import type { ComponentVersion } from '../repository.js';
import { asSealed, wholeDigestOf } from './seal.js';

interface Surroundings {
  readonly reader: ResourceReader;
  /** For a reference that does not itself say what was sealed: whether what it leads to fits. */
  childFits(reference: Reference, sealed: DigestSpec | undefined): Promise<boolean>;
}

/** Throws unless the version has what was sealed: the descriptor, each resource's content, and each reference. */
export async function checkSeal(
  version: ComponentVersion,
  { seal, since }: Expectation,
  surroundings: Surroundings,
): Promise<void> {
  const changed = (...differences: string[]): Error => changedSince(since, describeVersion(version), differences);
  const { resources, references } = version.descriptor;
  const comparable = asSealed(version.descriptor, seal);
  if (digestDescriptor(comparable).value !== digestDescriptor(seal.descriptor).value)
    throw changed(...signedDifferences(seal.descriptor, comparable, ['that version', 'this one']));

  await mapLimited(resources, RESOURCES_AT_ONCE, async (resource, index) => {
    const sealed = seal.contents[index];
    if (!sealed) return;
    const actual = usesAlgorithms(resource.digest, sealed)
      ? resource.digest
      : await surroundings.reader.digest(version, resource, hashNameOf(sealed.hashAlgorithm));
    if (actual?.value !== sealed.value) throw changed(`${describeElement('resource', resource)} has other content`);
  });

  await mapLimited(references, RESOURCES_AT_ONCE, async (reference, index) => {
    const sealed = seal.descriptor.references[index]?.digest;
    const below = seal.below.get(formatId(targetOf(reference)));
    const { digest } = reference;
    if (sealed ? sameJson(sealed, digest) : !below) return;
    if (digest && below && wholeDigestOf(below, digest)?.value === digest.value) return;
    if (!(await surroundings.childFits(reference, sealed)))
      throw changed(`${describeElement('reference', reference)} has another digest`);
  });
}
