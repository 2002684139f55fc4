import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { definedEntries, isObject, sameJson, stableJson, type Json, type JsonObject } from '../../base/json.js';
import { limitExceeded, limits } from '../../base/limits.js';
import { anyJson, validate } from '../../base/schema.js';
import type { Located } from '../../base/yaml/reader.js';

export interface Instance {
  /** `promote[eu]`, or the step's own id if it has no matrix. */
  readonly id: string;
  readonly matrix: JsonObject;
}

const combinations = z.array(z.record(z.string(), anyJson)).default([]);
const matrixSchema = z.object({ include: combinations, exclude: combinations }).catchall(z.array(anyJson));

/** As in a workflow: every combination, less `exclude`; `include` adds to the combinations it fits, or is a new one. */
export function expandMatrix(stepId: string, matrix: Located): Instance[] {
  const { include, exclude, ...lists } = validate(matrixSchema, matrix);
  const axes = Object.entries(lists);
  const size = axes.reduce((product, [, values]) => product * values.length, 1) + include.length;
  if (size > limits.matrixInstances + Number(axes.length === 0)) {
    throw limitExceeded(
      `this matrix has more than ${limits.matrixInstances} combinations. Split the step.`,
      matrix.locate([]),
    );
  }
  let product: JsonObject[] = axes.length > 0 ? [{}] : [];
  for (const [key, values] of axes)
    product = product.flatMap((partial) => values.map((value) => ({ ...partial, [key]: value })));
  const agrees = (combination: JsonObject, entries: [string, Json][]): boolean =>
    entries.every(([key, value]) => sameJson(combination[key], value));
  const instances = product
    .filter((combination) => !exclude.some((unwanted) => agrees(combination, Object.entries(unwanted))))
    .map((combination) => ({ id: nameOf(stepId, combination), matrix: combination }));

  const added: Instance[] = [];
  for (const extra of include) {
    const fitting = instances.filter((instance) =>
      agrees(
        instance.matrix,
        Object.entries(extra).filter(([key]) => Object.hasOwn(lists, key)),
      ),
    );
    for (const instance of fitting) instance.matrix = { ...instance.matrix, ...extra };
    if (fitting.length === 0) added.push({ id: nameOf(stepId, extra), matrix: extra });
  }
  const ids = new Set<string>();
  for (const { id } of [...instances, ...added]) {
    if (ids.has(id))
      throw new InputError({
        message: `this matrix yields ${id} twice. Remove the repeated value.`,
        location: matrix.locate([]),
      });
    ids.add(id);
  }
  return [...instances, ...added];
}

function nameOf(stepId: string, combination: JsonObject): string {
  const label = (value: Json): string =>
    isObject(value)
      ? definedEntries(value)
          .map(([, member]) => label(member))
          .join(',')
      : typeof value === 'string'
        ? value
        : stableJson(value);
  return `${stepId}[${label(combination)}]`;
}

/** The names that `matrix.<name>` may use, or `undefined` if an expression supplies them. */
export function matrixKeys(written: Json | undefined): string[] | undefined {
  if (!isObject(written)) return written === undefined ? [] : undefined;
  const { include = [], exclude, ...axes } = written;
  if (!Array.isArray(include) || !include.every(isObject)) return undefined;
  return [...new Set([...Object.keys(axes), ...include.flatMap((extra) => Object.keys(extra))])];
}
