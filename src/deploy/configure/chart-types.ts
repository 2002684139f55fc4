// What a chart says about the types of its values: in its schema, its defaults, its conditions and its sub-charts.
import path from 'node:path';
import { isObject, tryParseJson, type Json } from '../../base/json.js';
import type { Chart } from '../render/chart.js';
import { typeOf, valueAt } from './values.js';

/** The types that a value may have, the likeliest first. There are none where the chart is silent. */
export type TypesAt = (at: readonly string[]) => string[];

export async function typesOfChart({ files, folder, defaults, subCharts }: Chart): Promise<TypesAt> {
  const schemaFile = path.posix.join(folder, 'values.schema.json');
  const schema = files.has(schemaFile) ? tryParseJson((await files.read(schemaFile)).text) : undefined;
  const children = await Promise.all(
    subCharts.map(async ({ key, chart }) => ({ key, typesAt: await typesOfChart(chart) })),
  );
  return (at) => {
    const [first, ...rest] = at;
    // Helm ignores a condition or a tag that is no boolean.
    const isTag = first === 'tags' && rest.length === 1 && subCharts.length > 0;
    if (isTag || subCharts.some(({ condition }) => condition === at.join('.'))) return ['boolean'];
    const below = children.flatMap(({ key, typesAt }) =>
      key === first ? typesAt(rest) : first === 'global' ? typesAt(at) : [],
    );
    const allowed = typesInSchema(schema, schema, at);
    const given = valueAt(defaults, at) ?? undefined;
    const usual = given === undefined ? [] : [typeOf(given)];
    return [...usual.filter((type) => allowed.length === 0 || allowed.includes(type)), ...allowed, ...below];
  };
}

const textsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');

/** `seen` holds the schemas that were tried for this very key, since references may lead in a circle. */
function typesInSchema(
  root: Json | undefined,
  schema: Json | undefined,
  at: readonly string[],
  seen = new Set<Json>(),
): string[] {
  if (!isObject(schema) || seen.has(schema)) return [];
  seen.add(schema);
  const { $ref, allOf, anyOf, oneOf, type, additionalProperties } = schema;
  const referred = textsIn($ref).flatMap((ref) =>
    ref.startsWith('#') ? (valueAt(root, ref.split('/').slice(1)) ?? []) : [],
  );
  const others = [referred, allOf, anyOf, oneOf].flat().flatMap((other) => typesInSchema(root, other, at, seen));
  const [key, ...rest] = at;
  if (key !== undefined)
    return [...typesInSchema(root, valueAt(schema, ['properties', key]) ?? additionalProperties, rest), ...others];
  const listed = Array.isArray(schema.enum) ? schema.enum.filter((choice) => choice !== null).map(typeOf) : [];
  const own = textsIn(type)
    .filter((name) => name !== 'null')
    .map((name) => (name === 'integer' ? 'number' : name));
  return [...own, ...listed, ...others];
}
