import { InputError, type Problem } from '../base/errors.js';
import { isObject, stableJson } from '../base/json.js';
import { check } from '../base/schema.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { parseYamlDocuments, partOf, unlocated, type Located } from '../base/yaml/reader.js';
import type { OcmCli } from '../descriptor/clis.js';
import { baseType, formatId, type AccessSpec, type ArtifactKind, type Descriptor } from '../descriptor/model.js';
import { renderFile, warnOfBooleanWords, type TemplateOptions } from '../template/render-file.js';
import type { TemplateContext } from '../template/templater.js';
import { componentSchema, type ComponentSpec } from './constructor-schema.js';
import { withDefaults } from './defaults.js';
import {
  ELEMENT_LISTS,
  componentsIn,
  elementsIn,
  withElements,
  type ElementList,
  type ListedElement,
  type WrittenComponent,
} from './documents.js';
import type { InputPreparer } from './inputs/input-type.js';
import { INPUT_TYPES } from './inputs/types.js';
import { warnOfNumerals } from './numbers.js';
import { hasSignatures } from './printed-descriptor.js';
import { readAccess } from './written-access.js';

const SWITCHES =
  /^(?:signing|compress|preserveDir|followSymlinks|reproducible|skipDigestGeneration|noRedirect|usePathStyle)$/i;

const BOOLEAN_READING = 'is a boolean here and to the v2 CLI, but text to the legacy CLI and with "for: legacy"';

export interface ConstructorOptions extends TemplateOptions, Partial<Record<ElementList, readonly string[]>> {
  readonly file: string;
  /** `name:version`, which with `provider` stands in for the file. */
  readonly component?: string;
  readonly provider?: string;
  /** What the component starts from. It then needs no file, and may leave out its name, version and provider. */
  readonly base?: { readonly version: { readonly descriptor: Descriptor }; readonly hasFile: boolean };
  readonly for?: OcmCli;
  /** A reference that cannot be found gets no digest, instead of being a mistake. */
  readonly allowsMissingReferences?: boolean;
}

/** Where an element's content comes from. */
export type Origin = { readonly input: InputPreparer } | { readonly access: AccessSpec };

export interface ConstructedComponent {
  readonly spec: ComponentSpec;
  readonly written: WrittenComponent;
  /** In the order of the elements. */
  readonly origins: Readonly<Record<'resources' | 'sources', readonly (Origin | undefined)[]>>;
}

export interface Constructor {
  readonly components: ReadonlyMap<string, ConstructedComponent>;
  /** What the files in each folder were rendered with. */
  readonly templates: ReadonlyMap<string, TemplateContext>;
}

/** Renders and reads a constructor with its lists of elements, and reports all their mistakes together. */
export async function readConstructor(task: Task, options: ConstructorOptions): Promise<Constructor> {
  const problems: Problem[] = [];
  const templates = new Map<string, TemplateContext>();
  const read = async <T>(file: string, split: (document: Located, folder: string) => T[]): Promise<T[]> => {
    const { text, context } = await renderFile(task, file, {
      ...options,
      bareNames: options.for === 'v2' ? 'expand' : 'warn',
    });
    templates.set(context.baseDir, context);
    return parseYamlDocuments(text, options.for === 'legacy' ? 'legacy' : 'ocm').flatMap((document) => {
      warnOfBooleanWords(task, document, (key) => SWITCHES.test(key), BOOLEAN_READING);
      warnOfNumerals(task, document);
      if (hasSignatures(document) && !options.base)
        task.warn(
          'these signatures are not taken over. With "base", those that still apply are.',
          document.locate(['signatures'], 'key'),
        );
      return split(document, context.baseDir);
    });
  };

  const described =
    options.component || options.base?.hasFile === false
      ? [namedComponent(task, options)]
      : await read(options.file, (document, folder) =>
          componentsIn(document, folder, problems, options.base !== undefined),
        );
  const listed: ListedElement[] = [];
  for (const list of ELEMENT_LISTS) {
    for (const file of options[list] ?? []) {
      const elements = await read(file, (document, folder) => elementsIn(document, list, folder, problems));
      if (elements.length === 0) task.warn(`${file} lists no ${list}.`);
      listed.push(...elements);
    }
  }
  if (described.length === 0 && problems.length === 0)
    throw new InputError(`${options.file} describes no component. Add a list under "components".`);
  if (described.length > 1 && listed.length > 0)
    throw new InputError(
      `${options.file} describes several components, so the lists of elements have no one owner. Move them into it.`,
    );

  if (described.length > 1 && options.base)
    throw new InputError(
      `${options.file} describes several components, but "base" is the start of one. Pack the others apart.`,
    );

  const base = options.base?.version.descriptor;
  const version = [...templates.values()][0]?.values.VERSION ?? (base && (options.values?.VERSION ?? base.version));
  const components = new Map<string, ConstructedComponent>();
  for (const written of described.map((component) =>
    withDefaults(withElements(component, listed), { name: base?.name, version, provider: base?.provider.name }),
  )) {
    const component = checkComponent(written, task, problems);
    if (!component) continue;
    const id = formatId(component.spec);
    if (components.has(id))
      problems.push({ message: `${id} is described twice. Remove one.`, location: written.locate(['name']) });
    components.set(id, component);
  }
  if (problems.length > 0) throw new InputError(inFileOrder(problems));
  return { components, templates };
}

export function inFileOrder(problems: readonly Problem[]): Problem[] {
  const files = problems.map(({ location }) => location?.file);
  return problems.toSorted(
    ({ location: a }, { location: b }) =>
      files.indexOf(a?.file) - files.indexOf(b?.file) || (a?.line ?? 0) - (b?.line ?? 0),
  );
}

function namedComponent(task: Task, { component, provider }: ConstructorOptions): WrittenComponent {
  const [name, version] = component?.split(/:(.*)/s) ?? [];
  return { ...unlocated({ name, version, provider }), folderOf: () => task.baseDir };
}

function checkComponent(written: WrittenComponent, task: Task, problems: Problem[]): ConstructedComponent | undefined {
  const checked = check(componentSchema, written);
  problems.push(...(checked.problems ?? repeatedElements(checked.value, written)));
  // Read from the value as it is written, so that a mistake elsewhere in the component hides none here.
  const originsIn = (kind: ArtifactKind): (Origin | undefined)[] => {
    const list = `${kind}s`;
    const { value } = partOf(written, [list]);
    return Array.isArray(value)
      ? value.map((_, at) => originOf(kind, partOf(written, [list, at]), task, problems))
      : [];
  };
  const origins = { resources: originsIn('resource'), sources: originsIn('source') };
  return checked.problems ? undefined : { spec: checked.value, written, origins };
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

function originOf(kind: ArtifactKind, element: Located, task: Task, problems: Problem[]): Origin | undefined {
  const [input, access] = [partOf(element, ['input']), partOf(element, ['access'])];
  if (isObject(access.value) && typeof access.value.type === 'string')
    return { access: readAccess({ ...access.value, type: access.value.type }, kind, access, task, problems) };
  if (!isObject(input.value) || typeof input.value.type !== 'string') return undefined;

  const name = baseType(input.value.type);
  const read = INPUT_TYPES.find(({ names }) => names.includes(name))?.read(input);
  if (read && 'prepare' in read) return { input: read.prepare };
  const known = INPUT_TYPES.flatMap(({ names }) => names[0] ?? []);
  const unknown = { message: `unknown input type "${name}".${suggest(name, known)}`, location: input.locate(['type']) };
  problems.push(...(read?.problems ?? [unknown]));
  return undefined;
}
