// How component versions enter and leave a step. What was verified is what moves on: a step hands on a seal for each
// version that it gives out or has verified, and the resolver of every later step holds versions against them.
import type * as z from 'zod';
import { createResolver } from '../../access/table.js';
import { mapLimited } from '../../base/async/concurrency.js';
import type { Task } from '../../base/task.js';
import { formatId } from '../../descriptor/model.js';
import { digestDescriptor } from '../../descriptor/normalise.js';
import type { Outputs } from '../../pipeline/report/report.js';
import { Digester } from '../../repository/resolving/digester.js';
import { requireDigest } from '../../repository/resolving/expected-digest.js';
import { handOver, type Voucher } from '../../repository/seals/handover.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../../repository/repository.js';
import { refOf, type Resolver } from '../../repository/resolving/resolver.js';
import { digestOfSeal } from '../../repository/seals/seal.js';
import { sealsOf } from '../../repository/seals/sealing.js';
import { selectVersions, selectedRoots, type SelectedVersion } from '../../repository/resolving/selection.js';
import { Session } from '../../repository/session.js';
import { formatSpec, type RepositorySpec } from '../../repository/addresses/spec.js';
import type { Delivery } from '../../transfer/target.js';
import type { fromOptions } from './options.js';

export const componentOutputs = {
  ref: 'The root, as repository//name:version. Not set if there are several roots or targets.',
  refs: 'Every root in every target, as a list.',
  name: "The root's component name.",
  version: "The root's version.",
  repository: 'The repository that holds the root.',
  digest: "The root's digest: the hash of its normal form, in hexadecimal.",
};

export type FromOptions = z.infer<z.ZodObject<typeof fromOptions>>;

interface Sources {
  readonly session: Session;
  readonly resolver: Resolver;
  /** Everything that `from` stands for. */
  readonly selected: readonly SelectedVersion[];
  /** Without those that are only parts of others. */
  readonly roots: readonly SelectedVersion[];
}

/** Resolves `from`, and refuses a version that is no longer what an earlier step or job vouched for. */
export async function openSources(
  task: Task,
  options: Pick<FromOptions, 'from'> & Partial<FromOptions>,
  opened?: Session,
): Promise<Sources> {
  const session = opened ?? (await Session.open(task));
  const resolver = createResolver(session, options.lookup);
  const selected = await selectVersions(resolver, options);
  const roots = await selectedRoots(resolver, selected);
  const expected = expectedDigestsOf(options);
  if (expected) {
    await mapLimited(roots, VERSIONS_AT_ONCE, (root) => requireDigest(resolver, root, expected));
    await handOnVerified(resolver, roots, { isWhole: false });
  }
  return { session, resolver, selected, roots };
}

/** In hexadecimal. */
export function expectedDigestsOf(options: Partial<FromOptions>): string[] | undefined {
  return options['expect-digest']?.map((digest) => digest.replace(/^sha\d+:/, ''));
}

/** A digest that signing does not change, whichever algorithms it uses. */
export async function lastingDigest(resolver: Resolver, version: ComponentVersion): Promise<string> {
  return digestDescriptor(await new Digester(resolver, { readsContent: false }).comparable(version)).value;
}

/** Makes the signed content of these versions part of the step's fingerprint. */
export async function observeVersions(resolver: Resolver, versions: readonly ComponentVersion[]): Promise<void> {
  await mapLimited(versions, VERSIONS_AT_ONCE, async (version) => {
    const { task } = resolver.session;
    task.observe(
      `component ${formatId(version.descriptor)}`,
      `${formatSpec(version.repository.spec)} ${await lastingDigest(resolver, version)}`,
    );
  });
}

/** Binds all later steps to these versions. With `isWhole`, also to each one below them under its own name. */
export async function handOnVerified(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  { isWhole }: { readonly isWhole: boolean },
): Promise<void> {
  const { task } = resolver.session;
  for (const root of roots) resolver.markVerified(root);
  if (!task.hasDependants) return;
  const seals = await sealsOf(resolver, isWhole ? await resolver.closure(roots) : roots);
  handOver(
    task,
    Array.from(seals, ([{ repository }, seal]) => ({ place: repository.spec, seal, isVerified: true })),
    resolver.scopes,
  );
}

interface HandOnOptions {
  /** In place of the default one of a single root. */
  readonly digest?: string;
  /** The versions that the step has put in their place. */
  readonly written?: readonly ComponentVersion[];
}

/** The component outputs for these roots. A cached step calls this too, from `recall`. */
export async function handOn(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  { digest, written = [] }: HandOnOptions = {},
): Promise<Outputs> {
  for (const version of written) resolver.forget(version);
  return outputsOf(resolver, roots, { digest, written });
}

/** Like `handOn`, for copies. Whatever held for a source holds for its copy, even where the target kept another. */
export async function handOnCopies(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  deliveries: readonly Delivery[],
): Promise<Outputs> {
  const { task } = resolver.session;
  const verified = deliveries.filter(({ source }) => resolver.isVerified(source));
  const sources = task.hasDependants ? verified.map(({ source }) => source) : [];
  const seals = await sealsOf(resolver, sources);
  const written = deliveries.flatMap(({ copy, differs }) => (differs ? [] : [copy]));
  for (const copy of written) resolver.forget(copy);
  const outputs = await outputsOf(resolver, roots, { written });
  const vouchers = verified.flatMap(({ source, copy }) =>
    [...resolver.expectedOf(source).map(({ seal }) => seal), seals.get(source) ?? []]
      .flat()
      .map((seal): Voucher => ({ place: copy.repository.spec, seal, isVerified: true, isCopy: true })),
  );
  handOver(task, vouchers);
  return outputs;
}

/** For a step that writes these versions, and all below them, into a bundle that goes by these addresses. */
export async function handOnBundle(
  resolver: Resolver,
  selected: readonly ComponentVersion[],
  places: readonly RepositorySpec[],
): Promise<void> {
  const { task } = resolver.session;
  if (!task.hasDependants) return;
  const seals = [...(await sealsOf(resolver, await resolver.closure(selected)))];
  const vouchers = places.flatMap((place) =>
    seals.map(([version, seal]) => ({
      place,
      seal,
      isVerified: resolver.isVerified(version),
      isWritten: true,
      isCopy: true,
    })),
  );
  const whole = places.map((place) => ({ place, name: undefined, constraints: [], latest: false }));
  handOver(task, vouchers, vouchers.every(({ isVerified }) => isVerified) ? whole : []);
}

async function outputsOf(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  { digest, written = [] }: HandOnOptions,
): Promise<Outputs> {
  const { task } = resolver.session;
  const [root] = roots.length === 1 ? roots : [];
  const wanted = task.hasDependants ? [...new Set([...roots, ...written])] : root && !digest ? [root] : [];
  const seals = await sealsOf(resolver, wanted);
  const isWritten = new Set(written);
  handOver(
    task,
    [...seals].flatMap(([version, own]) =>
      // An earlier step may have seen more of what lies below.
      [own, ...resolver.expectedOf(version).map(({ seal }) => seal)].map((seal): Voucher => ({
        place: version.repository.spec,
        seal,
        isWritten: isWritten.has(version),
      })),
    ),
  );
  const refs = roots.map(refOf);
  if (!root) return { refs };
  const { name, version } = root.descriptor;
  const seal = seals.get(root);
  const repository = formatSpec(root.repository.spec);
  return { ref: refs[0], refs, name, version, repository, digest: digest ?? (seal && digestOfSeal(seal)) };
}
