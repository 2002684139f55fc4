// The manifests that go with some versions: what is embedded in them, the evidence for that, and their images.
import { Memo, mapLimited, once } from '../base/async/concurrency.js';
import { tolerate } from '../base/async/tolerate.js';
import { countOf } from '../base/text/units.js';
import { isPackedArtifact } from '../access/content/content.js';
import { artifactElementsOf, describeArtifact } from '../access/elements.js';
import { EVIDENCE_REPOSITORY } from '../access/placing/evidence-store.js';
import { storedDigestOf, whereaboutsOf, type Whereabouts } from '../access/content/whereabouts.js';
import { childrenOf } from '../oci/artifact.js';
import { isManifestType } from '../oci/media-types.js';
import { COMPONENTS_FOLDER } from '../repository/oci-mapping.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
import { Sifter, append, type Candidate, type Leftovers } from './leftovers.js';
import { accessesOf, usesOf } from './needs.js';

const REPOSITORIES_AT_ONCE = 8;

export interface Placed extends Candidate {
  /** As the registry or the archive calls it. */
  readonly repository: string;
  /** It lies beside the versions, as an ordinary image or a part of one. */
  readonly isBeside?: boolean;
}

export interface Content extends Leftovers {
  readonly repository: string;
  readonly isBeside: boolean;
}

export interface ContentRequest {
  readonly repository: ComponentRepository;
  readonly going: readonly ComponentVersion[];
  readonly remaining: readonly ComponentVersion[];
  readonly removesImages: boolean;
  /** What an interrupted removal has left. */
  readonly noted: readonly Placed[];
}

/** The OCI repository that holds a component's versions. */
export function homeOf({
  store,
  descriptor,
}: Pick<ComponentVersion, 'store'> & { descriptor: { name: string } }): string {
  return store.remote?.repository ?? `${COMPONENTS_FOLDER}/${descriptor.name}`;
}

export class ContentFinder {
  /** A line for each image that stays for another reason than being needed. */
  readonly notes: string[] = [];
  readonly #request: ContentRequest;
  readonly #sifters = new Memo<Sifter>();

  constructor(request: ContentRequest) {
    this.#request = request;
  }

  async find(): Promise<Content[]> {
    const { repository, going, remaining, removesImages, noted } = this.#request;
    const candidates = new Map<string, Placed[]>();
    const inside = (await mapLimited(going, VERSIONS_AT_ONCE, (version) => this.#inside(version))).flat();
    const placed = [
      ...noted.filter((each) => this.#isWithin(each.repository)),
      ...inside,
      ...(removesImages ? this.#images() : []),
    ];
    for (const each of placed) append(candidates, each.repository, each);

    const uses = new Map<string, string[]>();
    for (const version of candidates.size > 0 ? remaining : []) {
      append(uses, homeOf(version), version.manifestDigest);
      for (const use of usesOf(version)) append(uses, use.repository, use.reference);
    }
    const gone = new Set(going.map(({ manifestDigest }) => manifestDigest));
    const found = await mapLimited(candidates, REPOSITORIES_AT_ONCE, async ([path, own]): Promise<Content[]> => {
      const isEvidence = path === repository.pathOf(EVIDENCE_REPOSITORY);
      const direct = new Set(uses.get(path));
      const open = own.filter(({ digest }) => !direct.has(digest));
      if (open.length === 0) return [];
      const used = async () => (isEvidence ? new Set([...direct, ...(await this.#remainingSubjects())]) : direct);
      const sifted = (await this.#sifter(path)).sift({ candidates: open, going: gone, used });
      // Most repositories have no place for evidence, and several registries deny what they do not have.
      const leftovers = await (isEvidence ? tolerate(['UNAUTHORIZED'], sifted) : sifted);
      return leftovers ? [{ ...leftovers, repository: path, isBeside: own.some(({ isBeside }) => isBeside) }] : [];
    });
    return found.flat();
  }

  /** A version with embedded images is an index of those and of its descriptor. */
  async #inside(version: ComponentVersion): Promise<Placed[]> {
    const root = await version.store.readManifest(version.manifestDigest);
    const evidence = this.#request.repository.pathOf(EVIDENCE_REPOSITORY);
    return [
      ...(root ? childrenOf(root) : []).map(({ digest }) => ({ repository: homeOf(version), digest, tags: [] })),
      ...(await this.#subjectsOf(version)).map((digest) => ({ repository: evidence, digest, tags: [] })),
    ];
  }

  /** The manifests in a version that may have evidence. Of a packed artifact only its own is known without unpacking it. */
  async #subjectsOf(version: ComponentVersion): Promise<string[]> {
    const embedded = [...version.parts.values()].filter(({ mediaType }) => isManifestType(mediaType));
    const packed = version.descriptor.resources.flatMap((resource) => {
      const { mediaType } = resource.access;
      return (typeof mediaType === 'string' && isPackedArtifact({ mediaType }) && storedDigestOf(resource)) || [];
    });
    const sifter = await this.#sifter(homeOf(version));
    return [...packed, ...(await sifter.withPlatforms(embedded.map(({ digest }) => digest)))];
  }

  readonly #remainingSubjects = once(async () => {
    const { repository, remaining } = this.#request;
    const own = remaining.filter((version) => version.repository === repository);
    const subjects = (await mapLimited(own, VERSIONS_AT_ONCE, (version) => this.#subjectsOf(version))).flat();
    // What remains packed may have the platforms of an index that goes.
    const homes = new Set(this.#request.going.map(homeOf));
    const platforms = await mapLimited(homes, 1, async (home) => (await this.#sifter(home)).withPlatforms(subjects));
    return [...subjects, ...platforms.flat()];
  });

  #images(): Placed[] {
    const { repository, going } = this.#request;
    const outside = new Set<string>();
    const images = going.flatMap((version) =>
      artifactElementsOf(version.descriptor).flatMap((artifact) =>
        accessesOf(artifact.element.access).flatMap((access): Placed[] => {
          const place = whereaboutsOf(version, access);
          if (!place || place.isEmbedded) return [];
          const stored = storedDigestOf(artifact.element);
          const digest = stored?.startsWith('sha256:') ? stored : place.digest;
          if (!this.#isOwn(place)) outside.add(`${place.registry?.host}/${place.repository}@${digest ?? place.tag}`);
          else if (digest && digest === (place.digest ?? digest)) {
            const tags = place.tag || !place.digest ? [place.tag ?? 'latest'] : [];
            return [{ repository: place.repository, digest, tags, isImage: true, isBeside: true }];
          } else
            this.notes.push(
              `the image of ${describeArtifact(version.descriptor, artifact)} has no certain digest, and stays`,
            );
          return [];
        }),
      ),
    );
    if (outside.size > 0) this.notes.push(`${countOf(outside.size, 'image')} outside ${repository.name} left alone`);
    return images;
  }

  #isOwn({ registry, repository: path }: Whereabouts): boolean {
    const { spec } = this.#request.repository;
    const isHere = registry?.host.toLowerCase() === (spec.type === 'registry' ? spec.host.toLowerCase() : undefined);
    return isHere && this.#isWithin(path) && !path.split('/').includes(COMPONENTS_FOLDER);
  }

  #isWithin(path: string): boolean {
    return path.startsWith(this.#request.repository.pathOf(''));
  }

  #sifter(path: string): Promise<Sifter> {
    return this.#sifters.get(path, async () => new Sifter(this.#request.repository.site.store(path)));
  }
}
