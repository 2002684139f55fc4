import { mapLimited } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { bulletList } from '../base/plain-text.js';
import { sameJson } from '../base/json.js';
import type { Task } from '../base/task.js';
import { tolerate } from '../base/tolerate.js';
import { ContentInspector } from '../access/digests.js';
import { ELEMENTS_AT_ONCE, forResource, openElement } from '../access/elements.js';
import { accessTypeOf } from '../access/types.js';
import { disputedLabels } from '../descriptor/labels.js';
import { formatId, type Descriptor, type Signature, type VersionId } from '../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, normalise, type Algorithms } from '../descriptor/normalise.js';
import { Digester, usesAlgorithms } from '../repository/digester.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolver.js';
import type { Signer } from './scheme.js';

interface SignOptions {
  readonly signer: Signer;
  readonly name: string;
  /** If absent, only what both OCM CLIs verify is signed. */
  readonly normalisation?: string;
  readonly hash?: string;
}

interface Signed {
  /** As it was read. */
  readonly version: ComponentVersion;
  readonly descriptor: Descriptor;
}

/** A registry cannot lock, so a signer on another machine is only noticed afterwards. */
const MOST_TRIES = 5;
/** Signers of an archive take turns at all of it. */
const WHOLE_ARCHIVE: VersionId = { name: '*', version: '*' };

/** Signs versions in place, in the order given: children must come before their parents. */
export async function signVersions(
  resolver: Resolver,
  versions: readonly ComponentVersion[],
  options: SignOptions,
): Promise<ComponentVersion[]> {
  const { session } = resolver;
  const digester = new Digester(resolver, { readsContent: true });
  const inspector = new ContentInspector(session.task);
  const sign = async ({ repository, descriptor: selected }: ComponentVersion): Promise<Signed> => {
    const version = await repository.reread(selected);
    if (!version || !(await isStill(selected, version, digester))) throw changedMeanwhile(selected);
    await resolver.admit(version);
    await checkEmbedded(resolver, inspector, version);
    return { version, descriptor: await withSignature(session.task, digester, version, options) };
  };
  /** Writes the descriptor without committing it. `undefined` if someone else wrote the version meanwhile. */
  const stage = async ({ version, descriptor }: Signed): Promise<Descriptor | undefined> => {
    const { repository } = version;
    if (descriptor === version.descriptor) return descriptor;
    if ((await repository.reread(descriptor))?.manifestDigest !== version.manifestDigest) return undefined;
    const written = repository.write({ descriptor, parts: version.parts }, await session.copier());
    return (await tolerate(['CONFLICT'], written))?.descriptor;
  };
  const signed = await mapLimited(batchesOf(versions), 1, (batch) => {
    const [{ repository, descriptor: first }] = batch;
    return session.exclusively(repository, repository.spec.type === 'registry' ? first : WHOLE_ARCHIVE, async () => {
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        // All are signed first: other steps of the run see what is staged, even if a refusal keeps it from the disk.
        const staged = await mapLimited(await mapLimited(batch, 1, sign), 1, stage);
        await repository.commit();
        const stored = await mapLimited(staged, 1, async (each) => each && storedAs(repository, each, options.name));
        if (stored.every((version) => version !== undefined)) return stored;
      }
      throw changedMeanwhile(first);
    });
  });
  return signed.flat();
}

type Batch = [ComponentVersion, ...ComponentVersion[]];

/** A commit rewrites a tar whole, so neighbours in one archive share theirs. In a registry each version stands alone. */
function batchesOf(versions: readonly ComponentVersion[]): Batch[] {
  const batches: Batch[] = [];
  for (const version of versions) {
    const last = batches.at(-1);
    if (last?.[0].repository === version.repository && version.repository.spec.type !== 'registry') last.push(version);
    else batches.push([version]);
  }
  return batches;
}

/** The stored version, unless someone else has written over this signature. */
async function storedAs(
  repository: ComponentRepository,
  descriptor: Descriptor,
  name: string,
): Promise<ComponentVersion | undefined> {
  const stored = await repository.reread(descriptor);
  const essence = (of: Descriptor): unknown => [
    of.signatures.find((found) => found.name === name),
    digestDescriptor(of),
  ];
  return stored && sameJson(essence(stored.descriptor), essence(descriptor)) ? stored : undefined;
}

function changedMeanwhile(id: VersionId): PipelineError {
  return new PipelineError('CONFLICT', `${formatId(id)} was changed while it was being signed. Run the command again.`);
}

/** Another signer may have come between, but nothing else. */
async function isStill(selected: Descriptor, current: ComponentVersion, digester: Digester): Promise<boolean> {
  if (digestDescriptor(selected).value === digestDescriptor(current.descriptor).value) return true;
  const uniform = await digester.uniform({ ...current, descriptor: selected }, DEFAULT_ALGORITHMS);
  return (await digester.formWithDigest(current, digestDescriptor(uniform))) !== undefined;
}

/** A signature should not vouch for embedded content that is already damaged. */
async function checkEmbedded(
  { session }: Resolver,
  inspector: ContentInspector,
  version: ComponentVersion,
): Promise<void> {
  const { descriptor } = version;
  const embedded = descriptor.resources.filter(({ access }) => accessTypeOf(access)?.isLocal);
  await mapLimited(embedded, ELEMENTS_AT_ONCE, (resource) =>
    forResource({ version, resource }, async () => inspector.read(await openElement(session, version, resource))),
  );
}

/** The very same descriptor if it already has this signature. */
async function withSignature(
  task: Task,
  digester: Digester,
  version: ComponentVersion,
  options: SignOptions,
): Promise<Descriptor> {
  const { signer, name } = options;
  const id = formatId(version.descriptor);
  const algorithms: Algorithms = {
    hashAlgorithm: options.hash ?? DEFAULT_ALGORITHMS.hashAlgorithm,
    normalisationAlgorithm: options.normalisation ?? DEFAULT_ALGORITHMS.normalisationAlgorithm,
  };
  const previous = version.descriptor.signatures.find((signature) => signature.name === name);
  const others = version.descriptor.signatures.filter((signature) => signature !== previous);
  // The legacy CLI wants the signature's algorithms in every reference, but other signatures cover the digests as they are.
  const descriptor = await (others.length === 0
    ? digester.uniform(version, algorithms)
    : digester.filled(version, algorithms));
  if (!descriptor.references.every(({ digest }) => usesAlgorithms(digest, algorithms))) {
    task.warn(
      `the legacy OCM CLI will not verify signature "${name}" of ${id}: its references were digested with other algorithms, which an earlier signature covers.`,
    );
  }
  if (options.normalisation === undefined) refuseIfDisputed(descriptor);

  const signable = {
    normalForm: normalise(descriptor, algorithms.normalisationAlgorithm),
    digest: digestDescriptor(descriptor, algorithms),
  };
  if (previous && sameJson(previous.digest, signable.digest) && (await signer.hasMade(previous, signable)))
    return version.descriptor;
  if (previous)
    task.warn(
      `signature "${name}" of ${id} is replaced. To keep both, give the new one another name with "signature".`,
    );
  const signature: Signature = { name, digest: signable.digest, signature: await signer.sign(signable) };
  return { ...descriptor, signatures: [...others, signature] };
}

function refuseIfDisputed(descriptor: Descriptor): void {
  if (normalise(descriptor, 'jsonNormalisation/v3') === normalise(descriptor, 'jsonNormalisation/v4alpha1')) return;
  const labels = disputedLabels(descriptor);
  throw new PipelineError(
    'INVALID_INPUT',
    `the two OCM CLIs would compute different digests for ${formatId(descriptor)}, so one would reject the signature. ` +
      'Change what is listed, or choose with "normalisation": jsonNormalisation/v3 for the legacy CLI, jsonNormalisation/v4alpha1 for v2.' +
      bulletList(labels.length > 0 ? labels : ['creationTime is not in UTC, to the second']),
  );
}
