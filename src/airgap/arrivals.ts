import { InputError, isLoss } from '../base/errors.js';
import type { Blob } from '../oci/store.js';
import { Bundle, isDamage } from '../repository/bundle/bundle.js';
import { parseReference, type Notation } from '../repository/addresses/reference.js';
import { ComponentRepository } from '../repository/repository.js';
import type { Session } from '../repository/session.js';
import { formatSpec, type ArchiveSpec, type HostedSpec } from '../repository/addresses/spec.js';

/** The bundles of one import, which its session then knows as repositories. */
export class Arrivals {
  readonly bundles = new Map<ComponentRepository, Bundle>();
  /** What the deltas among them leave out, once it has been found. */
  readonly borrowed = new Map<string, Blob>();

  static async open(session: Session, from: readonly string[]): Promise<Arrivals> {
    const arrivals = new Arrivals();
    for (const spec of bundleSpecsOf(from, session.notation)) {
      const bundle = await Bundle.open(session, spec);
      const repository = new ComponentRepository(spec, bundle.site(arrivals.borrowed));
      session.provide(repository);
      arrivals.bundles.set(repository, bundle);
    }
    return arrivals;
  }

  async check(): Promise<void> {
    for (const bundle of this.bundles.values()) await bundle.check();
  }

  /** For reading before the check: if that meets damage, the check can say which part has it. */
  async reading<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (isDamage(error)) await this.check();
      // A tar that ends between two entries only seems to lack something.
      else if (isLoss(error)) for (const bundle of this.bundles.values()) await bundle.checkFraming();
      throw error;
    }
  }
}

/** The bundles that these references lie in, each once. */
export function bundleSpecsOf(from: readonly string[], notation: Notation): (ArchiveSpec | HostedSpec)[] {
  const specs = from.map((text) => {
    const { repository } = parseReference(text, notation);
    if (repository.type !== 'registry') return [formatSpec(repository), repository] as const;
    throw new InputError(
      `${formatSpec(repository)} is a registry, but "import" takes a bundle. Start a local path with "./", or use "transfer".`,
    );
  });
  return [...new Map(specs).values()];
}
