import type { Location } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import { SourceText, readSourceText } from '../../base/text/source-text.js';
import type { Located } from '../../base/yaml/reader.js';
import { visibleValues, type TemplateContext, type Templater } from '../templater.js';
import { Failure, toInputError } from './failure.js';
import { evaluateSpiffDocuments, type SpiffOptions } from './index.js';
import { writeYaml, type Mark } from './yaml-output.js';

export const renderSpiff: Templater = async (template, context) => {
  const stubs = await Promise.all(context.stubs.map((file) => readSourceText(file)));
  for (const [index, stub] of stubs.entries()) context.observe(`stub ${index + 1}`, stub.text);
  // The OCM CLI reads from the working directory, so templates written for it do too.
  return toYaml(template, evaluateSpiffDocuments(template, { ...optionsFrom(context, process.cwd()), stubs }));
};

/** What a template may see and do, as the user set it for the step. */
export function optionsFrom(context: TemplateContext, fallbackDir: string, bindings: JsonObject = {}): SpiffOptions {
  return {
    bindings: { values: visibleValues(context), ...bindings },
    env: context.env,
    hidesEnv: !context.addenv,
    files: { baseDir: context.baseDir, fallbackDir, projectDir: context.projectDir },
    unsafe: context.unsafe,
    observe: (name, value) => context.observe(name, value),
    warn: (message, location) => context.warn(message, location),
  };
}

interface Part {
  readonly start: number;
  readonly document: Located;
  readonly marks: readonly Mark[];
}

/** The documents as text whose positions are located in the template. */
export function toYaml(template: SourceText, documents: readonly Located[]): SourceText {
  const parts: Part[] = [];
  let text = '';
  for (const document of documents) {
    if (parts.length > 0) text += '---\n';
    const marks: Mark[] = [];
    parts.push({ start: text.length, document, marks });
    try {
      text += writeYaml(document.value, marks);
    } catch (error) {
      throw error instanceof Failure ? toInputError([Object.assign(error, { place: { document } })]) : error;
    }
  }
  return new RenderedYaml(template, text, parts);
}

class RenderedYaml extends SourceText {
  readonly #template: SourceText;
  readonly #parts: readonly Part[];

  constructor(template: SourceText, text: string, parts: readonly Part[]) {
    super(template.file, text);
    this.#template = template;
    this.#parts = parts;
  }

  override locate(offset: number): Location {
    const part = this.#parts.findLast(({ start }) => start <= offset);
    const within = offset - (part?.start ?? 0);
    const mark = part?.marks.findLast(({ start }) => start <= within);
    const path: (string | number)[] = [];
    for (let at = mark; at; at = at.parent) path.unshift(at.key);
    return part?.document.locate(path, mark && within < mark.valueStart ? 'key' : 'value') ?? this.#template.locate(0);
  }
}
