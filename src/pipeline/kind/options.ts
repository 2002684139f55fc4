// Options arrive as YAML, as flags and as action inputs. Each is brought to the shape its schema wants, in one place.
import * as z from 'zod';
import { definedEntries, isObject, ownValue, type Json, type JsonObject } from '../../base/json.js';
import { check, unknownKey, type Checked } from '../../base/schema.js';
import type { Located } from '../../base/yaml/reader.js';
import type { StepInterface } from './step-kind.js';

export type OptionShape = 'text' | 'flag' | 'number' | 'list' | 'map' | 'any';

export interface OptionInfo {
  readonly name: string;
  readonly shape: OptionShape;
  readonly description: string;
  readonly isRequired: boolean;
  readonly defaultValue: Json | undefined;
  readonly choices: readonly string[] | undefined;
}

const SHAPES: Readonly<Record<string, OptionShape>> = {
  string: 'text',
  enum: 'text',
  boolean: 'flag',
  number: 'number',
  array: 'list',
  record: 'map',
  object: 'map',
};

/** The schema below `optional`, `default` and `transform`. */
function innermost(schema: z.core.$ZodType): z.core.$ZodType {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodNullable)
    return innermost(schema.unwrap());
  if (schema instanceof z.ZodPipe) return innermost(schema.in instanceof z.ZodTransform ? schema.out : schema.in);
  return schema;
}

function shapeOf(schema: z.core.$ZodType): OptionShape {
  return SHAPES[innermost(schema)._zod.def.type] ?? 'any';
}

/** What the command line, the actions and the reference page are derived from. */
export function describeOptions({ options }: Pick<StepInterface<unknown>, 'options'>): OptionInfo[] {
  return Object.entries(options.shape).map(([name, schema]) => {
    const inner = innermost(schema);
    const absent = z.safeParse(schema, undefined);
    return {
      name,
      shape: shapeOf(schema),
      description: (z.globalRegistry.get(schema) ?? z.globalRegistry.get(inner))?.description ?? '',
      isRequired: !absent.success,
      defaultValue: absent.data as Json | undefined,
      choices: inner instanceof z.ZodEnum ? inner.options.map(String) : undefined,
    };
  });
}

function coerce(value: Json, schema: z.core.$ZodType): Json {
  const inner = innermost(schema);
  switch (shapeOf(schema)) {
    case 'text':
      return typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;
    case 'flag':
      return typeof value === 'string' && /^(?:true|false)$/i.test(value) ? value.toLowerCase() === 'true' : value;
    case 'number':
      return typeof value === 'string' && value.trim() !== '' && !Number.isNaN(Number(value)) ? Number(value) : value;
    case 'list': {
      const element = inner instanceof z.ZodArray ? inner.element : z.unknown();
      // A matrix step's output may be a list of lists.
      const items = shapeOf(element) === 'text' ? [value].flat(2) : [value].flat();
      return items.map((item) => coerce(item, element));
    }
    default:
      return value;
  }
}

const guards = new WeakSet<z.core.$ZodType>();

/** Marks an option that turns a check on. Left empty it is a mistake, so that an unset value cannot turn the check off. */
export function guard<Schema extends z.ZodType>(schema: Schema): Schema {
  guards.add(schema);
  return schema;
}

function isGuard(schema: z.core.$ZodType): boolean {
  const { parent } = schema._zod;
  return guards.has(schema) || (parent !== undefined && isGuard(parent));
}

/** Null counts as not given, and so does empty text where no text is wanted. An empty key or path stays a mistake. */
export function parseOptions<Options>(kind: Pick<StepInterface<Options>, 'options'>, given: Located): Checked<Options> {
  const { shape } = kind.options;
  const value = given.value ?? {};
  if (!isObject(value)) return check(kind.options, given);
  const coerced: JsonObject = Object.fromEntries(
    definedEntries(value).flatMap(([name, option]) => {
      const schema = ownValue(shape, name);
      if (!schema) return [[name, option]];
      const isEmpty = option === null || (option === '' && shapeOf(schema) !== 'text');
      const isNeededList = option === '' && schema instanceof z.ZodArray;
      if (isNeededList && !isGuard(schema)) return [[name, []]];
      if (isEmpty) return isGuard(schema) ? [[name, null]] : [];
      return [[name, coerce(option, schema)]];
    }),
  );
  const located: Located = { value: coerced, locate: (path, part) => given.locate(path, part) };
  const unknown = Object.keys(coerced)
    .filter((name) => !Object.hasOwn(shape, name))
    .map((name) => ({
      path: [name],
      message: unknownKey('option', name, shape),
      location: given.locate([name], 'key'),
    }));
  const known = Object.fromEntries(Object.entries(coerced).filter(([name]) => Object.hasOwn(shape, name)));
  const checked = check(kind.options, { ...located, value: known });
  return unknown.length > 0 ? { problems: [...unknown, ...(checked.problems ?? [])] } : checked;
}
