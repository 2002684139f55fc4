import path from 'node:path';
import { KeyedMutex, Memo } from '../base/async/concurrency.js';
import { hashHex } from '../base/streams/digest.js';
import { withFileLock } from '../base/locks/file-lock.js';
import { followLinks, statOf } from '../base/files/files.js';
import type { HttpClient } from '../base/http/client.js';
import { readSetting } from '../base/setting.js';
import type { Task } from '../base/task.js';
import { parseSize } from '../base/text/units.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/model.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { BlobHolders } from '../oci/blob-holders.js';
import { BlobCache } from '../oci/cache/blob-cache.js';
import { ManifestCache } from '../oci/cache/manifest-cache.js';
import { Copier } from '../oci/copy.js';
import { formatRegistry, type ImageReference, type RegistryAddress } from '../oci/image-reference.js';
import { listRepositories } from '../oci/registry/catalog.js';
import { Endpoint, type Side } from '../oci/registry/endpoint.js';
import { RegistryStore } from '../oci/registry/store.js';
import { Writer } from '../oci/registry/writer.js';
import type { Site, Store } from '../oci/store.js';
import { pluginPreparer } from '../plugins/folder.js';
import { openArchive } from './archives/table.js';
import { Network } from './network.js';
import type { Notation } from './addresses/reference.js';
import { repositoryPlace } from './addresses/places.js';
import { ComponentRepository } from './repository.js';
import { formatSpec, type RepositorySpec } from './addresses/spec.js';

export const BLOBS_FOLDER = 'blobs';
export const MANIFESTS_FOLDER = 'manifests';
export const UPLOADS_FOLDER = 'uploads';

/** One step's way to repositories, registries and configuration. What lies behind it is shared by the whole run. */
export class Session {
  readonly task: Task;
  readonly config: Config;
  readonly notation: Notation;
  readonly writer: Writer;
  readonly #network: Network;
  #manifests: ManifestCache | undefined;
  #versionsSeen: ManifestCache | undefined;
  #repositories = new Memo<ComponentRepository>();

  private constructor(
    task: Task,
    config: Config,
    network: Network,
    writer = new Writer(task, pluginPreparer({ task, config })),
  ) {
    this.task = task;
    this.writer = writer;
    this.config = config;
    this.#network = network;
    this.notation = {
      aliases: task.aliases,
      configuredAliases: config.aliases,
      bareWordIsPath: task.pipelineFile === undefined,
      path: (written) => task.path(written),
    };
  }

  /** `remembersVersions` is for a step that keeps state anyway: it then reads a registry's versions sooner next time. */
  static async open(task: Task, { remembersVersions = false } = {}): Promise<Session> {
    const config = await task.lease({ key: 'configuration', open: () => loadConfig(task), graceMs: Infinity });
    const network = await task.lease({
      key: 'network',
      open: () => new Network(task, config),
      close: (opened) => opened.close(),
      graceMs: 10_000,
    });
    const session = new Session(task, config, network);
    if (remembersVersions) session.#versionsSeen = session.#manifestCache();
    return session;
  }

  /** For opening content that is only to be copied. Whoever must see what is really there does not use this. */
  withManifestCache(): Session {
    const session = new Session(this.task, this.config, this.#network, this.writer);
    session.#repositories = this.#repositories;
    session.#manifests = this.#manifestCache();
    return session;
  }

  #manifestCache(): ManifestCache {
    return new ManifestCache(path.join(this.task.stateDir, MANIFESTS_FOLDER), this.task);
  }

  get http(): HttpClient {
    return this.#network.http;
  }

  /** As a source, an archive must exist; as a target, it is created by the first write. */
  repository(spec: RepositorySpec, side: Side, { isFromDescriptor = false } = {}): Promise<ComponentRepository> {
    if (spec.type === 'registry' && !isFromDescriptor) this.config.credentials.noteNamedByUser(spec.host);
    return this.#repositories.get(`${side} ${formatSpec(spec)}`, async () => {
      const { task, config } = this;
      if (side === 'source') task.willRead(await repositoryPlace(spec));
      const site =
        spec.type === 'registry' ? this.registry(spec, side) : await openArchive({ spec, side, task, config });
      return new ComponentRepository(spec, site, spec.type === 'registry' ? this.#versionsSeen : undefined);
    });
  }

  /** Makes a repository that the step has opened itself the source behind its address. */
  provide(repository: ComponentRepository): void {
    void this.#repositories.get(`source ${formatSpec(repository.spec)}`, async () => repository);
  }

  registry(address: RegistryAddress, side: Side): Site {
    if (side === 'target') this.config.credentials.noteNamedByUser(address.host);
    const client = this.#network.registry(address);
    const { task } = this;
    const use = { side, signal: task.signal, writer: this.writer };
    const uploads = path.join(task.stateDir, UPLOADS_FOLDER);
    const store = (repository: string): Store => {
      const uploadsFolder = task.holdsSecret(`${formatRegistry(address)}/${repository}`) ? undefined : uploads;
      return new RegistryStore(new Endpoint(client, repository, { ...use, uploadsFolder }), this.#manifests);
    };
    return { store, catalog: (below) => listRepositories(new Endpoint(client, below, use)) };
  }

  imageStore(image: ImageReference, side: Side = 'source'): Store {
    return this.registry(image, side).store(image.repository);
  }

  async copier({ dryRun = this.task.dryRun, trustsManifests = false } = {}): Promise<Copier> {
    return new Copier({ context: this.task, dryRun, trustsManifests, shared: await this.sharedBlobs() });
  }

  /** What the whole run knows of blobs. */
  sharedBlobs(): Promise<{ cache: BlobCache; holders: BlobHolders }> {
    const { task } = this;
    const open = () => {
      const maxBytes = readSetting(task.hostEnv, 'OCM_PIPELINE_CACHE_SIZE', { fallback: '10GiB', parse: parseSize });
      return { cache: new BlobCache(path.join(task.stateDir, BLOBS_FOLDER), maxBytes), holders: new BlobHolders() };
    };
    return task.lease({ key: 'blobs', open, graceMs: Infinity });
  }

  /** For reading, changing and writing back a version, so that two signers cannot lose each other's work. */
  async exclusively<T>(repository: ComponentRepository, id: VersionId, action: () => Promise<T>): Promise<T> {
    const { task } = this;
    const ref = repository.refOf(id);
    // A kill leaves the lock's name behind, so all versions that a secret names share one.
    const key = hashHex(task.holdsSecret(ref) ? '' : ref);
    const turns = await task.lease({ key: 'version turns', open: () => new KeyedMutex(), graceMs: Infinity });
    const { spec } = repository;
    // An archive's lock lies with it, since its signers need not share a state folder.
    const isFolder = spec.type === 'archive' && (await statOf(spec.path))?.isDirectory();
    const lock =
      spec.type === 'archive'
        ? path.join(
            isFolder ? spec.path : path.dirname(await followLinks(spec.path)),
            `.${hashHex(formatId(id)).slice(0, 16)}.lock`,
          )
        : path.join(task.stateDir, 'locks', key);
    return turns.run(key, () => withFileLock(lock, { signal: task.signal }, action));
  }
}
