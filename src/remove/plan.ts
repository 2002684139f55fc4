// Works out a removal. Nothing is written.
import { mapLimited } from '../base/async/concurrency.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { ownBlobsOf } from '../oci/artifact.js';
import { digestOfLastingTag } from '../oci/lasting-tag.js';
import type { OciDescriptor } from '../oci/manifest.js';
import { WITHHELD } from '../oci/store.js';
import { tagOfVersion } from '../repository/oci-mapping.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { formatWhereabouts } from '../access/content/whereabouts.js';
import { choose, type Choice, type Wish } from './choice.js';
import { ContentFinder, homeOf, type Content } from './content.js';
import { notesIn, type Note, type StoredNote } from './note.js';
import { Survey, type Holding } from './survey.js';
import { judge, type Verdict } from './verdict.js';

export interface RemovalOptions extends Wish {
  readonly recursive: boolean;
  readonly 'remove-images': boolean;
  readonly among?: readonly string[];
}

export interface Deletion {
  /** As the registry or the archive calls it. */
  readonly repository: string;
  readonly digest: string;
  readonly tags: readonly string[];
}

export interface RemovalPlan {
  /** Parents first. */
  readonly versions: readonly (readonly (Deletion & VersionId)[])[];
  /** What comes after all versions, in this order. */
  readonly content: readonly (readonly Deletion[])[];
  /** The address of each ordinary image among that. */
  readonly images: readonly string[];
  /** Of the blobs that nothing which was looked at needs any more. */
  readonly bytes: number;
  readonly remaining: readonly ComponentVersion[];
  readonly absent: readonly VersionId[];
  /** What the next run must know if this one is interrupted, and the component to leave it with. */
  readonly note?: { readonly note: Note; readonly component: string };
  /** The notes of earlier runs that this one settles. */
  readonly settled: readonly StoredNote[];
  /** What stays, and why, and which tags go that no version names. */
  readonly remarks: readonly string[];
}

const NOTHING: Holding = { versions: [], damaged: [] };

export async function planRemoval(
  session: Session,
  repository: ComponentRepository,
  options: RemovalOptions,
): Promise<RemovalPlan> {
  const { recursive, among, 'remove-images': removesImages } = options;
  const survey = new Survey(session, repository);
  const choice = await choose(session, repository, survey, options);
  const inRegistry = repository.spec.type === 'registry' ? choice.components : [];
  const stored = (await mapLimited(inRegistry, VERSIONS_AT_ONCE, (name) => notesIn(repository.storeOf(name)))).flat();
  const notes = stored.map(({ note }) => note);
  await requireKnown(session, repository, survey, choice, { among, isResumed: notes.length > 0 });

  const hasWork = choice.named.size + choice.picked.size + notes.length > 0;
  const names = [...choice.components, ...notes.flatMap(({ components }) => components)];
  const holding = hasWork ? await survey.everything({ names, among, withNeighbours: removesImages }) : NOTHING;
  const orphans = new Set(notes.flatMap(({ versions }) => versions.map(({ digest }) => digest)));
  const verdict = judge({
    repository,
    holding,
    choice,
    orphans: recursive ? (each) => orphans.has(each.manifestDigest) : undefined,
  });
  const going = verdict.waves.flat();
  const noted = notes.flatMap(({ manifests }) => manifests).filter(({ isBeside }) => removesImages || !isBeside);
  const finder = new ContentFinder({ repository, going, remaining: verdict.remaining, removesImages, noted });
  const content = await finder.find();

  const isSettled = ({ note }: StoredNote): boolean =>
    (recursive || note.versions.length === 0) && (removesImages || !note.manifests.some(({ isBeside }) => isBeside));
  const versions = await deletionsOf(repository, verdict);
  const unsettled = stored.filter((each) => !isSettled(each));
  return {
    versions,
    content: mergedWaves(content),
    images: imagesOf(repository, content),
    bytes: bytesOf(verdict, content),
    remaining: verdict.remaining.filter((version) => version.repository === repository),
    absent: choice.absent,
    note: noteOf(choice, going, content),
    settled: stored.filter(isSettled),
    remarks: [
      ...verdict.notes,
      ...finder.notes,
      ...content.flatMap((each) => each.notes),
      ...versions
        .flat()
        .flatMap(({ tags: [, ...aliases], ...id }) => aliases.map((tag) => `the tag ${tag} goes with ${formatId(id)}`)),
      ...unsettled.map(
        ({ store }) => `an interrupted removal in ${store.name} is left: it had "recursive" or "remove-images"`,
      ),
    ],
  };
}

/** Also when there is nothing to remove yet, so that a nightly job does not learn of it on its sixth night. */
async function requireKnown(
  { task }: Session,
  repository: ComponentRepository,
  survey: Survey,
  { components, absent }: Choice,
  { among, isResumed }: { readonly among: RemovalOptions['among']; readonly isResumed: boolean },
): Promise<void> {
  const holdings = await mapLimited(components, VERSIONS_AT_ONCE, (name) => survey.holding(name));
  const held = components.filter((_name, index) => holdings[index]?.versions.length);
  await survey.components(held, among);
  if (isResumed) return;
  for (const id of absent)
    task.warn(`${repository.name} does not hold ${formatId(id)}. It may have been removed before.`);
  if (held.length === 0 && absent.length === 0)
    task.warn(`${repository.name} holds no version of ${components.join(', ') || 'any component'}.`);
}

async function deletionsOf(
  repository: ComponentRepository,
  { damaged, waves, remaining }: Verdict,
): Promise<(Deletion & VersionId)[][]> {
  const unreadable = await mapLimited(damaged, VERSIONS_AT_ONCE, async ({ name, version }) => {
    const store = repository.storeOf(name);
    const digest = await store.resolve(tagOfVersion(version));
    return digest === undefined || digest === WITHHELD
      ? []
      : [{ descriptor: { name, version }, store, manifestDigest: digest }];
  });
  const all = [unreadable.flat(), ...waves];
  const own = new Set(
    [...all.flat(), ...remaining].map(({ descriptor: { name, version } }) => `${name} ${tagOfVersion(version)}`),
  );
  // Deleting a manifest takes every tag that it has, such as `latest`.
  const aliases = await mapLimited(new Set(all.flat().map(({ descriptor }) => descriptor.name)), 1, async (name) => {
    const store = repository.storeOf(name);
    const others = (await store.tags()).filter((tag) => !own.has(`${name} ${tag}`));
    return mapLimited(others, VERSIONS_AT_ONCE, async (tag) => ({ tag, digest: await store.resolve(tag) }));
  });
  return all.map((wave) =>
    wave.map((each) => {
      const {
        descriptor: { name, version },
        manifestDigest: digest,
      } = each;
      const more = aliases
        .flat()
        .filter((alias) => alias.digest === digest)
        .map(({ tag }) => tag);
      return { name, version, repository: homeOf(each), digest, tags: [tagOfVersion(version), ...more] };
    }),
  );
}

function mergedWaves(content: readonly Content[]): Deletion[][] {
  const depth = Math.max(0, ...content.map(({ waves }) => waves.length));
  return Array.from({ length: depth }, (_unused, index) =>
    content.flatMap(({ repository, waves }) =>
      (waves[index] ?? []).flatMap(({ digest, tags, manifest }) => (manifest ? { repository, digest, tags } : [])),
    ),
  );
}

/** An address for each tag that goes, so that none goes unnamed. */
function imagesOf(home: ComponentRepository, content: readonly Content[]): string[] {
  const registry = home.spec.type === 'registry' ? home.spec : undefined;
  return content.flatMap(({ repository, waves }) =>
    waves.flat().flatMap(({ digest, tags, isImage, manifest }) => {
      const named = tags.filter((tag) => !digestOfLastingTag(tag));
      const addresses = (named.length > 0 ? named : [undefined]).map((tag) =>
        formatWhereabouts(home, { registry, repository, tag, digest }),
      );
      return isImage && manifest ? addresses : [];
    }),
  );
}

function bytesOf({ waves, remaining }: Verdict, content: readonly Content[]): number {
  const partsOf = (versions: readonly ComponentVersion[]): OciDescriptor[] =>
    versions.flatMap(({ parts }) => [...parts.values()]);
  const leaving = content
    .flatMap((each) => each.waves.flat())
    .flatMap(({ manifest }) => (manifest ? ownBlobsOf(manifest) : []));
  const sizes = new Map([...partsOf(waves.flat()), ...leaving].map(({ digest, size }) => [digest, size]));
  for (const { digest } of [...partsOf(remaining), ...content.flatMap(({ kept }) => kept.flatMap(ownBlobsOf))])
    sizes.delete(digest);
  return [...sizes.values()].reduce((sum, size) => sum + size, 0);
}

function noteOf(
  { named, picked }: Choice,
  going: readonly ComponentVersion[],
  content: readonly Content[],
): RemovalPlan['note'] {
  const isChosen = ({ descriptor }: ComponentVersion): boolean =>
    named.has(formatId(descriptor)) || picked.has(formatId(descriptor));
  const note: Note = {
    versions: going
      .filter((each) => !isChosen(each))
      .map(({ descriptor: { name, version }, manifestDigest }) => ({ name, version, digest: manifestDigest })),
    components: [...new Set(going.map(({ descriptor }) => descriptor.name))],
    manifests: content.flatMap(({ repository, isBeside, waves }) =>
      waves.flat().map(({ digest, tags, isImage }) => ({ repository, digest, tags, isImage, isBeside })),
    ),
  };
  // Where only an earlier note's work is left, that note still stands.
  const component = going.find(isChosen)?.descriptor.name;
  return component !== undefined && note.versions.length + note.manifests.length > 0 ? { note, component } : undefined;
}
