import { InputError, type Problem } from '../../base/errors.js';
import { Numeral, isObject, mapScalars, ownValue, type Json, type JsonObject } from '../../base/json.js';
import { SourceText } from '../../base/text/source-text.js';
import { suggest } from '../../base/text/suggest.js';
import { parseYaml, partOf, type Located } from '../../base/yaml/reader.js';
import { resolvePlainScalar } from '../../base/yaml/scalars.js';
import { checkReferences } from './check-references.js';
import { DynamicValue } from '../expressions/dynamic-value.js';
import type { Scope } from '../expressions/expression.js';

export interface DeclaredVar {
  readonly name: string;
  readonly written: Located;
  readonly value: DynamicValue;
}

export function readVars(written: Located, problems: Problem[]): DeclaredVar[] {
  const names = isObject(written.value) ? Object.keys(written.value) : [];
  return names.map((name, index) => {
    const part = partOf(written, [name]);
    const value = new DynamicValue(part, problems);
    problems.push(...checkReferences(value.references, { place: '"vars"', vars: names.slice(0, index) }));
    return { name, written: part, value };
  });
}

/** A var may use those above it. One that is neither declared with a value nor given is `missing`. */
export function evaluateVars(
  declared: readonly DeclaredVar[],
  given: Readonly<Record<string, Json | undefined>>,
  scopeOf: (vars: JsonObject) => Scope,
  problems: Problem[],
): { vars: JsonObject; missing: Set<string> } {
  const names = declared.map(({ name }) => name);
  for (const name of Object.keys(given).filter((candidate) => !names.includes(candidate))) {
    problems.push({ message: `the var "${name}" is given, but not declared under "vars".${suggest(name, names)}` });
  }
  let vars: JsonObject = {};
  const missing = new Set<string>();
  for (const { name, written, value } of declared) {
    const override = ownValue(given, name);
    const evaluateDefault = (): ReturnType<DynamicValue['evaluateKnown']> =>
      value.evaluateKnown(scopeOf(vars), ({ context, path }) => context !== 'vars' || !missing.has(path[0] ?? ''));
    if (override === undefined) {
      const { located, unknown } = evaluateDefault();
      if (written.value === null || unknown.length > 0) missing.add(name);
      vars = { ...vars, [name]: located.value };
    } else {
      const isSwitch = isTrueOrFalse(override) && givesTrueOrFalse(() => evaluateDefault().located.value);
      vars = { ...vars, [name]: likeDefault(name, override, isSwitch ? false : written.value) };
    }
  }
  return { vars, missing };
}

function isTrueOrFalse(given: Json): boolean {
  return typeof given === 'string' && typeof resolvePlainScalar(given, 'core') === 'boolean';
}

/** Only its value tells the type of a default that is an expression. One that fails may be the very reason for `--var`. */
function givesTrueOrFalse(evaluateDefault: () => Json): boolean {
  try {
    return typeof evaluateDefault() === 'boolean';
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return false;
  }
}

/** Text from the command line takes the type of the var's default, so that `--var push=false` is false. */
function likeDefault(name: string, given: Json, declared: Json): Json {
  if (typeof given !== 'string') return given;
  if (typeof declared === 'boolean' || typeof declared === 'number') {
    const typed = resolvePlainScalar(given, 'core');
    if (typeof typed === typeof declared) return typed;
    // Any text would count as true. A number, though, may well be the first of several versions.
    if (typeof declared === 'number') return given;
    throw new InputError(`the var "${name}" is true or false, and cannot be ${JSON.stringify(given)}.`);
  }
  if (!Array.isArray(declared) && !isObject(declared)) return given;
  if (Array.isArray(declared) && !given.trimStart().startsWith('['))
    return given
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean);
  return mapScalars(parseYaml(new SourceText(`the var ${name}`, given), 'core').value, (scalar) =>
    scalar instanceof Numeral ? scalar.text : scalar,
  );
}
