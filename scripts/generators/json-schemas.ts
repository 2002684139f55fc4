import * as z from 'zod';
import { componentSchema } from '../../src/pack/constructor-schema.js';
import { INPUT_TYPES } from '../../src/pack/inputs/types.js';
import { fileSchema, identifier, stepSchema, stepSettingsShape } from '../../src/pipeline/file/schema.js';
import { describeOptions, type OptionInfo } from '../../src/pipeline/kind/options.js';
import { loadBuiltInKinds } from '../../src/steps/table.js';
import { jsonFile, type Generator } from './generator.js';

const KINDS = await loadBuiltInKinds();

type Schema = z.core.JSONSchema.JSONSchema;

const DRAFT = 'http://json-schema.org/draft-07/schema#';
const EXPRESSION: Schema = { type: 'string', pattern: '\\$\\{\\{' };
const TEXT = { type: ['string', 'number'] };

/** Names and versions may be templates or unquoted numbers, so text is not held to its pattern here. */
function toJsonSchema(schema: z.ZodType): Schema {
  const { $schema, ...converted } = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override: ({ jsonSchema }) => {
      if (jsonSchema.type === 'string' && !jsonSchema.enum && !jsonSchema.const)
        Object.assign(jsonSchema, TEXT, { pattern: undefined });
    },
  });
  return converted;
}

function optionSchema({ shape, choices, description, defaultValue }: OptionInfo): object {
  const forms = {
    text: [choices ? { enum: choices } : TEXT],
    flag: [{ type: 'boolean' }],
    number: [{ type: 'number' }],
    list: [TEXT, { type: 'array' }],
    map: [{ type: 'object' }],
    any: [{}],
  }[shape];
  return { description, default: defaultValue, anyOf: [...forms, EXPRESSION] };
}

function pipelineSchema(): object {
  const settings = Object.entries(stepSettingsShape).map(([key, schema]): [string, object] => {
    const { description, ...plain } = toJsonSchema(schema);
    return [key, { description, anyOf: [plain, EXPRESSION, ...(key === 'cache' ? [{ type: 'object' }] : [])] }];
  });
  const step = toJsonSchema(stepSchema);
  const kinds = KINDS.map((kind) => {
    const options = describeOptions(kind);
    const required = options.filter(({ isRequired }) => isRequired).map(({ name }) => name);
    const properties = Object.fromEntries(options.map((option) => [option.name, optionSchema(option)]));
    const withSchema = {
      description: kind.summary,
      anyOf: [{ type: 'object', properties, required, additionalProperties: false }, EXPRESSION],
    };
    return {
      if: { properties: { uses: { const: kind.kind } }, required: ['uses'] },
      then: { properties: { with: withSchema }, required: required.length > 0 ? ['with'] : undefined },
    };
  });
  const properties = {
    ...step.properties,
    ...Object.fromEntries(settings),
    uses: { description: 'The step kind.', enum: KINDS.map(({ kind }) => kind) },
    needs: {
      description: stepSchema.shape.needs.description,
      anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }],
    },
  };
  const file = toJsonSchema(fileSchema);
  const steps = {
    description: fileSchema.shape.steps.description,
    type: 'object',
    minProperties: 1,
    propertyNames: { pattern: z.toJSONSchema(identifier).pattern },
    additionalProperties: { ...step, properties, oneOf: [{ required: ['uses'] }, { required: ['run'] }], allOf: kinds },
  };
  return { $schema: DRAFT, title: 'ocm-pipeline', ...file, properties: { ...file.properties, steps } };
}

function constructorSchema(): object {
  const component = toJsonSchema(componentSchema);
  const input = {
    type: 'object',
    required: ['type'],
    properties: { type: { type: 'string', examples: INPUT_TYPES.map(({ names }) => names[0]) } },
    allOf: INPUT_TYPES.map(({ names, schema }) => ({
      if: { properties: { type: { type: 'string', pattern: `^(${names.join('|')})(/v\\w+)?$` } } },
      then: toJsonSchema(schema),
    })),
  };
  const withInputs = JSON.parse(JSON.stringify(component), (key, value: unknown) => {
    if (key === 'input') return { $ref: '#/definitions/input' };
    return key === 'provider' ? { anyOf: [{ type: 'string' }, value] } : value;
  }) as object;
  const one = { $ref: '#/definitions/component' };
  return {
    $schema: DRAFT,
    title: 'OCM component constructor',
    anyOf: [
      { type: 'object', required: ['components'], properties: { components: { type: 'array', items: one } } },
      { type: 'object', required: ['component'], properties: { component: one } },
      one,
    ],
    definitions: { component: withInputs, input },
  };
}

export const jsonSchemas: Generator = async () => ({
  'schemas/pipeline.json': jsonFile(pipelineSchema()),
  'schemas/constructor.json': jsonFile(constructorSchema()),
});
