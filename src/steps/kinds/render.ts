import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { measureFile } from '../../base/files/digests.js';
import { statOf, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { renderFile } from '../../template/render-file.js';
import { defineBuiltIn } from '../shared/define.js';
import { list, templateOptions, word } from '../shared/options.js';
import { PATH, reads, writes } from '../shared/places.js';

export const render = defineBuiltIn({
  kind: 'render',
  summary: 'Show what a template yields.',
  example: 'component-constructor.yaml --values VERSION=1.0.0',
  positionals: ['file'],
  options: z.object({
    file: reads(PATH, word.describe('The template.')),
    ...templateOptions,
    stubs: reads(PATH, list('For spiff: stub files to merge in, in order.')),
    to: writes(PATH, word.optional().describe('The file to write; by default standard output.')),
  }),
  outputs: { path: 'The file that was written.' },
  rules: [
    { reads: ['stubs', 'templater'], require: requireSpiffForStubs },
    {
      reads: ['to', 'file', 'settings', 'stubs'],
      // In a pipeline, an earlier step may yet remove what lies there now.
      require: (options, task) => checkTarget(options, task, { byNameOnly: task.pipelineFile !== undefined }),
    },
  ],

  async prepare(options, task) {
    const path = options.to && task.path(options.to);
    requireSpiffForStubs(options);
    await checkTarget(options, task);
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

function requireSpiffForStubs({ stubs = [], templater }: { stubs?: string[]; templater: string }): void {
  if (stubs.length > 0 && templater !== 'spiff')
    throw new InputError(`only spiff merges "stubs", but the templater is ${templater}. Set "templater: spiff".`);
}

/** Files are told apart by identity, since a link gives one a second name. */
async function checkTarget(
  { to, file, settings = [], stubs = [] }: { to?: string; file: string; settings?: string[]; stubs?: string[] },
  task: Task,
  { byNameOnly = false } = {},
): Promise<void> {
  if (to === undefined) return;
  const path = task.path(to);
  const target = byNameOnly ? undefined : await statOf(path);
  if (target && !target.isFile())
    throw new InputError(`"to" names ${displayPath(path)}, which is not a file. Name one, or leave "to" out to print.`);
  for (const written of [file, ...settings, ...stubs]) {
    const input = target && (await statOf(task.path(written)));
    if (task.path(written) === path || (input && input.ino === target.ino && input.dev === target.dev))
      throw new InputError(`"to" names ${written}, which this step reads and would overwrite. Choose another file.`);
  }
}
