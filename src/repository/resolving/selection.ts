import { all, mapLimited } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { loadGraph } from '../../base/async/graph.js';
import { suggest } from '../../base/text/suggest.js';
import { tolerate } from '../../base/async/tolerate.js';
import { digestSpecOf, ociDigestOf } from '../../descriptor/digests.js';
import { formatId, targetOf, type Descriptor } from '../../descriptor/model.js';
import { DEFAULT_ALGORITHMS, digestDescriptor } from '../../descriptor/normalise.js';
import { versionFilter } from '../../descriptor/versions.js';
import { hasEveryDigest } from './digester.js';
import { hasAnyDigest } from './expected-digest.js';
import type { Scope } from '../seals/handover.js';
import { describeVersion } from './mismatch.js';
import { parseReference } from '../addresses/reference.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository.js';
import { refOf, type Resolver } from './resolver.js';

export interface Selection {
  readonly from: readonly string[];
  /** For references without a version. A version must meet one of them. */
  readonly constraints?: readonly string[];
  readonly latest?: boolean;
}

export interface SelectedVersion extends ComponentVersion {
  /** Named with its version, rather than picked from an archive or by a constraint. */
  readonly isNamed: boolean;
}

/** The versions that `from` stands for, each once. A reference that matches nothing is an error. */
export async function selectVersions(resolver: Resolver, selection: Selection): Promise<SelectedVersion[]> {
  const { session } = resolver;
  const narrowing = selection.constraints?.length ? 'constraints' : selection.latest && 'latest';
  if (narrowing && selection.from.every((text) => parseReference(text, session.notation).version !== undefined))
    session.task.warn(
      `"${narrowing}" has no effect, since "from" names its version. Leave the version out to choose one.`,
    );
  const groups = await mapLimited(selection.from, VERSIONS_AT_ONCE, async (text): Promise<SelectedVersion[]> => {
    const { repository: spec, name, version, digest } = parseReference(text, session.notation);
    const repository = await session.repository(spec, 'source');
    if (name !== undefined && digest !== undefined)
      return [{ ...(await withDigest(resolver, repository, name, version, digest)), isNamed: true }];
    if (name !== undefined && version !== undefined)
      return [{ ...(await repository.get({ name, version })), isNamed: true }];

    const names = name === undefined ? ((await repository.listComponents()) ?? repository.components()) : [name];
    const picked = (await mapLimited(names, VERSIONS_AT_ONCE, (each) => pick(repository, each, selection))).flat();
    const scope = { place: spec, name, constraints: selection.constraints ?? [], latest: selection.latest ?? false };
    resolver.scopes.push(scope);
    for (const found of picked) refuseLatecomer(resolver, scope, found);
    if (picked.length > 0) return picked.map((found) => ({ ...found, isNamed: false }));
    const wanted = [
      name ? `version of ${name}` : 'component version',
      ...(selection.constraints?.length ? [selection.constraints.map((range) => `"${range}"`).join(' or ')] : []),
    ];
    const hint = name === undefined ? '' : await describeAlternatives(repository, name);
    throw new PipelineError('NOT_FOUND', `${repository.name} holds no ${wanted.join(' matching ')}.${hint}`);
  });
  const distinct = new Map<string, SelectedVersion>();
  for (const version of groups.flat()) {
    const ref = refOf(version);
    if (!distinct.get(ref)?.isNamed) distinct.set(ref, version);
  }
  return mapLimited(distinct.values(), VERSIONS_AT_ONCE, (version) => resolver.admit(version));
}

function refuseLatecomer(resolver: Resolver, scope: Scope, version: ComponentVersion): void {
  const step = resolver.inheritance.missedBy(scope, version.descriptor);
  if (step === undefined) return;
  throw new PipelineError(
    'DIGEST_MISMATCH',
    `${describeVersion(version)} was not among the versions that step "${step}" verified there. Find out who added it, or take that step's "refs" as "from".`,
  );
}

async function describeAlternatives(repository: ComponentRepository, name: string): Promise<string> {
  const versions = await repository.versionsOf(name);
  if (versions.length > 0) return ` It has: ${versions.slice(-10).join(', ')}.`;
  return repository.site.repositories ? suggest(name, repository.components()) : ' Check the name and the path.';
}

/** The digest may be that of the version's manifest, as the v2 CLI means it, or that of its normal form. */
async function withDigest(
  resolver: Resolver,
  repository: ComponentRepository,
  name: string,
  version: string | undefined,
  digest: string,
): Promise<ComponentVersion> {
  const candidates = version ? [await repository.get({ name, version })] : await pick(repository, name, {});
  const digestsOf = ({ manifestDigest, descriptor }: ComponentVersion): string[] => [
    manifestDigest,
    ociDigestOf(digestDescriptor(descriptor, digestSpecOf(digest, DEFAULT_ALGORITHMS.normalisationAlgorithm))),
  ];
  const found = candidates.find((candidate) => digestsOf(candidate).includes(digest));
  if (found) return found;
  // A step gives out the digest that a version has once those that it leaves open are filled in.
  for (const candidate of candidates.filter(({ descriptor }) => !hasEveryDigest(descriptor))) {
    if (await tolerate(['NOT_FOUND'], hasAnyDigest(resolver, candidate, [digest.replace(/^.*:/, '')])))
      return candidate;
  }
  const [only] = candidates;
  if (!version || !only)
    throw new PipelineError('NOT_FOUND', `${repository.name} holds no version of ${name} with the digest ${digest}.`);
  const [ofManifest, ofForm] = digestsOf(only);
  throw new PipelineError(
    'DIGEST_MISMATCH',
    `${formatId(only.descriptor)} in ${repository.name} does not have the digest ${digest}: its manifest has ` +
      `${ofManifest}, and its normal form ${ofForm}. Find out who changed it before you go on.`,
  );
}

async function pick(
  repository: ComponentRepository,
  name: string,
  { constraints = [], latest }: Omit<Selection, 'from'>,
): Promise<ComponentVersion[]> {
  const filters = constraints.map(versionFilter);
  const versions = await repository.versionsOf(name);
  const ids = versions
    .filter((version) => filters.length === 0 || filters.some((accepts) => accepts(version)))
    .map((version) => ({ name, version }));
  if (!latest) return repository.findListed(ids);
  for (const id of ids.reverse()) {
    const found = await repository.findListed([id]);
    if (found.length > 0) return found;
  }
  return [];
}

/** Those that no other one of them refers to. */
export function rootsAmong<T extends { readonly descriptor: Descriptor }>(versions: readonly T[]): T[] {
  const referenced = new Set(versions.flatMap(({ descriptor }) => descriptor.references.map(targetOf).map(formatId)));
  const roots = versions.filter(({ descriptor }) => !referenced.has(formatId(descriptor)));
  // In a circle there is no root; whoever follows the references will say so.
  return roots.length > 0 ? roots : [...versions];
}

/**
 * What was named, and of the rest what is not just a part of something else. Following the roots' references comes to
 * every selected version: one that they would miss, in a circle or behind a namesake, is a root itself.
 */
export async function selectedRoots(
  resolver: Resolver,
  selected: readonly SelectedVersion[],
): Promise<SelectedVersion[]> {
  const byRef = new Map(selected.map((version) => [refOf(version), version]));
  const ids = new Set(selected.map(({ descriptor }) => formatId(descriptor)));
  const unreferenced = new Set(rootsAmong(selected));
  const roots = new Set(selected.filter((version) => version.isNamed || unreferenced.has(version)));
  if (roots.size === selected.length) return [...selected];

  const reached = new Set(roots);
  for (const { descriptor, repository } of reached) {
    for (const id of descriptor.references.map(targetOf).filter((target) => ids.has(formatId(target)))) {
      const found = byRef.get(repository.refOf(id)) ?? (await resolver.find(id, repository));
      const child = found && byRef.get(refOf(found));
      if (child) reached.add(child);
    }
  }
  return selected.filter((version) => roots.has(version) || !reached.has(version));
}

/** Follows every reference below these versions, as far as they can be found, which checks each. */
export async function checkReferences(resolver: Resolver, versions: readonly ComponentVersion[]): Promise<void> {
  await loadGraph(versions, refOf, async (version) => {
    const { references } = version.descriptor;
    const children = await all(references.map((reference) => resolver.followIfThere(version, reference)));
    return children.filter((child) => child !== undefined);
  });
}

/** The same versions, each after those among them that it refers to. */
export async function childrenFirst(versions: readonly ComponentVersion[]): Promise<ComponentVersion[]> {
  const byRef = new Map(versions.map((version) => [version.repository.refOf(version.descriptor), version]));
  const graph = await loadGraph(
    versions,
    ({ repository, descriptor }) => repository.refOf(descriptor),
    async ({ repository, descriptor }) =>
      descriptor.references.flatMap((reference) => byRef.get(repository.refOf(targetOf(reference))) ?? []),
  );
  return graph.map(({ node }) => node);
}

/** Those of `versions` that have the name and version of one of `wanted`, in that order. */
export function counterpartsOf(
  wanted: readonly ComponentVersion[],
  versions: readonly ComponentVersion[],
): ComponentVersion[] {
  const groups = new Map(wanted.map(({ descriptor }) => [formatId(descriptor), new Array<ComponentVersion>()]));
  for (const version of versions) groups.get(formatId(version.descriptor))?.push(version);
  return [...groups.values()].flat();
}
