import path from 'node:path';
import { InputError } from '../base/errors.js';
import { formatPath, isObject, type JsonObject } from '../base/json.js';
import { readSourceText, type SourceText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { parseYamlDocuments, type YamlDocument } from '../base/yaml/reader.js';
import type { TemplateContext } from './templater.js';
import { TEMPLATERS, type TemplaterName } from './templaters.js';

export interface TemplateOptions {
  readonly templater: TemplaterName;
  readonly values?: JsonObject;
  readonly settings?: readonly string[];
  readonly stubs?: readonly string[];
  readonly addenv?: boolean;
  readonly strict?: boolean;
  readonly unsafe?: boolean;
  readonly bareNames?: TemplateContext['bareNames'];
}

interface Rendered {
  readonly text: SourceText;
  /** What the file was rendered with, for templates that it names in turn. */
  readonly context: TemplateContext;
}

/** The result enters the step's fingerprint, and with it every value that had an effect. */
export async function renderFile(task: Task, written: string, options: TemplateOptions): Promise<Rendered> {
  const file = task.path(written);
  const template = await readSourceText(file);
  const context: TemplateContext = {
    values: { ...(await readSettings(task, options.settings ?? [])), ...options.values },
    env: task.env,
    addenv: options.addenv,
    strict: options.strict ?? false,
    unsafe: options.unsafe ?? false,
    bareNames: options.bareNames,
    stubs: options.stubs?.map((stub) => task.path(stub)) ?? [],
    baseDir: path.dirname(file),
    projectDir: task.projectDir,
    signal: task.signal,
    warn: (message, location) => task.warn(message, location),
    observe: (name, value) => task.observe(name, value),
  };
  if (options.templater === 'none' && Object.keys(context.values).length > 0)
    task.warn('the templater "none" changes nothing, so "values" and "settings" have no effect on this file.');
  const text = await (await TEMPLATERS[options.templater]())(template, context);
  task.observe(`file ${written}`, template.text);
  task.observe(`what ${written} yields`, text.text);
  return { text, context };
}

/** A later file replaces a top-level key whole. */
async function readSettings(task: Task, files: readonly string[]): Promise<JsonObject> {
  let values: JsonObject = {};
  for (const written of files) {
    const source = await readSourceText(task.path(written));
    task.observe(`file ${written}`, source.text);
    for (const document of parseYamlDocuments(source, 'ocm')) {
      if (!isObject(document.value)) {
        throw new InputError({
          message: 'a settings file is a map of names to values, such as "VERSION: 1.0.0".',
          location: document.locate([]),
        });
      }
      warnOfBooleanWords(task, document);
      values = { ...values, ...document.value };
    }
  }
  return values;
}

/** `country: no` is `false` to the OCM CLIs. `isSwitch` names the keys where a boolean is surely meant. */
export function warnOfBooleanWords(
  task: Pick<Task, 'warn'>,
  document: YamlDocument,
  isSwitch: (key: string) => boolean = () => false,
  reading = 'OCM reads as a boolean',
): void {
  for (const { path: at, text } of document.booleanWords) {
    if (isSwitch(String(at.at(-1)))) continue;
    task.warn(
      `${formatPath(at)} is ${text}, which ${reading}. Write "${text}" for text, or else true or false.`,
      document.locate(at),
    );
  }
}
