import { mapLimited } from '../base/concurrency.js';
import { InputError } from '../base/errors.js';
import { partOf } from '../base/yaml.js';
import { ELEMENTS_AT_ONCE } from '../access/elements.js';
import { formatId, targetOf, type Reference } from '../descriptor/model.js';
import { digestDescriptor } from '../descriptor/normalise.js';
import type { ComponentRepository, ComponentVersion } from '../repository/repository.js';
import { loadGraph, type Resolver } from '../repository/resolver.js';
import { renderFile, type TemplateOptions } from '../template/render-file.js';
import { readConstructor, type ConstructedComponent } from './constructor.js';
import type { ComponentSpec } from './constructor-schema.js';
import { prepareElement, type BuiltElement, type ElementRequest } from './elements.js';

const COMPONENTS_AT_ONCE = 8;

export interface PreparedComponent {
  readonly spec: ComponentSpec;
  readonly elements: readonly (() => Promise<BuiltElement>)[];
  /** `stored` is absent for a version that the same constructor describes. */
  readonly references: readonly { readonly reference: Reference; readonly stored?: ComponentVersion }[];
}

/** Reads the constructor and looks at every input, children before their parents. Nothing is written. */
export async function prepareComponents(
  resolver: Resolver,
  target: ComponentRepository,
  file: string,
  options: TemplateOptions,
): Promise<PreparedComponent[]> {
  const { session } = resolver;
  const { task } = session;
  const { text, context: template } = await renderFile(task, file, options);
  const components = new Map(readConstructor(text, task).map((component) => [formatId(component.spec), component]));
  const graph = await loadGraph(
    [...components.values()],
    ({ spec }) => formatId(spec),
    async ({ spec }) => referencesOf(spec).flatMap((reference) => components.get(formatId(targetOf(reference))) ?? []),
  );
  const skip = [task.stateDir, ...(target.spec.type === 'archive' ? [target.spec.path] : [])];

  return mapLimited(graph, COMPONENTS_AT_ONCE, async ({ node: component }) => {
    const { spec, written } = component;
    const shared = { session, component: spec, baseDir: template.baseDir, template, skip };
    const elements = await mapLimited(elementRequests(component), ELEMENTS_AT_ONCE, (request) =>
      prepareElement(request, shared),
    );
    const references = await mapLimited(referencesOf(spec), ELEMENTS_AT_ONCE, async (reference, index) => {
      const id = formatId(targetOf(reference));
      if (components.has(id)) return { reference };
      const stored = await resolver.find(targetOf(reference), target);
      task.observe(`component ${id}`, stored ? digestDescriptor(stored.descriptor).value : 'absent');
      if (stored || reference.digest) return { reference, stored };
      const location = written.locate([spec.references.length > 0 ? 'references' : 'componentReferences', index]);
      throw new InputError({ message: resolver.describeMissing(reference, target), location }, { code: 'NOT_FOUND' });
    });
    return { spec, elements, references };
  });
}

function referencesOf(spec: ComponentSpec): Reference[] {
  return [...spec.references, ...spec.componentReferences].map((reference) => ({
    ...reference,
    digest: reference.digest ?? undefined,
  }));
}

function elementRequests({ spec, written, inputs }: ConstructedComponent): ElementRequest[] {
  return (['resource', 'source'] as const).flatMap((kind) =>
    spec[`${kind}s`].map((element, index) => ({
      kind,
      spec: element,
      written: partOf(written, [`${kind}s`, index]),
      input: inputs.get(element),
    })),
  );
}
