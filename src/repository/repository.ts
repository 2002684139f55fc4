import { Memo, all, mapLimited, once } from '../base/async/concurrency.js';
import { hashHex } from '../base/streams/digest.js';
import { InputError, PipelineError, isLoss } from '../base/errors.js';
import { sameJson, type JsonObject } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import { suggest } from '../base/text/suggest.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { isVersion } from '../descriptor/names.js';
import { compareVersions } from '../descriptor/versions.js';
import type { ManifestCache } from '../oci/cache/manifest-cache.js';
import type { Copier } from '../oci/copy.js';
import { isRepositoryPath } from '../oci/image-reference.js';
import type { Blob, Site, Store } from '../oci/store.js';
import {
  COMPONENTS_FOLDER,
  decodeVersion,
  encodeVersion,
  tagOfVersion,
  versionOfTag,
  type StoredVersion,
} from './oci-mapping.js';
import { encodeSpec, formatSpec, type RepositorySpec } from './addresses/spec.js';

/** A component version as it lies in a repository. */
export interface ComponentVersion extends StoredVersion {
  readonly repository: ComponentRepository;
  /** Holds its local blobs. */
  readonly store: Store;
  /** Of the OCI manifest: it changes with any byte of the version, signed or not. */
  readonly manifestDigest: string;
}

/** The one part of a version that neither reading it nor asking for its content shows to be gone. */
export async function lostConfigOf({ store, unreadConfig }: ComponentVersion): Promise<Blob | undefined> {
  return unreadConfig && !(await store.hasBlob(unreadConfig)) ? unreadConfig : undefined;
}

export async function restoreConfig(version: ComponentVersion, copier: Copier): Promise<void> {
  const lost = await lostConfigOf(version);
  if (lost) await copier.copyBlob(lost, version.store);
}

/** How many versions are worked on at once. The limits per host bound the requests. */
export const VERSIONS_AT_ONCE = 64;

const READS_BEFORE_BELIEVING_LOSS = 3;

/** A writer has judged another version than the repository now holds, or none. */
export class ChangedMeanwhile extends PipelineError {}

/** Component versions in a registry or an archive. */
export class ComponentRepository {
  readonly spec: RepositorySpec;
  readonly site: Site;
  /** What messages call it. */
  readonly name: string;
  readonly #versions = new Memo<ComponentVersion | undefined>();
  readonly #seen: ManifestCache | undefined;
  /** One guess a version, so that a refused login is not sent more often than it must be. */
  readonly #guessed = new Set<string>();
  /** The manifest that each version had when it was last read or written, and whether its descriptor could be read. */
  readonly #judged = new Map<string, { readonly digest: string; isLost: boolean }>();

  constructor(spec: RepositorySpec, site: Site, seen?: ManifestCache) {
    this.#seen = seen;
    this.spec = spec;
    this.site = site;
    this.name = spec.type === 'archive' ? displayPath(spec.path) : formatSpec(spec);
  }

  /** `repository//name:version` */
  refOf(id: VersionId): string {
    return `${formatSpec(this.spec)}//${formatId(id)}`;
  }

  /** A version's `repositoryContexts` once it has arrived here. An archive is no address, so it adds none. */
  contextsAfter(contexts: readonly JsonObject[]): JsonObject[] {
    const own = encodeSpec(this.spec);
    return this.spec.type !== 'registry' || sameJson(contexts.at(-1), own) ? [...contexts] : [...contexts, own];
  }

  /** An OCI repository below this one's own path. */
  storeAt(path: string): Store {
    return this.site.store(this.pathOf(path));
  }

  /** What the registry or archive calls that OCI repository. */
  pathOf(path: string): string {
    return this.spec.type === 'registry' && this.spec.subPath ? `${this.spec.subPath}/${path}` : path;
  }

  storeOf(component: string): Store {
    if (this.spec.type === 'registry' && this.spec.hashesNames) return this.storeAt(hashHex(component));
    if (this.spec.type === 'registry' && !isRepositoryPath(component)) {
      throw new InputError(
        `${JSON.stringify(component)} cannot be a component name in a registry. Names look like "acme.org/shop".`,
      );
    }
    return this.storeAt(`${COMPONENTS_FOLDER}/${component}`);
  }

  components(): string[] {
    const repositories = this.site.repositories?.();
    if (!repositories)
      throw new InputError(`${this.name} cannot be listed. Name a component: ${this.name}//acme.org/name[:version].`);
    return this.#componentsAmong(repositories);
  }

  /** Also asks a registry. `undefined` if that does not tell, or knows components by their hashes alone. */
  async listComponents(): Promise<string[] | undefined> {
    if (this.spec.type !== 'registry') return this.components();
    const repositories = this.spec.hashesNames ? undefined : await this.catalog();
    return repositories && this.#componentsAmong(repositories).sort();
  }

  /** Every OCI repository of the registry, also outside this one's path. */
  readonly catalog = once(async () =>
    this.spec.type === 'registry' ? this.site.catalog?.(this.spec.subPath) : undefined,
  );

  #componentsAmong(repositories: readonly string[]): string[] {
    const prefix = this.pathOf(`${COMPONENTS_FOLDER}/`);
    return repositories.flatMap((path) => (path.startsWith(prefix) ? path.slice(prefix.length) : []));
  }

  /** Oldest first. Tags that are no versions, such as `latest`, are left out. */
  async versionsOf(component: string): Promise<string[]> {
    return (await this.storeOf(component).tags()).map(versionOfTag).filter(isVersion).sort(compareVersions);
  }

  /** Reads each version once. */
  find(id: VersionId): Promise<ComponentVersion | undefined> {
    return this.#versions.get(formatId(id), () => this.#read(id));
  }

  /** For a writer: a version whose descriptor is gone or damaged counts as absent, so that `write` may restore it. */
  async findUnlessLost(id: VersionId): Promise<ComponentVersion | undefined> {
    for (let reads = this.spec.type === 'registry' ? READS_BEFORE_BELIEVING_LOSS : 1; reads > 0; reads--) {
      try {
        return await this.find(id);
      } catch (error) {
        if (!isLoss(error)) throw error;
      }
    }
    return undefined;
  }

  /** For a version that was not found: asks once more, since a registry may have denied having it by mistake. */
  async isTakenByUnreadable(id: VersionId): Promise<boolean> {
    return this.#isUnreadable(id, await this.storeOf(id.name).resolve(tagOfVersion(id.version)));
  }

  async get(id: VersionId): Promise<ComponentVersion> {
    const version = await this.find(id);
    if (version) return version;
    const versions = await this.versionsOf(id.name).catch(() => []);
    const hint =
      versions.length > 0
        ? ` It has: ${versions.slice(-10).join(', ')}.`
        : this.site.repositories && suggest(id.name, this.components());
    throw new PipelineError(
      'NOT_FOUND',
      `${this.name} does not hold ${formatId(id)}.${hint || ' Check the name and the path.'}`,
    );
  }

  /** The listed versions that really are component versions of that name, and not other tags. */
  async findListed(ids: readonly VersionId[]): Promise<ComponentVersion[]> {
    const unlessAlias = (error: unknown): undefined => {
      if (!(error instanceof OtherContent)) throw error;
    };
    const found = await mapLimited(ids, VERSIONS_AT_ONCE, (id) => this.find(id).catch(unlessAlias));
    return found.filter((version) => version !== undefined);
  }

  /** Reads again, past every cache. */
  async reread(id: VersionId): Promise<ComponentVersion | undefined> {
    await this.site.refresh?.();
    this.#versions.forget(formatId(id));
    return this.find(id);
  }

  /**
   * Writes the descriptor, which makes the version visible: its parts must be there already. Unless `replacesUnseen` is
   * set, it takes the place only of a version that this repository has given out, and so that the writer has judged.
   */
  async write(
    version: StoredVersion,
    copier: Copier,
    partsPlaced?: Promise<unknown>,
    { replacesUnseen = false } = {},
  ): Promise<ComponentVersion> {
    const { descriptor } = version;
    // Its failure is reported below; this only keeps it from counting as unhandled meanwhile.
    partsPlaced?.catch(() => undefined);
    const store = this.storeOf(descriptor.name);
    const { blobs, manifests } = await encodeVersion(version);
    let ready: Promise<unknown> = all([partsPlaced, ...blobs.map((blob) => copier.copyBlob(blob, store))]);
    for (const manifest of manifests.slice(0, -1)) ready = copier.writeManifest(manifest, store, undefined, ready);
    await ready;
    const root = manifests.at(-1);
    if (!root) throw new PipelineError('INTERNAL', `${formatId(descriptor)} has no manifest.`);
    const { digest } = root.descriptor;
    const tag = tagOfVersion(descriptor.version);
    // Only now, since the content may have taken hours.
    const present = await store.resolve(tag);
    if (present !== digest) {
      // In an archive a loss does not pass, so nothing could ever read what is replaced.
      if (!replacesUnseen && this.#isUnreadable(descriptor, present) && this.spec.type === 'registry') {
        throw new PipelineError(
          'CONFLICT',
          `${this.name} holds a ${formatId(descriptor)} whose descriptor cannot be read, so it may be a different one. ` +
            'Try again; if the descriptor is lost for good, set "overwrite" or "on-conflict: replace".',
        );
      }
      await copier.putManifest(root, store, tag);
    }
    if (!copier.dryRun) {
      this.#versions.forget(formatId(descriptor));
      this.#judged.set(formatId(descriptor), { digest, isLost: false });
      await this.#seen?.noteSeen(`${this.name}//${formatId(descriptor)}`, root);
    }
    return { ...version, repository: this, store, manifestDigest: digest };
  }

  /** In an archive, what was written becomes visible only now. */
  async commit(): Promise<void> {
    await this.site.commit?.();
  }

  /** Throws if the `present` manifest is not the one that was read. */
  #isUnreadable(id: VersionId, present: string | undefined): boolean {
    if (present === undefined) return false;
    const judged = this.#judged.get(formatId(id));
    if (judged?.digest === present) return judged.isLost;
    this.#versions.forget(formatId(id));
    throw new ChangedMeanwhile(
      'CONFLICT',
      `${this.name} now shows a ${formatId(id)} that it did not show a moment ago. Run the command again to compare with it.`,
    );
  }

  async #read(id: VersionId): Promise<ComponentVersion | undefined> {
    const store = this.storeOf(id.name);
    const what = `${this.name}//${formatId(id)}`;
    // The descriptor that the version had last time is fetched beside its manifest, which mostly saves a round trip.
    const guess = this.#guessed.has(what) ? undefined : await this.#seen?.lastSeen(what);
    this.#guessed.add(what);
    const guessed = guess && decodeVersion(store, guess, what).catch(() => undefined);
    const root = await store.readManifest(tagOfVersion(id.version));
    if (!root) return void this.#judged.delete(formatId(id));
    const judged = { digest: root.descriptor.digest, isLost: true };
    this.#judged.set(formatId(id), judged);
    const isAsGuessed = guess?.descriptor.digest === root.descriptor.digest;
    if (!isAsGuessed) await this.#seen?.noteSeen(what, root);
    const stored = (isAsGuessed && (await guessed)) || (await decodeVersion(store, root, what));
    if (!stored)
      throw new OtherContent('CONFLICT', `${what} is an OCI artifact of another kind, not a component version.`);
    // Otherwise an old, validly signed version could be passed off under a new tag.
    if (stored.descriptor.name !== id.name || tagOfVersion(stored.descriptor.version) !== tagOfVersion(id.version)) {
      throw new OtherContent(
        'CONFLICT',
        `${what} holds the descriptor of ${formatId(stored.descriptor)}. Ask for that version by its own name.`,
      );
    }
    judged.isLost = false;
    return { ...stored, repository: this, store, manifestDigest: root.descriptor.digest };
  }
}

class OtherContent extends PipelineError {}
