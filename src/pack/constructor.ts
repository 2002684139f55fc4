import { InputError, type Problem } from '../base/errors.js';
import { isObject, stableJson, type JsonPath } from '../base/json.js';
import { check } from '../base/schema.js';
import type { SourceText } from '../base/source-text.js';
import { suggest } from '../base/suggest.js';
import type { Task } from '../base/task.js';
import { parseYamlDocuments, partOf, type Located } from '../base/yaml.js';
import { baseType, formatId } from '../descriptor/model.js';
import { warnOfBooleanWords } from '../template/render-file.js';
import {
  componentSchema,
  constructorListSchema,
  constructorSingleSchema,
  type ComponentSpec,
} from './constructor-schema.js';
import type { InputPreparer } from './inputs/input-type.js';
import { INPUT_TYPES } from './inputs/types.js';

const SWITCHES = /^(?:signing|compress|preserveDir|followSymlinks|reproducible|skipDigestGeneration|noRedirect)$/i;

export interface ConstructedComponent {
  readonly spec: ComponentSpec;
  /** The part of the file that describes it. */
  readonly written: Located;
  /** By the element whose `input` it serves. */
  readonly inputs: ReadonlyMap<object, InputPreparer>;
}

/** Reads a rendered constructor in any of its shapes, and reports all its mistakes together. */
export function readConstructor(source: SourceText, task: Pick<Task, 'warn'>): ConstructedComponent[] {
  const problems: Problem[] = [];
  const components = new Map<string, ConstructedComponent>();
  for (const document of parseYamlDocuments(source, 'ocm')) {
    warnOfBooleanWords(task, document, (key) => SWITCHES.test(key));
    for (const { spec, at } of componentsIn(document, problems)) {
      const written = partOf(document, at);
      if (components.has(formatId(spec))) {
        problems.push({
          message: `${formatId(spec)} is described twice. Remove one.`,
          location: written.locate(['name']),
        });
      }
      problems.push(...repeatedElements(spec, written));
      components.set(formatId(spec), { spec, written, inputs: readInputs(spec, written, problems) });
    }
  }
  if (problems.length > 0) throw new InputError(problems);
  if (components.size === 0)
    throw new InputError(`${source.file} describes no component. Add a list under "components".`);
  return [...components.values()];
}

function componentsIn(document: Located, problems: Problem[]): { spec: ComponentSpec; at: JsonPath }[] {
  const { value } = document;
  const has = (key: string): boolean => isObject(value) && key in value;
  const isBare = ['name', 'version', 'provider'].some(has) && !has('components');
  const schema = has('component')
    ? constructorSingleSchema.transform(({ component }) => [{ spec: component, at: ['component'] }])
    : isBare
      ? componentSchema.transform((spec) => [{ spec, at: [] }])
      : constructorListSchema.transform(({ components }) =>
          components.map((spec, index) => ({ spec, at: ['components', index] })),
        );
  const checked = check<{ spec: ComponentSpec; at: JsonPath }[]>(schema, document);
  if (!checked.problems) return checked.value;
  problems.push(...checked.problems);
  return [];
}

function repeatedElements(spec: ComponentSpec, written: Located): Problem[] {
  return (['resources', 'sources', 'references', 'componentReferences'] as const).flatMap((list) => {
    const seen = new Set<string>();
    return spec[list].flatMap(({ name, extraIdentity, version = spec.version }, index) => {
      const key = stableJson({ name, version, ...extraIdentity });
      const isRepeated = seen.has(key);
      seen.add(key);
      if (!isRepeated) return [];
      const message = `"${name}" appears twice in ${list}. Rename one, or tell them apart with "extraIdentity".`;
      return [{ message, location: written.locate([list, index, 'name']) }];
    });
  });
}

function readInputs(spec: ComponentSpec, written: Located, problems: Problem[]): Map<object, InputPreparer> {
  const inputs = new Map<object, InputPreparer>();
  for (const list of ['resources', 'sources'] as const) {
    for (const [index, element] of spec[list].entries()) {
      if (!element.input) continue;
      const input = partOf(written, [list, index, 'input']);
      const name = baseType(element.input.type);
      const read = INPUT_TYPES.find(({ names }) => names.includes(name))?.read(input);
      if (!read) {
        const known = INPUT_TYPES.flatMap(({ names }) => names[0] ?? []);
        problems.push({
          message: `unknown input type "${name}".${suggest(name, known)}`,
          location: input.locate(['type']),
        });
      } else if ('problems' in read) problems.push(...read.problems);
      else inputs.set(element, read.prepare);
    }
  }
  return inputs;
}
