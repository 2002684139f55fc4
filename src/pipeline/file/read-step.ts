import { InputError, type Problem } from '../../base/errors.js';
import { isObject, type JsonObject } from '../../base/json.js';
import { check } from '../../base/schema.js';
import { suggest } from '../../base/text/suggest.js';
import { partOf, type Located } from '../../base/yaml/reader.js';
import { DynamicValue, narrowed, split } from '../expressions/dynamic-value.js';
import { Expression } from '../expressions/expression.js';
import { stepSchema, stepSettingsShape } from './schema.js';
import type { KindLoaders, Step } from './model.js';

/** Reads as much as it can, so that later checks can find further mistakes. */
export async function readStep(id: string, written: Located, kinds: KindLoaders, problems: Problem[]): Promise<Step> {
  problems.push(...(check(stepSchema, written).problems ?? []));
  const fields: JsonObject = isObject(written.value) ? written.value : {};
  const settingsValue = Object.fromEntries(Object.entries(fields).filter(([key]) => key in stepSettingsShape));
  const options = new DynamicValue(partOf(written, ['with']), problems);
  const settings = new DynamicValue(
    { value: settingsValue, locate: (path, part) => written.locate(path, part) },
    problems,
  );
  const matrix = fields.matrix === undefined ? undefined : new DynamicValue(partOf(written, ['matrix']), problems);
  const condition = readCondition(partOf(written, ['if']), problems);

  const stepsIn = (...parts: (DynamicValue | Expression | undefined)[]): string[] =>
    parts
      .flatMap((part) => part?.references ?? [])
      .flatMap(({ context, path }) => (context === 'steps' ? path.slice(0, 1) : []));
  const listed = [fields.needs ?? []].flat().filter((needed) => typeof needed === 'string');
  const consumes = [...new Set(stepsIn(options, settings, matrix))];
  const needs = [...new Set([...listed, ...consumes, ...stepsIn(condition)])];
  const action = isObject(written.value) ? await readAction(id, fields, written, kinds, problems) : { script: '' };
  return { id, action, needs, consumes, condition, matrix, options, settings, written };
}

async function readAction(
  id: string,
  fields: JsonObject,
  written: Located,
  kinds: KindLoaders,
  problems: Problem[],
): Promise<Step['action']> {
  const { uses, run, cache } = fields;
  const refuse = (key: string, message: string, part: 'key' | 'value' = 'key'): void =>
    void problems.push({ message, location: written.locate([key], part) });
  if (uses === undefined && run === undefined) {
    problems.push({
      message: `step "${id}" does nothing. Give it "uses" (a step kind) or "run" (a command).`,
      location: written.locate([], 'key'),
    });
  } else if (uses === undefined) {
    if (fields.with !== undefined)
      refuse('with', '"with" belongs to "uses". A run step takes its values through "env".');
    if (cache === true)
      refuse('cache', 'to cache a run step, say what it reads and writes: cache: { inputs: [...], outputs: [...] }.');
    if (typeof run === 'string' && run.includes('${{')) {
      const message =
        '"run" takes no expressions, since their values would become shell code. Set a variable under "env" and use that.';
      problems.push({ message, location: narrowed(written.locate(['run']), '${{') });
    }
  } else {
    if (run !== undefined) refuse('run', `step "${id}" has both "uses" and "run". Make two steps of it.`);
    for (const key of ['env', 'shell'])
      if (key in fields) refuse(key, `"${key}" belongs to "run". A step with "uses" takes its options under "with".`);
    if (isObject(cache))
      refuse('cache', 'a step with "uses" knows its own inputs and outputs. Here "cache" is true or false.');
    const kind = typeof uses === 'string' ? await kinds.get(uses)?.() : undefined;
    if (kind) return { kind };
    if (typeof uses === 'string')
      refuse('uses', `unknown step kind "${uses}".${suggest(uses.replace(/^.*\/|@.*$/g, ''), kinds.keys())}`, 'value');
  }
  return { script: typeof run === 'string' ? run : '' };
}

/** As in a workflow, the `${{ }}` around a condition is optional. */
function readCondition(written: Located, problems: Problem[]): Expression | undefined {
  const { value } = written;
  if (typeof value !== 'string' && typeof value !== 'boolean' && typeof value !== 'number') return undefined;
  const location = written.locate([]);
  try {
    const [first, ...rest] = split(String(value), location, { isCondition: true });
    if (first === undefined || rest.length > 0) {
      throw new InputError({
        message: 'text around "${{ }}" makes a condition always true. Put all of it inside one "${{ }}".',
        location,
      });
    }
    return typeof first === 'string' ? new Expression(first, location, { isCondition: true }) : first;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(...error.problems);
    return undefined;
  }
}
