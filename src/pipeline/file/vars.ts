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
    const evaluated =
      override === undefined
        ? value.evaluateKnown(scopeOf(vars), ({ context, path }) => context !== 'vars' || !missing.has(path[0] ?? ''))
        : undefined;
    if (evaluated && (written.value === null || evaluated.unknown.length > 0)) missing.add(name);
    vars = {
      ...vars,
      [name]: evaluated ? evaluated.located.value : likeDefault(name, override ?? null, written.value),
    };
  }
  return { vars, missing };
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
