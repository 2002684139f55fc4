import path from 'node:path';
import { mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { measureFile, measureFolder } from '../base/files/digests.js';
import { followLinks, statOf, toPosix } from '../base/files/files.js';
import { stableJson } from '../base/json.js';
import { displayPath } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { walkFolder } from '../base/files/walk.js';
import { digestContent } from '../access/content/digests.js';
import { describeResource, forResource, openElement } from '../access/elements.js';
import {
  PRIORITIES,
  isForContent,
  isForType,
  parseRegistration,
  register,
  type Registered,
} from '../access/registrations.js';
import type { HandlerRegistration } from '../config/model.js';
import { isExcluded } from '../descriptor/digests.js';
import { localDigestsOf } from '../descriptor/local-access.js';
import type { Platform } from '../oci/manifest.js';
import { despiteDamage } from '../oci/store.js';
import type { ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import type { Session } from '../repository/session.js';
import { BUILT_IN_REGISTRATIONS, DOWNLOAD_HANDLERS, plainFile, type DownloadHandler, type Place } from './handlers.js';
import { hostPlatform, narrowToPlatform, parsePlatform } from './platform.js';
import { selectResources, type ChosenResource, type ResourceSelection } from './selection.js';
import { requireStorable } from './storable.js';
import { asArtifactIfPacked } from './unpack.js';

const RESOURCES_AT_ONCE = 8;

interface DownloadOptions extends Omit<ResourceSelection, 'platform'> {
  readonly platform: string | undefined;
  /** As the user wrote it. */
  readonly to: string | undefined;
  readonly useHandlers: boolean;
  readonly downloaders: readonly string[];
  readonly executable: boolean;
  readonly ociLayout: boolean;
}

interface Plan {
  readonly resources: readonly ChosenResource[];
  readonly handlers: readonly Registered<DownloadHandler>[];
  readonly platform: Platform | undefined;
  readonly to: string | undefined;
  /** One resource was asked for, so it goes to `to` itself. */
  readonly isSingle: boolean;
}

/** Writes resources to disk. Nothing appears there before its digest has been checked. */
export class Download {
  readonly #session: Session;
  readonly #plan: Plan;

  private constructor(session: Session, plan: Plan) {
    this.#session = session;
    this.#plan = plan;
  }

  static async prepare(
    resolver: Resolver,
    roots: readonly ComponentVersion[],
    options: DownloadOptions,
  ): Promise<Download> {
    const { session } = resolver;
    const { selectors, executable, to } = options;
    const given = options.platform === undefined ? undefined : parsePlatform(options.platform);
    const platform = given ?? (executable ? hostPlatform() : undefined);
    const types = executable && options.types.length === 0 ? ['executable'] : options.types;
    const registrations = await registrationsFor(session, options);
    const handlers = await register(session, 'downloader', DOWNLOAD_HANDLERS, registrations, async (handler) => {
      const { pluginDownloader } = await import('./plugin.js');
      return (config) => pluginDownloader(handler, config);
    });
    const resources = await selectResources(resolver, roots, { ...options, types, platform });
    const isSingle = resources.length === 1 && selectors.length + types.length > 0;
    requireDistinctPaths(resources);

    const download = new Download(session, { resources, handlers, platform, to, isSingle });
    await download.#spareSources();
    await download.#requireStorableNames();
    session.task.observe('the handlers', stableJson([registrations, platform]));
    await mapLimited(resources, RESOURCES_AT_ONCE, (chosen) => download.#observe(chosen, options.isVerified));
    return download;
  }

  /** `path` is what a single resource became, or else the folder that holds all. */
  async run(): Promise<{ path: string | undefined; paths: string[] }> {
    const { resources, isSingle, to = '.' } = this.#plan;
    const paths = (await mapLimited(resources, RESOURCES_AT_ONCE, (chosen) => this.#write(chosen))).flat();
    return { path: isSingle ? paths[0] : this.#session.task.path(to), paths };
  }

  /** Whether `inspect` can tell that the work is done. */
  get staysOnDisk(): boolean {
    return this.#plan.resources.every((chosen) =>
      this.#handlersFor(chosen).every(({ handler }) => handler.pathsAt && !handler.mayWriteMore),
    );
  }

  /** What lies at each resource's place now, or `undefined` if one of them has nothing. */
  async inspect(): Promise<string[][] | undefined> {
    const found = await mapLimited(this.#plan.resources, RESOURCES_AT_ONCE, async (chosen) =>
      mapLimited(await this.#pathsOf(chosen), 1, (file) => describeDisk(this.#session.task, file)),
    );
    return found.every((states) => states.some(Boolean)) ? found : undefined;
  }

  preview(): Promise<string[]> {
    return mapLimited(this.#plan.resources, 1, async (chosen) => {
      const [first] = this.#handlersFor(chosen);
      const [target] = first?.handler.pathsAt?.(await this.#placeOf(chosen)) ?? [];
      return `${describeResource(chosen)}: ${target ? `write ${displayPath(target)}` : 'push to the registry'}`;
    });
  }

  /** An image is a tar too, so `--to shop.tar` is easily written for one that lies in shop.tar. */
  async #spareSources(): Promise<void> {
    for (const chosen of this.#plan.resources) {
      const { spec } = chosen.version.repository;
      if (spec.type !== 'archive' || !(await statOf(spec.path))?.isFile()) continue;
      if ((await mapLimited(await this.#pathsOf(chosen), 1, followLinks)).includes(await followLinks(spec.path)))
        throw new InputError(
          `${describeResource(chosen)} would replace ${displayPath(spec.path)}, which it is read from. Choose another "to".`,
        );
    }
  }

  /** For the names that the content chooses. */
  async #requireStorableNames(): Promise<void> {
    const folder = this.#session.task.path(this.#plan.to ?? '.');
    const places = await mapLimited(this.#plan.resources, 1, (chosen) => this.#placeOf(chosen));
    const names = places.filter(({ isNamed }) => !isNamed).map(({ file }) => toPosix(path.relative(folder, file)));
    await requireStorable(names, folder, 'Download that resource alone, and name a file in "to".');
  }

  /** Every path that one of its handlers may write. */
  async #pathsOf(chosen: ChosenResource): Promise<Set<string>> {
    const place = await this.#placeOf(chosen);
    return new Set(this.#handlersFor(chosen).flatMap(({ handler }) => handler.pathsAt?.(place) ?? []));
  }

  async #observe(chosen: ChosenResource, isVerified: boolean): Promise<void> {
    const { task } = this.#session;
    const { version, resource } = chosen;
    let { digest } = resource;
    const isAddressedByContent = localDigestsOf(resource.access).length > 0;
    if ((!digest || isExcluded(digest)) && (isVerified || !isAddressedByContent)) {
      // Verifying has read it to fill the digest in, and opening it gives that very content.
      if (digest || !isVerified)
        task.warn(
          `${describeResource(chosen)} has no digest, so nothing shows that this is the content its provider meant.`,
        );
      digest = await forResource({ version, resource }, async () =>
        digestContent(task, await openElement(this.#session, version, resource)),
      );
    }
    task.observe(`resource ${chosen.path}`, stableJson([resource.type, digest, resource.access]));
  }

  #write(chosen: ChosenResource): Promise<string[]> {
    const session = this.#session;
    const { platform } = this.#plan;
    const { version, resource } = chosen;
    return forResource({ version, resource }, async () => {
      const whole = await openElement(session, version, resource);
      const content = platform
        ? await narrowToPlatform(await asArtifactIfPacked(session.task, whole), platform)
        : whole;
      const delivery = { session, resource, ...(await this.#placeOf(chosen)) };
      const origin = content.kind === 'blob' ? content.blob.origin : content.source;
      for (const { handler } of this.#handlersFor(chosen).filter((registered) => isForContent(registered, content))) {
        const written = await despiteDamage(origin, () => handler.write(content, delivery));
        if (written) return written;
      }
      throw new PipelineError('INTERNAL', 'no handler took it.');
    });
  }

  #handlersFor({ resource }: ChosenResource): Registered<DownloadHandler>[] {
    const registered = this.#plan.handlers.filter((registration) => isForType(registration, resource.type));
    return [...registered, { name: 'file', handler: plainFile }];
  }

  async #placeOf({ name, path: relative }: ChosenResource): Promise<Place> {
    const { to, isSingle } = this.#plan;
    const target = this.#session.task.path(to ?? '.');
    const below = path.join(target, isSingle ? name : relative);
    if (!isSingle || to === undefined) return { file: below, folder: below, isNamed: false };
    const isFolder = /[/\\]$/.test(to) || (await statOf(target))?.isDirectory();
    return { file: isFolder ? below : target, folder: target, isNamed: !isFolder };
  }
}

async function registrationsFor(session: Session, options: DownloadOptions): Promise<HandlerRegistration[]> {
  const { task, config } = session;
  const given = await mapLimited(options.downloaders, 1, (text) => parseRegistration(task, 'downloader', text));
  const usesAll = options.useHandlers || options.executable || given.length > 0;
  const offered = usesAll ? await (await import('./plugin.js')).offeredDownloaders(session) : [];
  return [
    ...given,
    ...(options.executable ? [{ name: 'ocm/executable', priority: PRIORITIES.option }] : []),
    ...(options.ociLayout ? [{ name: 'oci/layout', priority: PRIORITIES.option }] : []),
    ...(usesAll ? [...(config.behaviour.downloaders ?? []), ...offered, ...BUILT_IN_REGISTRATIONS] : []),
  ];
}

function requireDistinctPaths(resources: readonly ChosenResource[]): void {
  const holders = new Map<string, ChosenResource>();
  for (const chosen of resources) {
    const other = holders.get(chosen.path);
    if (other) {
      throw new PipelineError(
        'CONFLICT',
        `${describeResource(other)} and ${describeResource(chosen)} would both be written to ${chosen.path}. Download them one by one.`,
      );
    }
    holders.set(chosen.path, chosen);
  }
}

/** Changes with the content and with what is executable. Empty where there is nothing, or nothing readable. */
async function describeDisk(task: Task, file: string): Promise<string> {
  const stats = await statOf(file);
  if (stats?.isFile()) return `${(await measureFile(task, file)).digest} ${stats.mode & 0o100}`;
  const entries = stats && (await walkFolder(file, { skip: [task.stateDir] }).catch(() => undefined));
  return entries ? (await measureFolder(task, file, entries)).digest : '';
}
