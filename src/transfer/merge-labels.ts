// OCM's four algorithms for merging a label that differs between source ("inbound") and target ("local").
import * as z from 'zod';
import { PipelineError, inContext } from '../base/errors.js';
import { definedEntries, isObject, ownValue, sameJson, stableJson, type Json, type JsonObject } from '../base/json.js';
import { anyJson, validate } from '../base/schema.js';
import { suggest } from '../base/text/suggest.js';
import { unlocated } from '../base/yaml/reader.js';
import type { MergeSpec } from '../config/model.js';
import type { Label } from '../descriptor/model.js';

const configSchema = z.object({
  overwrite: z.enum(['inbound', 'local', 'none', '']).optional(),
  entries: z.object({ algorithm: z.string().optional(), config: anyJson.optional() }).optional(),
  ignoredFields: z.array(z.string()).default([]),
  keyField: z.string().default('name'),
});
type MergeConfig = z.infer<typeof configSchema>;
type Algorithm = (inbound: Json, local: Json, config: MergeConfig) => Json;

const BUILT_IN: Readonly<Record<string, MergeSpec>> = {
  'label:routing-slips': {
    algorithm: 'simpleMapMerge',
    config: { entries: { algorithm: 'mapListMerge', config: { keyField: 'digest', overwrite: 'inbound' } } },
  },
};

function refuse(problem: string): never {
  throw new PipelineError('CONFLICT', problem);
}

function settle(inbound: Json, local: Json, { overwrite, entries }: MergeConfig, what: string): Json {
  if (sameJson(inbound, local) || overwrite === 'inbound') return inbound;
  if (overwrite === 'local') return local;
  if (!overwrite && entries) return mergeValues(inbound, local, entries);
  refuse(
    `${what} differs between source and target, and the label's merge settings pick neither. Set "overwrite" in them.`,
  );
}

const asList = (value: Json): Json[] =>
  Array.isArray(value) ? value : value === null ? [] : refuse('its merge algorithm needs a list on both sides.');
const asMap = (value: Json): JsonObject =>
  isObject(value) ? value : value === null ? {} : refuse('its merge algorithm needs a map on both sides.');

const ALGORITHMS: Readonly<Record<string, Algorithm>> = {
  default: (inbound, local, config) =>
    settle(inbound, local, { ...config, overwrite: config.overwrite || 'inbound' }, 'the value'),

  simpleMapMerge(inbound, local, config) {
    const merged = new Map(definedEntries(asMap(inbound)));
    for (const [key, value] of definedEntries(asMap(local))) {
      const other = merged.get(key);
      merged.set(key, other === undefined ? value : settle(other, value, config, `the key "${key}"`));
    }
    return Object.fromEntries(merged);
  },

  simpleListMerge(inbound, local, { ignoredFields }) {
    const keyOf = (entry: Json): string =>
      stableJson(
        isObject(entry)
          ? Object.fromEntries(definedEntries(entry).filter(([field]) => !ignoredFields.includes(field)))
          : entry,
      );
    const known = new Set(asList(inbound).map(keyOf));
    return [...asList(inbound), ...asList(local).filter((entry) => !known.has(keyOf(entry)))];
  },

  mapListMerge(inbound, local, config) {
    const keyOf = (entry: Json): string | undefined => {
      const key = ownValue(asMap(entry), config.keyField);
      return key === undefined ? undefined : stableJson(key);
    };
    const locals = new Map(asList(local).map((entry) => [keyOf(entry), entry]));
    locals.delete(undefined);
    const paired = asList(inbound).map((entry) => {
      const key = keyOf(entry);
      const other = locals.get(key);
      locals.delete(key);
      return other === undefined ? entry : settle(entry, other, config, `the entry ${key}`);
    });
    return [...paired, ...locals.values()];
  },
};

function mergeValues(inbound: Json, local: Json, { algorithm = 'default', config }: MergeSpec): Json {
  const merge = ownValue(ALGORITHMS, algorithm || 'default');
  if (!merge)
    throw new PipelineError(
      'UNSUPPORTED',
      `the merge algorithm "${algorithm}" is unknown.${suggest(algorithm, Object.keys(ALGORITHMS))}`,
    );
  return merge(inbound, local, validate(configSchema, unlocated(config ?? {})));
}

/** Labels that only the target has are kept, so a deletion never spreads. Signed labels are never merged. */
export function mergeLabels(
  inbound: Label[] | undefined,
  local: Label[] | undefined,
  assignments: Readonly<Record<string, MergeSpec>>,
  owner: string,
): Label[] | undefined {
  if (!local?.length) return inbound;
  const locals = new Map(local.map((label) => [label.name, label]));
  const merged = (inbound ?? []).map((label) => {
    const other = locals.get(label.name);
    locals.delete(label.name);
    if (!other || label.signing || sameJson(label.value, other.value)) return label;
    const keys = [`label:${label.name}@${label.version ?? 'v1'}`, `label:${label.name}`];
    const assigned = [assignments, BUILT_IN].flatMap((table) => keys.flatMap((key) => ownValue(table, key) ?? []));
    try {
      return {
        ...label,
        value: mergeValues(
          label.value,
          other.value,
          label.merge?.algorithm ? label.merge : (assigned[0] ?? label.merge ?? {}),
        ),
      };
    } catch (error) {
      throw inContext(`label "${label.name}" of ${owner} cannot be merged`, error);
    }
  });
  return [...merged, ...locals.values()];
}
