import * as z from 'zod';
import { mapLimited } from '../base/concurrency.js';
import { measureFile } from '../base/file-digests.js';
import { statOf } from '../base/files.js';
import { stableJson } from '../base/json.js';
import { displayPath } from '../base/source-text.js';
import { download as downloadAll, planDownloads } from '../download/download.js';
import { openSources } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { flag, fromOptions, list, word } from './options.js';

export const download = defineBuiltIn({
  kind: 'download',
  summary: 'Write the content of resources to files, checking their digests.',
  example: './build.ctf//acme.org/shop:1.0.0 --resource manual --to manual.pdf',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    resource: list('The resources, each as name or name,key=value. By default all.'),
    to: word
      .optional()
      .describe('The file for one resource, or the folder for several; by default the current folder.'),
    recursive: flag('Also take resources of referenced versions.'),
  }),
  outputs: { path: 'The file, or the folder that holds the files.' },
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async prepare(options, task) {
    const { resolver, roots } = await openSources(task, options);
    const { to = './', resource: selectors = [], recursive } = options;
    const downloads = await planDownloads(resolver, roots, {
      selectors,
      recursive,
      to: task.path(to),
      toIsFolder: /[/\\]$/.test(to),
    });
    for (const { file, resource } of downloads)
      task.observe(`resource ${resource.name}`, stableJson([file, resource.digest, resource.access]));
    return {
      async run() {
        await downloadAll(resolver, downloads);
        return { path: downloads.length === 1 && selectors.length === 1 ? downloads[0]?.file : task.path(to) };
      },
      async probe() {
        const digests = await mapLimited(downloads, 8, async ({ file }) =>
          (await statOf(file))?.isFile() ? (await measureFile(task, file)).digest : '',
        );
        return digests.includes('') ? undefined : digests;
      },
      preview: async () => downloads.map(({ file }) => `write ${displayPath(file)}`),
    };
  },
});
