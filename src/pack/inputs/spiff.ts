import path from 'node:path';
import * as z from 'zod';
import { anyJson, text } from '../../base/schema.js';
import { readSourceText } from '../../base/text/source-text.js';
import { smallBlob } from '../../access/content/content.js';
import { defineInput, existingPath, inputSchema } from './input-type.js';
import { blobFields, plainBlob } from './plain-blob.js';

export const spiffInput = defineInput({
  names: ['spiff'],
  schema: inputSchema({
    path: text().describe('A spiff template of one document. What it yields is stored.'),
    values: anyJson.optional().describe('What the template sees as "inputvalues". The step\'s values are "values".'),
    libraries: z.array(text()).optional().describe('Stub files to merge in, in order.'),
    ...blobFields,
  }),
  async prepare(spec, context) {
    const [{ evaluateSpiff }, { optionsFrom, toYaml }] = await Promise.all([
      import('../../template/spiff/index.js'),
      import('../../template/spiff/render.js'),
    ]);
    const { task } = context.session;
    const file = await existingPath(context, spec.path, 'file');
    const template = await readSourceText(file);
    const stubs = await Promise.all(
      (spec.libraries ?? []).map(async (library) =>
        readSourceText(await existingPath(context, library, 'file', 'libraries')),
      ),
    );
    const options = optionsFrom(context.template, path.dirname(file), { inputvalues: spec.values });
    const content = toYaml(template, [evaluateSpiff(template, { ...options, stubs })]).text;
    task.observe(`what ${spec.path} yields for ${context.elementName}`, content);
    return { produce: () => plainBlob(context, smallBlob(content), spec) };
  },
});
