import { mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { sameJson } from '../base/json.js';
import { tolerate } from '../base/async/tolerate.js';
import { ContentInspector } from '../access/content/digests.js';
import { ELEMENTS_AT_ONCE, forResource, openElement } from '../access/elements.js';
import { accessTypeOf } from '../access/table.js';
import { NORMALISATION_OF, type OcmCli } from '../descriptor/clis.js';
import { formatId, type Descriptor, type Signature, type VersionId } from '../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor, normalise, type Algorithms } from '../descriptor/normalise.js';
import { unsuitedTo } from '../descriptor/v2-rewrites.js';
import { Digester, usesAlgorithms } from '../repository/resolving/digester.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import { refOf, type Resolver } from '../repository/resolving/resolver.js';
import type { Session } from '../repository/session.js';
import { WHOLE_ARCHIVE, coveredBy, storeCovered } from './below.js';
import { refuseIfDisputed } from './disputes.js';
import type { Signer } from './scheme.js';

interface SignOptions {
  readonly signer: Signer;
  readonly name: string;
  /** Without this and `for`, only what both OCM CLIs verify is signed. */
  readonly normalisation?: string;
  readonly for?: OcmCli;
  readonly hash?: string;
  readonly 'tsa-url'?: string;
}

interface Signed {
  /** As it was read. */
  readonly version: ComponentVersion;
  readonly descriptor: Descriptor;
}

/** A registry cannot lock, so a signer on another machine is only noticed afterwards. */
const MOST_TRIES = 5;

/** Signs versions in place, in the order given: children must come before their parents. */
export async function signVersions(
  resolver: Resolver,
  versions: readonly ComponentVersion[],
  options: SignOptions,
): Promise<ComponentVersion[]> {
  const { session } = resolver;
  const digester = new Digester(resolver, { readsContent: true, for: options.for });
  const inspector = new ContentInspector(session.task);
  const beingSigned = versions.map(refOf);
  const sign = async ({ repository, descriptor: selected }: ComponentVersion): Promise<Signed> => {
    const version = await repository.reread(selected);
    if (!version || !(await isStill(selected, version, digester))) throw changedMeanwhile(selected);
    await resolver.admit(version);
    await checkEmbedded(resolver, inspector, version);
    const form = await formToSign(digester, version, options);
    const below = await coveredBy(resolver, digester, version, form, new Set(beingSigned));
    for (const each of [form, ...below.map((child) => child.form)]) {
      const unsuited = options.for && unsuitedTo(options.for, each);
      if (unsuited) session.task.warn(unsuited);
      if (!options.for && options.normalisation === undefined) refuseIfDisputed(each);
    }
    return { version, descriptor: await withSignature(session, version, form, options) };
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
  const seen = new Set(beingSigned);
  const covered = await mapLimited(signed.flat(), 1, (each) =>
    coveredBy(resolver, digester, each, each.descriptor, seen),
  );
  await storeCovered(resolver, covered.flat(), options.for);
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

function algorithmsOf({ hash, normalisation, for: cli }: SignOptions): Algorithms {
  return {
    hashAlgorithm: hash ?? DEFAULT_ALGORITHMS.hashAlgorithm,
    normalisationAlgorithm: normalisation ?? (cli ? NORMALISATION_OF[cli] : DEFAULT_ALGORITHMS.normalisationAlgorithm),
  };
}

/** The legacy CLI wants the signature's algorithms in every reference, but other signatures cover the digests as they are. */
function formToSign(digester: Digester, version: ComponentVersion, options: SignOptions): Promise<Descriptor> {
  return version.descriptor.signatures.every(({ name }) => name === options.name)
    ? digester.uniform(version, algorithmsOf(options))
    : digester.filled(version, algorithmsOf(options));
}

/** The very same descriptor if it already has this signature. */
async function withSignature(
  session: Session,
  version: ComponentVersion,
  descriptor: Descriptor,
  options: SignOptions,
): Promise<Descriptor> {
  const { task } = session;
  const { signer, name } = options;
  const id = formatId(version.descriptor);
  const algorithms = algorithmsOf(options);
  const previous = version.descriptor.signatures.find((signature) => signature.name === name);
  const others = version.descriptor.signatures.filter((signature) => signature !== previous);
  if (options.for !== 'v2' && !descriptor.references.every(({ digest }) => usesAlgorithms(digest, algorithms))) {
    task.warn(
      `the legacy OCM CLI will not verify signature "${name}" of ${id}: its references were digested with other algorithms, which an earlier signature covers.`,
    );
  }

  const signable = {
    normalForm: normalise(descriptor, algorithms.normalisationAlgorithm),
    digest: digestDescriptor(descriptor, algorithms),
  };
  const holds = previous && sameJson(previous.digest, signable.digest) && (await signer.hasMade(previous, signable));
  if (previous && !holds)
    task.warn(
      `signature "${name}" of ${id} is replaced. To keep both, give the new one another name with "signature".`,
    );
  const made: Signature = holds ? previous : { name, digest: signable.digest, signature: await signer.sign(signable) };
  const authority = options['tsa-url'];
  const signature = authority
    ? await (await import('./timestamp/request.js')).withTimestamp(session, authority, made)
    : made;
  return signature === previous ? version.descriptor : { ...descriptor, signatures: [...others, signature] };
}
