import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { InputError, messageOf, type Problem } from '../../base/errors.js';
import { Numeral, formatPath, isObject, type Json, type JsonObject } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';
import { partOf, type Located } from '../../base/yaml/reader.js';
import type { ConfigData } from '../config-data.js';
import { valueAt, type UserValues } from './values.js';

/** Only the user's values are checked, not the defaults: real rules have defaults that break their own schema. */
export async function checkValues(rules: ConfigData, values: UserValues): Promise<void> {
  const schema = rules.configuration?.schema;
  if (!schema) return;
  const written = partOf(rules.written, ['configuration', 'schema']);
  const validate = await compile(schema, written);
  if (validate(plain(values.value))) return;
  throw new InputError((validate.errors ?? []).map((error) => problemOf(error, written, values)));
}

/** Ajv takes no numerals. */
function plain(value: JsonObject): JsonObject {
  return JSON.parse(JSON.stringify(value)) as JsonObject;
}

async function compile({ $schema, ...schema }: JsonObject, written: Located): Promise<ValidateFunction> {
  const options: Options = { allErrors: true, strict: false, logger: false, unicodeRegExp: false };
  const isDraft2020 = typeof $schema === 'string' && $schema.includes('2020-12');
  const ajv = isDraft2020 ? new (await import('ajv/dist/2020.js')).Ajv2020(options) : new Ajv(options);
  (await import('ajv-formats')).default.default(ajv);
  try {
    // With `$async`, a keyword of Ajv's own, it would answer too late.
    return ajv.compile({ ...plain(schema), $async: false });
  } catch (cause) {
    throw new InputError(
      { message: `this is no usable JSON Schema: ${messageOf(cause)}.`, location: written.locate([]) },
      { cause },
    );
  }
}

function pointerPath(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** Points to the line of the schema, and names that of the value. The value itself may be a password. */
function problemOf(
  { instancePath, schemaPath, params, message }: ErrorObject,
  schema: Located,
  values: UserValues,
): Problem {
  const keyword = pointerPath(decodeURIComponent(schemaPath));
  const {
    additionalProperty: unknown,
    allowedValues,
    type,
  } = params as {
    type?: string | string[];
    additionalProperty?: string;
    allowedValues?: unknown[];
  };
  const at = [...pointerPath(instancePath), ...(unknown === undefined ? [] : [unknown])];
  const place = at.length > 0 ? values.locate(at, 'key') : undefined;
  const subject = at.length > 0 ? `the value "${formatPath(at)}"` : 'the values';
  const known = valueAt(schema.value, [...keyword.slice(0, -1), 'properties']);
  const complaint =
    unknown === undefined
      ? `${message}${allowedValues ? `: ${allowedValues.map((value) => JSON.stringify(value)).join(', ')}` : ''}.${quotingHint(valueAt(values.value, at), type, allowedValues)}`
      : `is not in the schema.${suggest(unknown, isObject(known) ? Object.keys(known) : [])}`;
  return {
    message: `${subject}${place ? ` (${place.file}:${place.line})` : ''} ${complaint}`,
    location: schema.locate(keyword, 'key'),
  };
}

/** YAML reads an unquoted `1.10` or `no` as a number or a boolean, where text may have been meant. */
function quotingHint(value: Json | undefined, type: string | string[] = [], allowed: unknown[] = []): string {
  const isUnquoted = typeof value === 'number' || typeof value === 'boolean' || value instanceof Numeral;
  return isUnquoted && ([type].flat().includes('string') || allowed.includes(String(value)))
    ? ' Put it in quotes.'
    : '';
}
