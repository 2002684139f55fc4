import { all, mapLimited } from '../base/async/concurrency.js';
import { PipelineError } from '../base/errors.js';
import { bulletList } from '../base/text/plain-text.js';
import { sameJson } from '../base/json.js';
import { tolerate } from '../base/async/tolerate.js';
import { ELEMENTS_AT_ONCE, artifactElementsOf } from '../access/elements.js';
import { ImageTags, type TagPolicy } from '../access/placing/image-tags.js';
import { isHeldBy, missingContent, whyLost } from '../access/content/missing.js';
import type { Placement } from '../access/placing/place.js';
import { openAccess } from '../access/table.js';
import { hasSameOwnContent } from '../descriptor/clis.js';
import { encodeDescriptor } from '../descriptor/codec.js';
import { signedDifferences } from '../descriptor/differences.js';
import { formatId, targetOf, type Descriptor } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import { EvidenceFinder } from '../oci/evidence.js';
import { unsuitedTo } from '../descriptor/v2-rewrites.js';
import { Digester } from '../repository/resolving/digester.js';
import {
  VERSIONS_AT_ONCE,
  lostConfigOf,
  restoreConfig,
  type ComponentRepository,
  type ComponentVersion,
} from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import { onBase, type Base } from './base.js';
import { buildVersion, referenceAlgorithms, type BuiltVersion } from './build.js';
import type { ConstructorOptions } from './constructor.js';
import { listEvidence } from './evidence.js';
import { lossesBetween } from './losses.js';
import { OwnArchive } from './own-archive.js';
import { prepareComponents, type PreparedComponent } from './prepare.js';
import { withTemplateAdvice } from './template-advice.js';

interface PackOptions extends ConstructorOptions, Pick<Placement, 'embedAs' | 'uploadAs' | 'uploaders'> {
  readonly base?: Base & { readonly hasFile: boolean };
  /** By default a changed version is replaced in an archive, and refused in a registry. */
  readonly onConflict?: 'fail' | 'skip' | 'replace';
  readonly onTagConflict?: TagPolicy;
  readonly archivesFolder: string;
}

export class Packer {
  readonly target: ComponentRepository;
  readonly #resolver: Resolver;
  readonly #options: PackOptions;
  readonly #components: readonly PreparedComponent[];
  readonly #own: OwnArchive | undefined;
  /** The versions in whose place `pack` has left the target's own. */
  readonly skipped = new Set<string>();

  private constructor(
    resolver: Resolver,
    options: PackOptions,
    components: PreparedComponent[],
    { target, own }: { target: ComponentRepository; own?: OwnArchive },
  ) {
    this.target = target;
    this.#resolver = resolver;
    this.#options = options;
    this.#components = components;
    this.#own = own;
  }

  /** Without a target, it packs into an archive of its own in `archivesFolder`. */
  static async prepare(
    resolver: Resolver,
    target: ComponentRepository | undefined,
    options: PackOptions,
  ): Promise<Packer> {
    const components = await prepareComponents(resolver, target, options).catch((error: unknown) => {
      throw withTemplateAdvice(error, options.templater, options.for);
    });
    if (target) return new Packer(resolver, options, components, { target });
    const { session } = resolver;
    const own = await OwnArchive.choose(session.task, options.archivesFolder, options.file, {
      ids: components.map(({ spec: { name, version } }) => ({ name, version })),
      evidence: evidenceOf(components),
    });
    const archive = await session.repository({ type: 'archive', path: own.path }, 'target');
    return new Packer(resolver, options, components, { target: archive, own });
  }

  get ids(): string[] {
    return this.#components.map(({ spec }) => formatId(spec));
  }

  get #mayReplace(): boolean {
    return (this.#options.onConflict ?? (this.target.spec.type === 'registry' ? 'fail' : 'replace')) === 'replace';
  }

  async pack(): Promise<ComponentVersion[]> {
    return (await (this.#own?.fill(() => this.#write()) ?? this.#write())).versions;
  }

  /** Builds and judges every version before it writes any. */
  async #write(): Promise<{ versions: ComponentVersion[]; hasChanges: boolean }> {
    const { session } = this.#resolver;
    const target = this.target;
    const copier = await session.copier();
    const tags = new ImageTags({ session, target, copier, policy: this.#options.onTagConflict });
    const placement = { ...this.#options, session, target, copier, tags, copyReferrers: true };
    const digester = new Digester(this.#resolver, { readsContent: false, for: this.#options.for });
    await mapLimited(this.#components, VERSIONS_AT_ONCE, ({ spec }) => target.findUnlessLost(spec));
    const built = new Map<string, BuiltVersion>();
    for (const component of this.#components) {
      const described = await buildVersion(component, built, placement, digester);
      const version = this.#options.base ? await onBase(this.#options.base, described, placement) : described;
      const named = { ...version, descriptor: await this.#withStoredNames(version.descriptor) };
      // Decided now, so that its parents refer to the version that stays.
      built.set(formatId(component.spec), (await this.#keptInsteadOf(named.descriptor)) ?? named);
    }

    const judged = await mapLimited(built.values(), VERSIONS_AT_ONCE, async (version) => ({
      ...version,
      ...(await this.#reconcile(version.descriptor)),
    }));
    const deferred = copier.dryRun ? undefined : this.#options.uploaders?.deferred;
    const versions = await mapLimited(
      judged,
      VERSIONS_AT_ONCE,
      async (version) => deferred?.settle(version) ?? version,
    );
    for (const { descriptor, stored } of versions) if (stored) this.#warnOfLosses(stored, descriptor);
    await mapLimited(versions, VERSIONS_AT_ONCE, (version) => version.copyContent());
    const written = new Map<string, Promise<ComponentVersion>>();
    for (const version of versions) {
      const children = all(
        version.descriptor.references.map((reference) => written.get(formatId(targetOf(reference)))),
      );
      const { unchanged } = version;
      written.set(
        formatId(version.descriptor),
        unchanged
          ? all([children, restoreConfig(unchanged, copier)]).then(() => unchanged)
          : target.write(version, copier, children, { replacesUnseen: this.#mayReplace }),
      );
    }
    const result = await all(written.values());
    await target.commit();
    if (target.spec.type === 'registry') await copier.confirm();
    return { versions: result, hasChanges: versions.some(({ unchanged }) => !unchanged) };
  }

  /** Under `skip`, the target's version, whatever differs in it. */
  async #keptInsteadOf(built: Descriptor): Promise<BuiltVersion | undefined> {
    const existing = this.#options.onConflict === 'skip' ? await this.target.findUnlessLost(built) : undefined;
    if (!existing || (await tolerate(['CONFLICT'], this.#reconcile(built)))?.unchanged) return undefined;
    this.skipped.add(formatId(built));
    this.#resolver.session.task.warn(
      `${this.target.name} holds a different ${formatId(built)}, which is left as it is.`,
    );
    return { descriptor: existing.descriptor, parts: existing.parts, copyContent: async () => undefined };
  }

  #warnOfLosses(stored: Descriptor, coming: Descriptor): void {
    // What a base loses was asked for, or has been told.
    if (sameJson(stored, this.#options.base?.version.descriptor)) return;
    const { task } = this.#resolver.session;
    // What a pipeline's own archive holds, the pipeline makes again.
    const losses = this.#own && task.pipelineFile ? [] : lossesBetween(stored, coming);
    if (losses.length === 0) return;
    task.warn(
      `${formatId(stored)} in ${this.target.name} is replaced, and loses ${losses.join(', ')}. ` +
        '"pack" builds a version whole: name all of its parts in one call, and sign it afterwards.',
    );
  }

  /** What is attached to the packed images in the target. Nothing is asked where they brought nothing along. */
  async evidenceIn(versions: readonly ComponentVersion[]): Promise<string[]> {
    if (evidenceOf(this.#components).length === 0) return [];
    const { session } = this.#resolver;
    const finder = new EvidenceFinder();
    const found = await mapLimited(versions, VERSIONS_AT_ONCE, (version) => {
      const held = artifactElementsOf(version.descriptor).filter(({ element }) =>
        isHeldBy(this.target, element.access, session.config.behaviour),
      );
      return mapLimited(held, ELEMENTS_AT_ONCE, async ({ element }) =>
        listEvidence(await openAccess(element.access, { session, version }), finder),
      );
    });
    return found.flat(2);
  }

  /** The packed versions as they are now, or `undefined` if any part of them is gone. */
  async inspect(): Promise<ComponentVersion[] | undefined> {
    const { session } = this.#resolver;
    if (await this.#own?.holdsOthers()) return undefined;
    const found = await mapLimited(this.#components, VERSIONS_AT_ONCE, async ({ spec }) => {
      const version = await this.target.findUnlessLost(spec);
      if (!version || (await lostConfigOf(version))) return undefined;
      const lost = await missingContent(
        session,
        version,
        ({ element }) =>
          isHeldBy(this.target, element.access, session.config.behaviour) ||
          this.#options.uploaders?.holds(element.access) === true,
        whyLost,
      );
      return lost.length === 0 ? version : undefined;
    });
    return found.every((version) => version !== undefined) ? found : undefined;
  }

  /** The two CLIs name an image's digest differently. A version that is there keeps its names, unless `for` can set them. */
  async #withStoredNames(built: Descriptor): Promise<Descriptor> {
    if (this.#own || (this.#options.for && this.#mayReplace)) return built;
    const stored = (await this.target.findUnlessLost(built))?.descriptor;
    if (!stored || !hasSameOwnContent(stored, withDigestsFrom(stored, built))) return built;
    const resources = built.resources.map((resource, index) => ({
      ...resource,
      digest: resource.digest && stored.resources[index]?.digest,
    }));
    const unsuited = this.#options.for && unsuitedTo(this.#options.for, stored);
    if (unsuited) this.#resolver.session.task.warn(`${this.target.name} keeps the digests that it has, so ${unsuited}`);
    return { ...built, resources };
  }

  /** A reference that was not found says nothing against the digest that signing has given it. */
  #withMissingReferencesOf(stored: Descriptor, built: Descriptor): Descriptor {
    const prepared = this.#components.find(({ spec }) => formatId(spec) === formatId(built))?.references ?? [];
    const references = built.references.map((reference, index) =>
      prepared[index]?.isMissing ? { ...reference, digest: stored.references[index]?.digest } : reference,
    );
    return { ...built, references };
  }

  /** Packing the same content again must not undo what signing has added since. */
  async #reconcile(
    built: Descriptor,
  ): Promise<{ descriptor: Descriptor; stored?: Descriptor; unchanged?: ComponentVersion }> {
    const existing = await this.target.findUnlessLost(built);
    if (!existing) return { descriptor: built };
    const stored = existing.descriptor;
    if (built === stored) return { descriptor: built, unchanged: existing };
    const filled = withDigestsFrom(stored, this.#withMissingReferencesOf(stored, built));
    const isSame = (other: Descriptor): boolean => digestDescriptor(other).value === digestDescriptor(filled).value;
    const algorithms = referenceAlgorithms({ session: this.#resolver.session, for: this.#options.for });
    const comparable = (): Promise<Descriptor> =>
      new Digester(this.#resolver, { readsContent: false }).comparable(existing, algorithms);
    const isRespelled = this.#options.for !== undefined && this.#mayReplace && stored.signatures.length === 0;
    if (isSame(stored) || (!isRespelled && isSame(await comparable()))) {
      const references = filled.references.map((reference, index) => ({
        ...reference,
        digest: stored.references[index]?.digest,
      }));
      const descriptor = { ...filled, references, signatures: stored.signatures, nestedDigests: stored.nestedDigests };
      return {
        descriptor,
        stored,
        unchanged: sameJson(encodeDescriptor(descriptor), encodeDescriptor(stored)) ? existing : undefined,
      };
    }
    if (this.#mayReplace) return { descriptor: built, stored };
    throw new PipelineError(
      'CONFLICT',
      `${this.target.name} already holds a different ${formatId(built)}. Use a new version, or set "on-conflict" to skip, or "overwrite" to replace it.` +
        bulletList(
          signedDifferences(filled, stored, [
            'the constructor',
            this.target.spec.type === 'registry' ? 'the registry' : 'the archive',
          ]),
        ),
    );
  }
}

function evidenceOf(components: readonly PreparedComponent[]): string[] {
  return components.flatMap(({ elements }) => elements.flatMap(({ evidence = [] }) => evidence));
}

/** Takes over the digests that `built` leaves open, where the element is otherwise the same. */
function withDigestsFrom(stored: Descriptor, built: Descriptor): Descriptor {
  return {
    ...built,
    resources: built.resources.map((resource, index) => {
      const old = stored.resources[index];
      return resource.digest || !sameJson(old?.access, resource.access)
        ? resource
        : { ...resource, digest: old?.digest };
    }),
  };
}
