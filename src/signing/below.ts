// A signature covers the referenced versions in a form with every digest filled in, whatever they store.
import { mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { sameJson } from '../base/json.js';
import { NORMALISATION_OF, type OcmCli } from '../descriptor/clis.js';
import { formatId, targetOf, type Descriptor, type DigestSpec } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { Digester } from '../repository/resolving/digester.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import { refOf, type Resolver } from '../repository/resolving/resolver.js';

export interface Covered {
  readonly version: ComponentVersion;
  /** The form that its parent's digest stands for. */
  readonly form: Descriptor;
  readonly digest: DigestSpec;
  readonly parent: ComponentVersion;
}

/** Every version below `form` that can be found, parents first. Those in `seen` are left out, and added to it. */
export async function coveredBy(
  resolver: Resolver,
  digester: Digester,
  parent: ComponentVersion,
  { references }: Descriptor,
  seen: Set<string>,
): Promise<Covered[]> {
  const branches = await mapLimited(references, 1, async (reference): Promise<Covered[]> => {
    const { digest } = reference;
    const version = digest && (await resolver.followIfThere(parent, reference));
    if (!version || seen.has(refOf(version))) return [];
    seen.add(refOf(version));
    const form = (await digester.formWithDigest(version, digest)) ?? version.descriptor;
    return [{ version, form, digest, parent }, ...(await coveredBy(resolver, digester, version, form, seen))];
  });
  return branches.flat();
}

/**
 * The v2 CLI holds a reference against the version as it is stored. So missing digests are stored where that harms no
 * one, and what v2 will still refuse is named.
 */
export async function storeCovered(resolver: Resolver, covered: readonly Covered[], cli?: OcmCli): Promise<void> {
  const { session } = resolver;
  const left = new Set<string>();
  const gaps = new Map<ComponentRepository, Covered[]>();
  for (const each of covered) {
    const { version, parent, digest } = each;
    const { repository, descriptor } = version;
    const asV2 = { ...digest, normalisationAlgorithm: NORMALISATION_OF.v2 };
    const isFitting = fits(descriptor, asV2);
    if (cli === 'legacy' || isFitting) continue;
    const isOurs = repository === parent.repository && (repository.spec.type !== 'registry' || cli === 'v2');
    if (isOurs && !left.has(refOf(parent)) && fits(each.form, asV2) && (await isHarmless(each))) {
      gaps.set(repository, [...(gaps.get(repository) ?? []), each]);
      continue;
    }
    // Whoever chose one of the legacy CLI's own normal forms has no v2 in mind.
    if (left.size === 0 && /\/v[34]/.test(digest.normalisationAlgorithm)) {
      session.task.warn(
        `the v2 CLI will not transfer ${formatId(parent.descriptor)} recursively: ${formatId(descriptor)} does not store the digests that the signature covers. ` +
          `If it has to, set "recursive"${cli ? '' : ' or "for: v2"'}; if not, "for: legacy" ends this warning.`,
      );
    }
    left.add(refOf(version));
  }
  for (const [repository, versions] of gaps) await store(resolver, repository, versions);
}

function fits(descriptor: Descriptor, digest: DigestSpec): boolean {
  return digestDescriptor(descriptor, digest).value === digest.value;
}

/** Only gaps are filled, and no signature, and no other version in the archive, counts on those gaps. */
async function isHarmless({ version: { descriptor, repository }, form }: Covered): Promise<boolean> {
  const keeps = (stored: readonly { digest?: DigestSpec }[], filled: typeof stored): boolean =>
    stored.every(({ digest }, index) => !digest || sameJson(digest, filled[index]?.digest));
  if (!keeps(descriptor.resources, form.resources) || !keeps(descriptor.references, form.references)) return false;
  const names = repository.spec.type === 'registry' ? [] : repository.components();
  const ids = await mapLimited(names, 1, async (name) =>
    (await repository.versionsOf(name)).map((version) => ({ name, version })),
  );
  const references = (await repository.findListed(ids.flat()))
    .flatMap((other) => other.descriptor.references)
    .filter((reference) => formatId(targetOf(reference)) === formatId(descriptor));
  try {
    return [...descriptor.signatures, ...references].every(({ digest }) => !digest || fits(form, digest));
  } catch (error) {
    if (error instanceof PipelineError && error.code === 'UNSUPPORTED') return false;
    throw error;
  }
}

/** Signers of an archive take turns at all of it. */
export const WHOLE_ARCHIVE = { name: '*', version: '*' };

async function store({ session }: Resolver, repository: ComponentRepository, gaps: readonly Covered[]): Promise<void> {
  const isRegistry = repository.spec.type === 'registry';
  for (const batch of isRegistry ? gaps.map((gap) => [gap]) : [gaps]) {
    await session.exclusively(repository, (isRegistry && batch[0]?.form) || WHOLE_ARCHIVE, async () => {
      const current = await mapLimited(batch, 1, ({ form }) => repository.reread(form));
      for (const [index, { version, form }] of batch.entries()) {
        // Whoever came between may have signed it.
        if (current[index]?.manifestDigest !== version.manifestDigest) continue;
        await repository.write({ descriptor: form, parts: version.parts }, await session.copier());
        session.task.log(`stored the missing digests of ${formatId(form)}`);
      }
      await repository.commit();
    });
  }
}
