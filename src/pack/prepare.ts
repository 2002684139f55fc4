import { mapLimited, once } from '../base/async/concurrency.js';
import { InputError, PipelineError } from '../base/errors.js';
import { loadGraph } from '../base/async/graph.js';
import { tolerate } from '../base/async/tolerate.js';
import { partOf } from '../base/yaml/reader.js';
import { ELEMENTS_AT_ONCE } from '../access/elements.js';
import { formatId, targetOf, type Reference } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import { EvidenceFinder } from '../oci/evidence.js';
import { repositoryPlace } from '../repository/addresses/places.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import type { Resolver } from '../repository/resolving/resolver.js';
import {
  inFileOrder,
  readConstructor,
  type ConstructedComponent,
  type Constructor,
  type ConstructorOptions,
} from './constructor.js';
import type { ComponentSpec } from './constructor-schema.js';
import { prepareElement, type ElementRequest, type PreparedElement } from './elements.js';

const COMPONENTS_AT_ONCE = 8;

export interface PreparedComponent {
  readonly spec: ComponentSpec;
  readonly elements: readonly PreparedElement[];
  readonly references: readonly PreparedReference[];
}

interface PreparedReference {
  readonly reference: Reference;
  /** Absent for a version that the same constructor describes. */
  readonly stored?: ComponentVersion;
  /** It was not found, and has no digest. */
  readonly isMissing?: boolean;
}

/** Reads the constructor and looks at every input, children before their parents. Nothing is written. */
export async function prepareComponents(
  resolver: Resolver,
  target: ComponentRepository | undefined,
  options: ConstructorOptions,
): Promise<PreparedComponent[]> {
  const { session } = resolver;
  const { task } = session;
  const { components, templates } = await readConstructor(task, options);
  const graph = await loadGraph(
    [...components.values()],
    ({ spec }) => formatId(spec),
    async ({ spec }) => referencesOf(spec).flatMap((reference) => components.get(formatId(targetOf(reference))) ?? []),
  );
  const skip = [task.stateDir, ...(target?.spec.type === 'archive' ? [target.spec.path] : [])];
  const finder = new EvidenceFinder();

  const failures: InputError[] = [];
  /** Goes on after a mistake, so that one run shows them all. */
  const eachOf = async <T, R>(items: readonly T[], action: (item: T, index: number) => Promise<R>): Promise<R[]> => {
    const results = await mapLimited(items, ELEMENTS_AT_ONCE, async (item, index) => {
      try {
        return [await action(item, index)];
      } catch (error) {
        // With the network down, every further element would only spend its own retries.
        if (!(error instanceof InputError) || error.code === 'NETWORK') throw error;
        failures.push(error);
        return [];
      }
    });
    return results.flat();
  };

  const prepared = await mapLimited(graph, COMPONENTS_AT_ONCE, async ({ node: component }) => {
    const { spec, written } = component;
    const storedVersions = once(async () => {
      if (target) task.willRead(await repositoryPlace(target.spec));
      const own = await resolver.find(spec, target);
      const listed = target && (await tolerate(['NOT_FOUND'], target.versionsOf(spec.name)));
      const others = await target?.findListed((listed ?? []).map((version) => ({ name: spec.name, version })));
      return [...(own ? [own] : []), ...(others ?? [])];
    });
    const elements = await eachOf(elementRequests(component, templates), (request) =>
      prepareElement(request, { session, component: spec, skip, finder, for: options.for, storedVersions }),
    );
    const references = await eachOf(referencesOf(spec), async (reference, index): Promise<PreparedReference> => {
      const id = formatId(targetOf(reference));
      if (components.has(id)) return { reference };
      const stored = await resolver.find(targetOf(reference), target);
      if (target && (stored?.repository ?? target) === target) task.willRead(await repositoryPlace(target.spec));
      task.observe(`component ${id}`, stored ? digestDescriptor(stored.descriptor).value : 'absent');
      if (stored || reference.digest) return { reference, stored };
      const location = written.locate([spec.references.length > 0 ? 'references' : 'componentReferences', index]);
      if (options.allowsMissingReferences) {
        task.warn(
          `${id} was not found, so reference "${reference.name}" has no digest until "sign" finds it.`,
          location,
        );
        return { reference, isMissing: true };
      }
      const message = `${resolver.describeMissing(reference, target)} To leave its digest to "sign", set "allow-missing-references".`;
      throw new InputError({ message, location }, { code: 'NOT_FOUND' });
    });
    return { spec, elements, references };
  });
  if (failures.length === 0) return prepared;
  const problems = inFileOrder(failures.flatMap((failure) => failure.problems));
  const cause = failures.find((failure) => failure.problems.some((problem) => problem === problems[0]));
  throw new InputError(problems, { code: cause?.code, cause });
}

function referencesOf(spec: ComponentSpec): Reference[] {
  return [...spec.references, ...spec.componentReferences].map((reference) => ({
    ...reference,
    digest: reference.digest ?? undefined,
  }));
}

function elementRequests(
  { spec, written, origins }: ConstructedComponent,
  templates: Constructor['templates'],
): ElementRequest[] {
  return (['resource', 'source'] as const).flatMap((kind) =>
    spec[`${kind}s`].map((element, index) => {
      const list = `${kind}s` as const;
      const [origin, template] = [origins[list][index], templates.get(written.folderOf(list, index))];
      if (!origin || !template) throw new PipelineError('INTERNAL', `${kind} "${element.name}" was not read.`);
      return { kind, spec: element, written: partOf(written, [list, index]), origin, template };
    }),
  );
}
