// From what a user lists to the images that it stands for.
import { all, mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { Glob } from '../base/files/glob.js';
import { displayPath } from '../base/text/source-text.js';
import type { ArtifactContent } from '../access/content/content.js';
import { EVIDENCE_REPOSITORY, evidenceStoreOf } from '../access/placing/evidence-store.js';
import { isVersion } from '../descriptor/names.js';
import { compareVersions, versionFilter } from '../descriptor/versions.js';
import { childrenOf } from '../oci/artifact.js';
import { subjectOfTag } from '../oci/evidence.js';
import {
  formatImageName,
  parseImageName,
  parseImageReference,
  type ImageName,
  type ImageReference,
} from '../oci/image-reference.js';
import { digestOfLastingTag } from '../oci/lasting-tag.js';
import { requireManifest, type Store } from '../oci/store.js';
import { COMPONENTS_FOLDER } from '../repository/oci-mapping.js';
import { parseRepository, type Notation } from '../repository/addresses/reference.js';
import { PlainLayoutError } from '../repository/archives/layout-archive.js';
import type { Session } from '../repository/session.js';
import type { RepositorySpec } from '../repository/addresses/spec.js';

export const IMAGES_AT_ONCE = 32;

export type Origin =
  | { readonly image: ImageReference; readonly archive?: undefined }
  | { readonly archive: RepositorySpec; readonly image?: ImageName };

export interface TagFilter {
  readonly tags?: readonly string[];
  readonly constraints?: readonly string[];
  readonly latest?: boolean;
}

export interface FoundImage {
  /** For messages. */
  readonly address: string;
  /** What it is called below a target. */
  readonly name: ImageName;
  readonly content: ArtifactContent;
}

/** Docker's notation has first call, so only what is plainly a path is an archive. */
const ARCHIVE =
  /^(?:\.{1,2}(?:[/\\]|$)|[/\\]|[A-Za-z]:[/\\]|file:|\+?[\w+]+::|artifact:\/\/)|^[^:@]*?\.(?:tar|tgz|tar\.gz|ctf)(?:\/\/|$)/;

/** An image's address, an archive or an alias, or `archive//repository[:tag]`. */
export function parseOrigin(written: string, notation: Notation): Origin {
  const text = written.trim();
  const [, before = text, inner] = /^(.*[^:/])\/\/+(.*)$/s.exec(text) ?? [];
  const isAlias = Object.hasOwn(notation.aliases, before) || notation.configuredAliases.has(before);
  if (!isAlias && !ARCHIVE.test(text)) return { image: parseImageReference(text) };
  const place = parseRepository(before, notation);
  const image = inner === undefined ? undefined : parseImageName(inner);
  if (inner !== undefined && !image)
    throw new InputError(`${JSON.stringify(inner)} does not name an image. Write ${before}//repository:tag.`);
  if (place.type !== 'registry') return { archive: place, image };
  if (!image) throw new InputError(`${before} is a registry. Name an image in it: ${before}//repository:tag.`);
  const repository = [place.subPath, image.repository].filter(Boolean).join('/');
  return { image: { ...image, scheme: place.scheme, host: place.host, repository } };
}

export function isFiltering({ tags, constraints, latest }: TagFilter): boolean {
  return !!tags?.length || !!constraints?.length || !!latest;
}

export function namesNoTag({ image }: Origin): boolean {
  return image?.tag === undefined && image?.digest === undefined;
}

/** Each image once. An origin that stands for nothing is an error. */
export async function findImages(
  session: Session,
  origins: readonly Origin[],
  filter: TagFilter,
): Promise<FoundImage[]> {
  const groups = await mapLimited(origins, IMAGES_AT_ONCE, (origin) =>
    origin.archive
      ? inArchive(session, origin.archive, origin.image, filter)
      : inRegistry(session, origin.image, filter),
  );
  return [...new Map(groups.flat().map((image) => [image.address, image])).values()];
}

async function inRegistry(session: Session, image: ImageReference, filter: TagFilter): Promise<FoundImage[]> {
  session.config.credentials.noteNamedByUser(image.host);
  const source = session.imageStore(image);
  let names: ImageName[] = [image];
  if (namesNoTag({ image })) {
    const tags = isFiltering(filter) ? pickTags(await source.tags(), filter) : ['latest'];
    if (tags.length === 0) throw await noMatch(source);
    names = tags.map((tag) => ({ repository: image.repository, tag }));
  }
  return mapLimited(names, IMAGES_AT_ONCE, async (name) => {
    const found = await open(source, name);
    const originalReference = `${image.host}/${formatImageName({ repository: name.repository, tag: name.tag })}`;
    return { ...found, content: { ...found.content, originalReference } };
  });
}

async function inArchive(
  session: Session,
  spec: RepositorySpec,
  image: ImageName | undefined,
  filter: TagFilter,
): Promise<FoundImage[]> {
  const archive = await session.repository(spec, 'source').catch((error: unknown) => {
    if (!(error instanceof PlainLayoutError) || spec.type !== 'archive') throw error;
    throw new InputError(
      `${displayPath(spec.path)} is an OCI layout or artifact set, but "copy" reads only registries and transport archives. ` +
        `Push its image to a registry with skopeo or oras and copy it from there, or pack it ${error.howToPack}.`,
      { code: 'UNSUPPORTED' },
    );
  });
  const { site } = archive;
  const isOfComponent = (repository: string): boolean => repository.startsWith(`${COMPONENTS_FOLDER}/`);
  if (image && !namesNoTag({ archive: spec, image })) {
    const found = await open(site.store(image.repository), image);
    if (!isOfComponent(image.repository)) return [found];
    // An embedded image goes where `transfer` puts one that has no name: beside its component, and not into it.
    const name = { ...image, repository: image.repository.slice(COMPONENTS_FOLDER.length + 1) };
    return [{ ...found, name, content: { ...found.content, evidence: [evidenceStoreOf(archive)] } }];
  }
  const listed = site.repositories?.() ?? [];
  const repositories = image
    ? [image.repository]
    : listed.filter((each) => !isOfComponent(each) && each !== EVIDENCE_REPOSITORY);
  const found = (await all(repositories.map((each) => allIn(site.store(each), each, filter)))).flat();
  if (found.length === 0 && image) throw await noMatch(site.store(image.repository));
  const hasComponents = !image && listed.some(isOfComponent);
  if (found.length === 0) {
    const cure = hasComponents ? 'Its component versions are for "transfer".' : 'Check the path and the filters.';
    throw new PipelineError(
      'NOT_FOUND',
      `${archive.name} holds no ${isFiltering(filter) ? 'matching' : 'plain'} image. ${cure}`,
    );
  }
  if (hasComponents)
    session.task.warn(`the component versions in ${archive.name} are not copied. They are for "transfer".`);
  return found;
}

/** Without a filter, also the images that have nothing but their lasting tag. */
async function allIn(source: Store, repository: string, filter: TagFilter): Promise<FoundImage[]> {
  const listed = await source.tags();
  const openAll = (names: readonly ImageName[]) => mapLimited(names, IMAGES_AT_ONCE, (name) => open(source, name));
  const tagged = await openAll(pickTags(listed, filter).map((tag) => ({ repository, tag })));
  if (isFiltering(filter)) return tagged;
  const lasting = await openAll(
    listed.flatMap((tag) => digestOfLastingTag(tag) ?? []).map((digest) => ({ repository, digest })),
  );
  const covered = new Set([
    ...tagged.map(({ content }) => content.root.descriptor.digest),
    ...[...tagged, ...lasting].flatMap(({ content }) => childrenOf(content.root).map(({ digest }) => digest)),
  ]);
  const held = new Set([...tagged, ...lasting].map(({ content }) => content.root.descriptor.digest));
  const isOwnImage = ({ content: { root } }: FoundImage): boolean =>
    !covered.has(root.descriptor.digest) && !held.has(root.subject?.digest ?? '');
  return [...tagged, ...lasting.filter(isOwnImage)];
}

/** Lasting tags and those of signatures name no image of their own. */
function pickTags(listed: readonly string[], { tags = [], constraints = [], latest }: TagFilter): string[] {
  // A tag cannot hold the `+` of a version; Helm writes `_` for it.
  const versionOf = (tag: string): string => tag.replace('_', '+');
  const [globs, ranges] = [tags.map((pattern) => new Glob(pattern)), constraints.map(versionFilter)];
  const picked = listed
    .filter((tag) => !digestOfLastingTag(tag) && !subjectOfTag(tag))
    .filter((tag) => globs.length === 0 || globs.some((glob) => glob.matches(tag)))
    .filter((tag) => ranges.length === 0 || ranges.some((accepts) => accepts(versionOf(tag))));
  if (!latest) return picked.sort();
  const versions = picked.filter((tag) => isVersion(versionOf(tag)));
  return versions.sort((a, b) => compareVersions(versionOf(a), versionOf(b))).slice(-1);
}

async function open(source: Store, name: ImageName): Promise<FoundImage> {
  const { repository, tag, digest } = name;
  const address = source.name + formatImageName({ repository: '', tag, digest });
  const root = await requireManifest(source, digest ?? tag ?? 'latest');
  return { address, name: { repository, tag }, content: { kind: 'artifact', source, root, evidence: [source] } };
}

async function noMatch(source: Store): Promise<PipelineError> {
  const tags = pickTags(await source.tags(), {});
  const hint = tags.length > 0 ? `It has: ${tags.slice(-10).join(', ')}.` : 'Check the name.';
  return new PipelineError('NOT_FOUND', `${source.name} has no matching tag. ${hint}`);
}
