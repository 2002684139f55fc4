// How component versions enter and leave a step. What was verified is what moves on: a step vouches for the digest
// behind each reference that it gives out, and the next one refuses that reference if the digest has changed.
import type * as z from 'zod';
import { mapLimited } from '../base/concurrency.js';
import { PipelineError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import { formatId } from '../descriptor/model.js';
import { digestDescriptor, historicFormWith } from '../descriptor/normalise.js';
import type { Outputs } from '../pipeline/report.js';
import { VERSIONS_AT_ONCE, type ComponentVersion } from '../repository/repository.js';
import { Resolver } from '../repository/resolver.js';
import { selectVersions, selectedRoots, type SelectedVersion } from '../repository/selection.js';
import { Session } from '../repository/session.js';
import { formatSpec } from '../repository/spec.js';
import { Digester } from '../signing/digester.js';
import { withReferenceDigestsOf } from '../transfer/merge.js';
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
  const resolver = new Resolver(session, options.lookup);
  const selected = await selectVersions(session, options);
  const roots = selectedRoots(selected);
  await mapLimited(selected, VERSIONS_AT_ONCE, async (version) => {
    const pin = task.pinned(version.repository.refOf(version.descriptor));
    if (pin) await requireDigest(resolver, version, pin.value.split(','), `step "${pin.step}" handed it on`);
  });
  const expected = expectedDigestsOf(options);
  if (expected)
    await mapLimited(roots, VERSIONS_AT_ONCE, (root) =>
      requireDigest(resolver, root, expected, '"expect-digest" was taken'),
    );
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

async function requireDigest(
  resolver: Resolver,
  version: ComponentVersion,
  accepted: readonly string[],
  since: string,
): Promise<void> {
  const { descriptor, repository } = version;
  const actual = digestDescriptor(descriptor).value;
  if (accepted.includes(actual) || accepted.includes(await lastingDigest(resolver, version))) return;
  // `sign` and `verify` give out the digest by the signature's algorithms. It is computed again, never believed.
  const digester = new Digester(resolver, { readsContent: true });
  for (const { digest } of descriptor.signatures.filter(({ digest }) => accepted.includes(digest.value))) {
    if (historicFormWith(descriptor, digest) ?? (await digester.formWithDigest(version, digest))) return;
  }
  throw changedSince(since, `${formatId(descriptor)} in ${repository.name}`, accepted, actual);
}

export function changedSince(since: string, what: string, accepted: readonly string[], actual: string): PipelineError {
  return new PipelineError(
    'DIGEST_MISMATCH',
    `${what} has changed since ${since}: its digest was ${accepted[0]} and is ${actual}. Find out who changed it before you go on.`,
  );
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

const verifiedPin = (ref: string): string => `verified ${ref}`;

export function markVerified(task: Task, { repository, descriptor }: ComponentVersion): void {
  task.pin(verifiedPin(repository.refOf(descriptor)), 'yes');
}

/**
 * A transfer may leave a different version in its target. If the source's was verified, that one must not move on in
 * its place, so the copy's reference goes on standing for the source's digest.
 */
export function handOnVerification(
  task: Task,
  source: ComponentVersion,
  copy: ComponentVersion,
  isExpected: boolean,
): void {
  if (!isExpected && !task.pinned(verifiedPin(source.repository.refOf(source.descriptor)))) return;
  markVerified(task, copy);
  const digest = digestDescriptor(withReferenceDigestsOf(copy.descriptor, source.descriptor)).value;
  if (digest !== digestDescriptor(withReferenceDigestsOf(source.descriptor, copy.descriptor)).value) {
    task.pin(copy.repository.refOf(copy.descriptor), digest);
  }
}

/** The component outputs for these roots. `digest` overrides the default one of a single root. */
export async function handOn(
  resolver: Resolver,
  roots: readonly ComponentVersion[],
  digest?: string,
): Promise<Outputs> {
  const refs = await mapLimited(roots, VERSIONS_AT_ONCE, async (root) => {
    const ref = root.repository.refOf(root.descriptor);
    resolver.session.task.pin(
      ref,
      [...new Set([digestDescriptor(root.descriptor).value, await lastingDigest(resolver, root)])].join(),
    );
    if (resolver.session.task.pinned(verifiedPin(ref))) markVerified(resolver.session.task, root);
    return ref;
  });
  const [root] = roots;
  if (!root || roots.length > 1) return { refs };
  const { descriptor, repository } = root;
  const { name, version } = descriptor;
  return {
    ref: refs[0],
    refs,
    name,
    version,
    repository: formatSpec(repository.spec),
    digest: digest ?? digestDescriptor(descriptor).value,
  };
}
