import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { measureFile } from '../base/file-digests.js';
import { statOf, writeFileAtomically } from '../base/files.js';
import { renderFile } from '../template/render-file.js';
import { defineBuiltIn } from './define.js';
import { list, templateOptions, word } from './options.js';

export const render = defineBuiltIn({
  kind: 'render',
  summary: 'Show what a template yields.',
  example: 'component-constructor.yaml --values VERSION=1.0.0',
  positionals: ['file'],
  options: z.object({
    file: word.describe('The template.'),
    ...templateOptions,
    stubs: list('For spiff: stub files to merge in, in order.'),
    to: word.optional().describe('The file to write; by default standard output.'),
  }),
  outputs: { path: 'The file that was written.' },

  async prepare(options, task) {
    const path = options.to && task.path(options.to);
    if (path === task.path(options.file))
      throw new InputError('"to" names the template itself, which would be lost. Choose another file.');
    const { text } = (await renderFile(task, options.file, options)).text;
    if (!path) return { run: async () => (task.print(text), {}) };
    task.observe('the target', path);
    return {
      async run() {
        await writeFileAtomically(path, text);
        return { path };
      },
      probe: async () => ((await statOf(path))?.isFile() ? (await measureFile(task, path)).digest : undefined),
    };
  },
});
