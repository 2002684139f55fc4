// What a chart says about the types of its values: in its schema, its defaults, its conditions and its sub-charts.
import { parseDocument } from 'yaml';
import { isObject, tryParseJson, type Json } from '../../base/json.js';
import { limits } from '../../base/limits.js';
import { collect } from '../../base/bytes.js';
import { digestOf } from '../../base/digest.js';
import type { Task } from '../../base/task.js';
import { readTree } from '../../download/tree.js';
import { blobOfBytes } from '../../oci/store.js';
import { FileSet } from '../files/file-set.js';
import { typeOf, valueAt } from './values.js';

const SCHEMA_FILE = 'values.schema.json';
const MOST_ALIASES = 10_000;
const SUB_CHART = /^charts\/[^/_.][^/]*(?:\/Chart\.yaml|\.tgz)$/;

export interface ChartTypes {
  readonly name: Json | undefined;
  readonly defaults: Json;
  readonly schema: Json | undefined;
  /** The dotted names that switch a dependency on or off. Helm ignores one that is no boolean. */
  readonly switches: readonly string[];
  /** Each under the key that holds its values. */
  readonly children: readonly (readonly [string, ChartTypes])[];
}

/** `folder` is empty, or ends in a slash. */
export async function readChartTypes(task: Task, files: FileSet, folder = ''): Promise<ChartTypes> {
  const names = files.fileNames.filter((name) => name.startsWith(folder)).map((name) => name.slice(folder.length));
  const read = async (name: string): Promise<Json> =>
    names.includes(name) ? asHelmReads((await files.read(folder + name)).text) : null;
  const [chart, requirements] = [await read('Chart.yaml'), await read('requirements.yaml')];
  const dependencies = [chart, requirements].flatMap((file) => valueAt(file, ['dependencies']) ?? []).filter(isObject);
  const children: [string, ChartTypes][] = [];
  for (const name of names.filter((file) => SUB_CHART.test(file))) {
    const child = name.endsWith('.tgz')
      ? await readChartTypes(task, await unpack(task, files, folder + name))
      : await readChartTypes(task, files, folder + name.replace(/[^/]+$/, ''));
    const keys = dependencies.filter((entry) => entry.name === child.name).map(({ alias }) => alias ?? child.name);
    for (const key of textsIn(keys.length > 0 ? keys : child.name)) children.push([key, child]);
  }
  return {
    name: valueAt(chart, ['name']),
    defaults: await read('values.yaml'),
    schema: names.includes(SCHEMA_FILE) ? tryParseJson((await files.read(folder + SCHEMA_FILE)).text) : undefined,
    switches: dependencies.flatMap(({ condition, tags }) => [
      ...textsIn(condition).flatMap((text) => text.split(',').map((name) => name.trim())),
      ...textsIn(tags).map((tag) => `tags.${tag}`),
    ]),
    children,
  };
}

const textsIn = (value: unknown): string[] => [value].flat().filter((item) => typeof item === 'string');

/** Helm forgives what our own files may not have, such as a key that stands twice. */
function asHelmReads(text: string): Json {
  const document = parseDocument(text, { version: '1.1', uniqueKeys: false, logLevel: 'silent' });
  if (document.errors.length > 0) return null;
  return tryParseJson(JSON.stringify(document.toJS({ maxAliasCount: MOST_ALIASES }))) ?? null;
}

async function unpack(task: Task, files: FileSet, name: string): Promise<FileSet> {
  const entry = files.tree.find((candidate) => candidate.name === name);
  const bytes = entry?.type === 'file' ? await collect(entry.open(), limits.documentBytes, name) : Buffer.alloc(0);
  return new FileSet(
    name,
    await readTree(task, [blobOfBytes({ digest: digestOf(bytes), size: bytes.length }, bytes)], {
      withoutTopFolder: true,
    }),
  );
}

/** The types that the value may have, the likeliest first. There are none where the chart is silent. */
export function typesInChart(chart: ChartTypes, at: readonly string[]): string[] {
  if (chart.switches.includes(at.join('.'))) return ['boolean'];
  const [first, ...rest] = at;
  const below = chart.children.flatMap(([key, child]) =>
    key === first ? typesInChart(child, rest) : first === 'global' ? typesInChart(child, at) : [],
  );
  const allowed = typesInSchema(chart.schema, chart.schema, at);
  const given = valueAt(chart.defaults, at) ?? undefined;
  const usual = given === undefined ? [] : [typeOf(given)];
  return [...usual.filter((type) => allowed.length === 0 || allowed.includes(type)), ...allowed, ...below];
}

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
