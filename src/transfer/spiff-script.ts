import path from 'node:path';
import { InputError, inContext, messageOf, type Location } from '../base/errors.js';
import { Numeral, definedEntries, isObject, ownValue, stableJson, type Json, type JsonObject } from '../base/json.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { partOf, type Located } from '../base/yaml/reader.js';
import { describeArtifact, type ArtifactElement } from '../access/elements.js';
import { formatId, type Descriptor, type Element } from '../descriptor/model.js';
import type { Session } from '../repository/session.js';
import { decodeSpec, type RepositorySpec } from '../repository/addresses/spec.js';
import { evaluateSpiff } from '../template/spiff/index.js';
import { parseBoolean } from '../template/spiff/values.js';
import { findScript, type ScriptSource } from './script-source.js';
import type { TransferScript, VersionAnswer, VersionQuestion } from './script.js';

export interface ScriptOptions {
  readonly script?: string | JsonObject;
  /** Replace the fields of the script's `params`. */
  readonly params?: JsonObject;
  readonly addenv?: boolean;
  readonly unsafe?: boolean;
}

/** The script that the options or the configuration name, if any. */
export async function loadScript(session: Session, options: ScriptOptions): Promise<TransferScript | undefined> {
  const source = await findScript(session, options.script);
  if (!source) return undefined;
  const { document } = source;
  if (!isObject(document.value)) {
    const message = `${source.name} must be a map with the key "process", such as "process: true".`;
    throw new InputError({ message, location: document.locate([]) });
  }
  const value = withoutMarker(options.params ? withParams(source, document.value, options.params) : document.value);
  return new SpiffScript(
    { ...source, document: { value, locate: (...at) => document.locate(...at) } },
    options,
    session.task,
  );
}

/** A script inside another spiff document, be it a script or the configuration, is a template there. */
function withoutMarker(script: JsonObject): JsonObject {
  const isMarker = ([key, value]: [string, Json]): boolean =>
    /^<<<?$/.test(key) && stableJson(value).includes('&template');
  return Object.fromEntries(definedEntries(script).filter((entry) => !isMarker(entry)));
}

/** They come in by reference, so that they stay data. */
function withParams({ name, document }: ScriptSource, script: JsonObject, given: JsonObject): JsonObject {
  const declared = isObject(script.params) ? script.params : {};
  const references = definedEntries(given).map(([key]): [string, string] => {
    if (ownValue(declared, key) !== undefined) return [key, `(( ___.params[${JSON.stringify(key)}] ))`];
    const message = `${name} has no "${key}" under "params".${suggest(key, Object.keys(declared))}`;
    throw new InputError({ message, location: document.locate(['params'], 'key') });
  });
  return { ...script, params: { ...declared, ...Object.fromEntries(references) } };
}

/** The OCM CLI's contract: the script is evaluated for each question, with `mode` and `values`, and answers in `process`. */
class SpiffScript implements TransferScript {
  readonly #source: ScriptSource;
  readonly #options: ScriptOptions;
  readonly #task: Task;
  readonly #warnings = new Set<string>();

  constructor(source: ScriptSource, options: ScriptOptions, task: Task) {
    this.#source = source;
    this.#options = options;
    this.#task = task;
  }

  async transfersVersion({ version, parent, reference, target }: VersionQuestion): Promise<VersionAnswer> {
    const element = {
      ...elementValues(reference ?? { name: '', version: version.version }),
      componentName: version.name,
    };
    const answer = this.#ask('componentversion', formatId(version), {
      component: parent && componentValues(parent),
      element,
      target,
    });
    if (!isObject(answer.value)) return { process: this.#toBoolean(answer, 'componentversion') };
    const unknown = Object.keys(answer.value).find((key) => !['process', 'repospec', 'script'].includes(key));
    if (unknown)
      this.#warn(
        `"${unknown}" means nothing in the answer of ${this.#source.name}.${suggest(unknown, ['process', 'repospec', 'script'])}`,
        answer.locate([unknown], 'key'),
      );
    if (!this.#toBoolean(partOf(answer, ['process']), 'componentversion')) return { process: false };
    return {
      process: true,
      repository: this.#repositoryOf(partOf(answer, ['repospec']), parent === undefined),
      script: this.#nested(partOf(answer, ['script'])),
    };
  }

  async copiesContent(component: Descriptor, artifact: ArtifactElement): Promise<boolean> {
    const { type, relation, access } = artifact.element;
    const values = {
      component: componentValues(component),
      element: { ...elementValues(artifact.element), type, relation },
      access,
    };
    return this.#toBoolean(this.#ask(artifact.kind, describeArtifact(component, artifact), values), artifact.kind);
  }

  async allows(mode: 'enforceTransport' | 'update' | 'overwrite', component: Descriptor): Promise<boolean> {
    return this.#toBoolean(this.#ask(mode, formatId(component), { component: componentValues(component) }), mode);
  }

  /** What a script reads here needs no place in the fingerprint: the step's probe asks it everything again. */
  #ask(mode: string, subject: string, values: JsonObject): Located {
    const { params, addenv, unsafe } = this.#options;
    const { name, document, baseDir } = this.#source;
    try {
      const result = evaluateSpiff(document, {
        bindings: { mode, values, params },
        env: this.#task.env,
        hidesEnv: !addenv,
        files: { baseDir, fallbackDir: this.#task.baseDir, projectDir: this.#task.projectDir },
        unsafe,
        warn: (message, location) => this.#warn(message, location),
      });
      return partOf(result, ['process']);
    } catch (error) {
      const question = `${name}, in mode ${mode} for ${subject}`;
      if (!(error instanceof InputError)) throw inContext(question, error);
      const problems = error.problems.map((problem) => ({ ...problem, message: `${question}: ${problem.message}` }));
      throw new InputError(problems, { code: error.code, cause: error });
    }
  }

  #toBoolean(answer: Located, mode: string): boolean {
    const { value } = answer;
    // A lambda or a template that was not used comes out as its text, which must not pass for a yes.
    const isCode = typeof value === 'string' && /^\(\(.*\)\)$/s.test(value);
    if (typeof value === 'string' && !isCode) return parseBoolean(value) ?? value !== '';
    if (value instanceof Numeral) return value.value !== 0;
    if (typeof value !== 'object' && !isCode) return Boolean(value);
    const found =
      value === null
        ? 'has none'
        : `gives ${isCode ? 'an unevaluated expression' : Array.isArray(value) ? 'a list' : 'a map'}`;
    const message = `in mode ${mode}, "process" must be true or false, but ${this.#source.name} ${found}. Give it an answer for every mode.`;
    throw new InputError({ message, location: answer.locate([]) });
  }

  #repositoryOf(spec: Located, isRoot: boolean): RepositorySpec | undefined {
    if (spec.value === null) return undefined;
    try {
      return decodeSpec(spec.value, (written) => path.resolve(this.#source.baseDir, written));
    } catch (cause) {
      const problem = { message: `"repospec" of ${this.#source.name}: ${messageOf(cause)}`, location: spec.locate([]) };
      if (!isRoot) throw new InputError(problem, { cause });
      this.#warn(`${problem.message} The version is taken from where "from" says.`, problem.location);
      return undefined;
    }
  }

  #nested(template: Located): TransferScript | undefined {
    if (template.value === null) return undefined;
    if (!isObject(template.value)) {
      const message = `"script" in the answer of ${this.#source.name} must be a map with <<: (( &template )).`;
      throw new InputError({ message, location: template.locate([]) });
    }
    const value = withoutMarker(template.value);
    return new SpiffScript({ ...this.#source, document: { ...template, value } }, this.#options, this.#task);
  }

  #warn(message: string, location: Location | undefined): void {
    if (!this.#warnings.has(message)) this.#task.warn(message, location);
    this.#warnings.add(message);
  }
}

/** Here alone, labels are a map from name to value. */
function componentValues({ name, version, provider, labels = [] }: Descriptor): JsonObject {
  return { name, version, provider, labels: Object.fromEntries(labels.map((label) => [label.name, label.value])) };
}

function elementValues({ name, version, extraIdentity, labels }: Element): JsonObject {
  return { name, version, extraIdentity, labels: labels?.length ? labels : undefined };
}
