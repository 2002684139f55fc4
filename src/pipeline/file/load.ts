import path from 'node:path';
import { InputError, type Problem } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { isObject, type Json, type JsonObject } from '../../base/json.js';
import { check } from '../../base/schema.js';
import { displayPath, readSourceText } from '../../base/text/source-text.js';
import type { Environment } from '../../base/task.js';
import { parseYaml, partOf } from '../../base/yaml/reader.js';
import { checkReferences, checkSteps } from './check-references.js';
import { DynamicValue } from '../expressions/dynamic-value.js';
import type { Scope } from '../expressions/expression.js';
import { DEFAULT_FILE, fileSchema } from './schema.js';
import { Gaps } from '../expressions/gaps.js';
import type { KindLoaders, Pipeline, Step } from './model.js';
import { readStep } from './read-step.js';
import { createScope, withoutVariables } from '../expressions/scope.js';
import { evaluateVars, readVars } from './vars.js';

export interface LoadOptions {
  readonly cwd: string;
  readonly file?: string;
  readonly kinds: KindLoaders;
  readonly vars: Readonly<Record<string, Json | undefined>>;
  readonly env: Environment;
  readonly hiddenVariables: readonly string[];
  /** Whether a required var that was not given is a mistake. */
  readonly needsVars: boolean;
}

/** Reads a pipeline file as far as it can. It may run only if there are no problems. */
export async function loadPipeline(options: LoadOptions): Promise<{ pipeline: Pipeline; problems: Problem[] }> {
  const file = await findFile(options.cwd, options.file);
  const document = parseYaml(await readSourceText(file), 'core');
  if (document.value === null)
    throw new InputError(
      `${displayPath(file)} is empty. A pipeline needs "steps"; "ocm-pipeline init" writes an example.`,
    );
  const problems: Problem[] = [...(check(fileSchema, document).problems ?? [])];
  const root: JsonObject = isObject(document.value) ? document.value : {};

  const declared = readVars(partOf(document, ['vars']), problems);
  const varNames = declared.map(({ name }) => name);
  const repositories = new DynamicValue(partOf(document, ['repositories']), problems);
  const steps: Step[] = [];
  for (const id of Object.keys(isObject(root.steps) ? root.steps : {})) {
    steps.push(await readStep(id, partOf(document, ['steps', id]), options.kinds, problems));
  }
  problems.push(
    ...checkReferences(repositories.references, { place: '"repositories"', vars: varNames }),
    ...checkSteps(steps, varNames),
  );

  const parts = [
    repositories,
    ...declared.map(({ value }) => value),
    ...steps.flatMap((step) => [step.options, step.settings, step.matrix, step.condition]),
  ];
  const references = parts.flatMap((part) => part?.references ?? []);
  const secretNames = new Set(
    references.flatMap(({ context, path: keys }) => (context === 'secrets' ? keys.slice(0, 1) : [])),
  );
  const env = withoutVariables(options.env, [...secretNames, ...options.hiddenVariables]);
  const gaps = new Gaps(declared.filter(({ written }) => written.value === '').map(({ name }) => name));
  const scopeOf = (vars: JsonObject): Scope => createScope({ vars, env, hostEnv: options.env, gaps });

  const { vars, missing } = evaluateVars(declared, options.vars, scopeOf, problems);
  for (const { name, written } of options.needsVars ? declared : []) {
    if (missing.has(name) && written.value === null) {
      problems.push({
        message: `the var "${name}" is required. Give it with --var ${name}=…`,
        location: written.locate([], 'key'),
      });
    }
  }
  const { value: addresses } = repositories.evaluateKnown(
    scopeOf(vars),
    ({ path: [name = ''], context }) => context !== 'vars' || !missing.has(name),
  ).located;
  // An alias that cannot be known yet must still count as declared.
  const aliases = Object.fromEntries(
    Object.entries(isObject(addresses) ? addresses : {}).map(([name, address], index) => [
      name,
      typeof address === 'string' ? address : `localhost/alias${index}`,
    ]),
  );
  const name = typeof root.name === 'string' ? root.name : undefined;
  return {
    pipeline: {
      name,
      file,
      baseDir: path.dirname(file),
      vars,
      missingVars: missing,
      aliases,
      secretNames,
      gaps,
      steps,
    },
    problems,
  };
}

async function findFile(cwd: string, written: string | undefined): Promise<string> {
  const given = path.resolve(cwd, written ?? '.');
  if (!(await statOf(given))?.isDirectory()) return given;
  for (const name of [DEFAULT_FILE, DEFAULT_FILE.replace('.yaml', '.yml')]) {
    if (await statOf(path.join(given, name))) return path.join(given, name);
  }
  throw new InputError(
    `there is no ${DEFAULT_FILE} in ${given}. Name a pipeline file, or write one with "ocm-pipeline init".`,
    { code: 'NOT_FOUND' },
  );
}
