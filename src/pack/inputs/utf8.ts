import { stringifyJson, type Json } from '../../base/json.js';
import { anyJson, text } from '../../base/schema.js';
import { SourceText } from '../../base/source-text.js';
import { parseYaml } from '../../base/yaml.js';
import { stringifyYaml } from '../../base/yaml-writer.js';
import { smallBlob } from '../../access/content.js';
import { defineInput, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

const FORMS = ['text', 'json', 'formattedJson', 'yaml'] as const;

export const utf8Input = defineInput({
  names: ['utf8', 'UTF8'],
  schema: inputSchema({
    text: text().optional().describe('Stored as it is.'),
    json: anyJson.optional().describe('A value, or text that holds one, stored as JSON.'),
    formattedJson: anyJson.optional().describe('The same, indented.'),
    yaml: anyJson.optional().describe('A value, or text that holds one, stored as YAML.'),
    ...blobFields,
  }).refine(
    (spec) => FORMS.filter((form) => spec[form] !== undefined).length <= 1,
    `takes only one of ${FORMS.join(', ')}.`,
  ),
  async prepare(spec, context) {
    const data = (value: Json): Json =>
      typeof value === 'string'
        ? parseYaml(new SourceText(`the text of ${context.elementName}`, value), 'ocm').value
        : value;
    let content = spec.text ?? '';
    if (spec.json !== undefined) content = stringifyJson(data(spec.json), { sortKeys: true });
    if (spec.formattedJson !== undefined)
      content = stringifyJson(data(spec.formattedJson), { sortKeys: true, indent: 2 });
    if (spec.yaml !== undefined) content = stringifyYaml(data(spec.yaml), { sortKeys: true });
    return { produce: () => plainBlob(context, smallBlob(content), spec) };
  },
});
