// All that lies in a repository. Whatever cannot be seen might need what is to be removed, so it ends the step.
import { Memo, mapLimited } from '../base/async/concurrency.js';
import { InputError, PipelineError, isLoss } from '../base/errors.js';
import { formatId, type VersionId } from '../descriptor/model.js';
import { COMPONENTS_FOLDER } from '../repository/oci-mapping.js';
import { parseReference } from '../repository/addresses/reference.js';
import { VERSIONS_AT_ONCE, type ComponentRepository, type ComponentVersion } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { formatSpec } from '../repository/addresses/spec.js';
import { versionsNeededBy } from './needs.js';

const COMPONENTS_AT_ONCE = 8;

export interface Damaged extends VersionId {
  readonly repository: ComponentRepository;
  readonly error: PipelineError;
}

export interface Holding {
  /** Oldest first. */
  readonly versions: readonly ComponentVersion[];
  readonly damaged: readonly Damaged[];
}

interface Place {
  readonly repository: ComponentRepository;
  readonly name: string;
  /** It is passed over if the login may not list it. */
  readonly mayBeHidden?: boolean;
  /** What can be read of it counts, and the rest is passed over. */
  readonly isOptional?: boolean;
}

interface Scope {
  /** Components to consider in any case. */
  readonly names: readonly string[];
  readonly among: readonly string[] | undefined;
  /** Whether other paths of the registry count too, since their versions may point to images here. */
  readonly withNeighbours: boolean;
}

export class Survey {
  readonly #session: Session;
  readonly #repository: ComponentRepository;
  readonly #holdings = new Memo<Holding>();

  constructor(session: Session, repository: ComponentRepository) {
    this.#session = session;
    this.#repository = repository;
  }

  holding(name: string, repository = this.#repository): Promise<Holding> {
    return this.#holdings.get(`${formatSpec(repository.spec)}//${name}`, async () => {
      const damaged: Damaged[] = [];
      const found = await mapLimited(await repository.versionsOf(name), VERSIONS_AT_ONCE, (version) =>
        repository.findListed([{ name, version }]).catch((error: unknown) => {
          if (!isDamage(error)) throw error;
          damaged.push({ name, version, repository, error });
          return [];
        }),
      );
      return { versions: found.flat(), damaged };
    });
  }

  /** The repository's components. `known` are some that it certainly has, by which a partial list is noticed. */
  async components(known: readonly string[], among: Scope['among']): Promise<string[]> {
    const listed = await this.#repository.listComponents();
    const shown = new Set(listed);
    if (among || (listed && known.every((name) => shown.has(name)))) return listed ?? [];
    throw new PipelineError(
      'UNSUPPORTED',
      `${this.#repository.name} does not list its components, so it is not known what else needs these versions. ` +
        'Name every component that may refer to them or use their images in "among"; if there is no other, name their own.',
    );
  }

  /** Every version in the scope, and of every component that those refer to. */
  async everything({ names, among, withNeighbours }: Scope): Promise<Holding> {
    const repository = this.#repository;
    const listed = await this.components([], among);
    let places: Place[] = [
      ...names.map((name) => ({ repository, name })),
      ...(await mapLimited(among ?? [], COMPONENTS_AT_ONCE, (text) => this.#named(text, names))),
      ...listed.map((name) => ({ repository, name, mayBeHidden: among !== undefined })),
      ...(withNeighbours ? await this.#neighbours() : []).map((place) => ({ ...place, isOptional: !!among })),
    ];
    const seen = new Set<string>();
    const isUnseen = (place: Place): boolean => {
      const key = `${formatSpec(place.repository.spec)}//${place.name}`;
      return !seen.has(key) && !!seen.add(key);
    };
    const holdings: Holding[] = [];
    while ((places = places.filter(isUnseen)).length > 0) {
      const found = await mapLimited(places, COMPONENTS_AT_ONCE, (place) => this.#read(place));
      holdings.push(...found);
      // Several registries deny what they do not have, and a reference may lead elsewhere.
      places = found
        .flatMap(({ versions }) => versions)
        .flatMap((version) =>
          versionsNeededBy(version).flatMap(({ name }) => [
            { repository, name, mayBeHidden: true },
            { repository: version.repository, name, isOptional: true },
          ]),
        );
    }
    return {
      versions: holdings.flatMap(({ versions }) => versions),
      damaged: holdings.flatMap(({ damaged }) => damaged),
    };
  }

  async #read({ repository, name, isOptional, mayBeHidden = isOptional }: Place): Promise<Holding> {
    try {
      const holding = await this.holding(name, repository);
      return isOptional ? { ...holding, damaged: [] } : holding;
    } catch (error) {
      // A name that no registry can hold is not in this one.
      if (error instanceof InputError && mayBeHidden) return { versions: [], damaged: [] };
      if (!(error instanceof PipelineError) || error.code !== 'UNAUTHORIZED') throw error;
      if (isOptional || (mayBeHidden && !(await repository.versionsOf(name).catch(() => undefined))))
        return { versions: [], damaged: [] };
      throw new PipelineError(
        error.code,
        `${repository.name}//${name} may need what is to be removed, but cannot be read: ${error.message} ` +
          'Let the login read it, or name the components to consider in "among".',
        { cause: error },
      );
    }
  }

  /** A slip in a name would take away the very protection that it was meant to give. */
  async #named(text: string, known: readonly string[]): Promise<Place> {
    const elsewhere = text.includes('//') ? parseReference(text, this.#session.notation) : undefined;
    const repository = elsewhere ? await this.#session.repository(elsewhere.repository, 'source') : this.#repository;
    const name = elsewhere?.name ?? text;
    const isKnown = repository === this.#repository && known.includes(name);
    if (isKnown || (await repository.versionsOf(name)).length > 0) return { repository, name };
    throw new PipelineError(
      'NOT_FOUND',
      `"among" names ${name}, but ${repository.name} has no version of it. Correct or remove it.`,
    );
  }

  async #neighbours(): Promise<Place[]> {
    const { spec } = this.#repository;
    if (spec.type !== 'registry') return [];
    const pattern = new RegExp(`^(?:(.*?)/)?${COMPONENTS_FOLDER}/(.+)$`);
    const paths = ((await this.#repository.catalog()) ?? []).flatMap((path) => {
      const [, subPath = '', name] = pattern.exec(path) ?? [];
      return name === undefined ? [] : { subPath, name };
    });
    return mapLimited(paths, 1, async ({ subPath, name }) => ({
      repository: await this.#session.repository({ ...spec, subPath }, 'source'),
      name,
    }));
  }
}

function isDamage(error: unknown): error is PipelineError {
  return isLoss(error) || (error instanceof PipelineError && ['CORRUPT_DATA', 'INVALID_INPUT'].includes(error.code));
}

export function refuseDamaged({ repository, error, ...id }: Damaged): never {
  throw new PipelineError(
    error.code === 'INVALID_INPUT' ? 'CORRUPT_DATA' : error.code,
    `${repository.name}//${formatId(id)} cannot be read, so it is not known what it needs: ${error.message} Mend it, or name it in "from" to remove it too.`,
    { cause: error },
  );
}
