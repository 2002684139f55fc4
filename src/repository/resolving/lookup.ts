import { PipelineError } from '../../base/errors.js';
import { bulletList } from '../../base/text/plain-text.js';
import { formatId, targetOf, type Reference, type VersionId } from '../../descriptor/model.js';
import { denialIn, isHidden } from '../../oci/registry/refusals.js';
import { parseConfigured, parseRepository } from '../addresses/reference.js';
import type { ComponentRepository, ComponentVersion } from '../repository.js';
import type { Session } from '../session.js';
import { formatSpec, type RepositorySpec } from '../addresses/spec.js';

/**
 * Where a version is looked for: beside its parent first, then in `lookup`, then through the configured resolvers. It
 * checks nothing, so only the `Resolver` may use it.
 */
export class Lookup {
  readonly #session: Session;
  readonly #named: readonly RepositorySpec[];
  /** By version that was not found: where a registry denied it rather than lacked it. */
  readonly #denials = new Map<string, readonly PipelineError[]>();

  constructor(session: Session, named: readonly string[]) {
    this.#session = session;
    this.#named = named.map((text) => parseRepository(text, session.notation));
  }

  async locate(id: VersionId, beside: ComponentRepository | undefined): Promise<ComponentVersion | undefined> {
    const denials: PipelineError[] = [];
    // Some registries deny what they do not have, so that must not keep the other places from being asked.
    const findIn = (repository: ComponentRepository): Promise<ComponentVersion | undefined> =>
      repository.find(id).catch((error: unknown) => {
        if (!(error instanceof PipelineError) || !denialIn(error)) throw error;
        return void denials.push(error);
      });
    const near = beside && (await findIn(beside));
    if (near) return near;
    for (const spec of this.#fallbacks(id)) {
      const found = await findIn(await this.#session.repository(spec, 'source'));
      if (found) return found;
    }
    const lackOfLogin = denials.find((denial) => !isHidden(denial));
    if (lackOfLogin) throw lackOfLogin;
    this.#denials.set(formatId(id), denials);
    return undefined;
  }

  describeMissing(reference: Reference, beside: ComponentRepository | undefined): string {
    const id = targetOf(reference);
    const places = [beside?.name ?? 'the constructor', ...this.#fallbacks(id).map(formatSpec)].join(', ');
    const denials = bulletList(this.#denials.get(formatId(id))?.map(({ message }) => message) ?? []);
    return `reference "${reference.name}" needs ${formatId(id)}, which is not in ${places}. Put it there, or name its repository in "lookup".${denials}`;
  }

  #fallbacks(id: VersionId): RepositorySpec[] {
    const configured = this.#session.config.resolvers.filter((resolver) => resolver.serves(id));
    return [...this.#named, ...configured.map(parseConfigured)];
  }
}
