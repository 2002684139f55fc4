import { stringify } from 'yaml';
import { Numeral, mapScalars, stringifyJson, type Json } from '../../base/json.js';
import { anyJson, text } from '../../base/schema.js';
import { SourceText } from '../../base/text/source-text.js';
import { parseYaml } from '../../base/yaml/reader.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { smallBlob } from '../../access/content/content.js';
import { defineInput, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

const FORMS = ['text', 'json', 'formattedJson', 'yaml'] as const;
type Form = (typeof FORMS)[number];
const V2_MEDIA_TYPES = {
  text: 'text/plain',
  json: 'application/json',
  formattedJson: 'application/json',
  yaml: 'application/x-yaml',
};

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
    const form = FORMS.find((name) => spec[name] !== undefined) ?? 'text';
    const given = spec[form] ?? null;
    // To the v2 CLI, text is a value like any other.
    const data = (): Json =>
      typeof given === 'string' && context.for !== 'v2'
        ? parseYaml(new SourceText(`the text of ${context.elementName}`, given), 'ocm').value
        : given;
    const content = form === 'text' ? (spec.text ?? '') : (context.for ? asGoWrites : asWritten)(data(), form);
    return { produce: () => plainBlob(context, smallBlob(content), spec, { ofV2: V2_MEDIA_TYPES[form] }) };
  },
});

function asWritten(value: Json, form: Form): string {
  return form === 'yaml'
    ? stringifyYaml(value, { sortKeys: true })
    : stringifyJson(value, { sortKeys: true, indent: form === 'json' ? 0 : 2 });
}

/** Both OCM CLIs forget how a number was spelled, and escape in JSON what has a meaning in HTML. */
function asGoWrites(value: Json, form: Form): string {
  const plain = mapScalars(value, (scalar) => (scalar instanceof Numeral ? scalar.value : scalar));
  if (form === 'yaml')
    return stringify(plain, { version: '1.1', indentSeq: false, sortMapEntries: true, lineWidth: 0 });
  return asWritten(plain, form).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
