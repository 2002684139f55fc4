import path from 'node:path';
import * as z from 'zod';
import { hashHex } from '../../base/streams/digest.js';
import { InputError } from '../../base/errors.js';
import { measureFile } from '../../base/files/digests.js';
import { readWholeFile, statOf, toPosix, writeFileAtomically } from '../../base/files/files.js';
import { displayPath } from '../../base/text/source-text.js';
import type { Task } from '../../base/task.js';
import { parseImageReference } from '../../oci/image-reference.js';
import { defineBuiltIn } from '../shared/define.js';
import { filesHome } from '../shared/deployment-options.js';
import { flag, list, readableBy, word } from '../shared/options.js';
import { PATH, reads, writes } from '../shared/places.js';
import { chartRenderOptions } from '../shared/render-options.js';

export const discover = defineBuiltIn({
  kind: 'discover',
  summary: 'List the images of a chart, a kustomization or manifests, as resources for "pack".',
  example: './chart --values-from production.yaml --to images.yaml',
  positionals: ['path'],
  options: z.object({
    path: reads(PATH, word.describe('A chart, packaged or not, a kustomization, or manifests.')),
    'further-paths': reads(
      PATH,
      list('Further charts, kustomizations or manifests. An image that several of them have is listed once.'),
    ),
    ...chartRenderOptions,
    include: z.array(readableBy(parseImageReference)).optional().describe('Images to add that no rendering shows.'),
    exclude: list('Images to leave out, with or without their tag; "*" stands for any text.'),
    'include-chart': flag('Also write the chart itself as a resource, so that "pack" needs no constructor.'),
    tests: flag('Also list the images that only "helm test" runs.'),
    'skip-images': flag('List no image, and so need no Helm: for a trial of the steps that use the list.'),
    'plain-http': list('Registries without TLS, as host[:port]. Their images are written with http://.'),
    to: writes(
      PATH,
      word.optional().describe('The file to write, for "resources" of "pack"; by default one in the state folder.'),
    ),
  }),
  outputs: { images: 'The images as they are rendered, as a list.', path: 'The file that was written.' },

  async prepare(options, task) {
    const { discoverImages } = await import('../../deploy/discover/discover.js');
    const { resourcesFile } = await import('../../deploy/discover/resources.js');
    const file = options.to === undefined ? defaultFile(task, options.path) : task.path(options.to);
    await refuseOtherFile(file);
    // It renders on every run: the result also depends on Helm's version, and on bases outside the folder.
    const found = await discoverImages(task, options);
    if (options['skip-images']) task.log('no image is looked for, since "skip-images" is set');
    const images = found.images.map(({ written }) => written);
    if (options['include-chart'] && found.charts.length === 0)
      throw new InputError(`"include-chart" is set, but ${options.path} holds no chart. Remove it.`);
    const charts = (options['include-chart'] ? found.charts : []).map(({ name, location }) => ({
      name,
      path: toPosix(path.relative(path.dirname(file), location)) || '.',
    }));
    const text = resourcesFile(
      found.images.map(({ image }) => image),
      {
        charts,
        reserved: ['chart', ...found.charts.map(({ name }) => name)],
        plainHttpHosts: options['plain-http'] ?? [],
      },
    );
    task.observe('the images', [text, ...images].join('\n'));
    task.observe('the target', file);
    const isListing = options.to === undefined && task.pipelineFile === undefined;
    if (options.to === undefined && task.holdsSecret(text))
      task.warn('an image\'s name holds a secret, and goes to the state folder. Name a file in "to".');
    const probe = async (): Promise<string | undefined> =>
      (await statOf(file)) && (await measureFile(task, file)).digest;
    return {
      async run() {
        await writeFileAtomically(file, text);
        if (isListing) task.print(images.map((image) => `${image}\n`).join(''));
        else for (const image of images) task.log(image);
        return { images, path: file };
      },
      probe: isListing ? undefined : probe,
      preview: async () => [...images, `write ${displayPath(file)}`],
    };
  },
});

function defaultFile(task: Task, input: string): string {
  const owner = toPosix(path.relative(task.projectDir, task.path(task.pipelineFile ?? input)));
  return path.join(filesHome(task), `images-${hashHex(`${owner} ${task.id}`).slice(0, 8)}.yaml`);
}

/** A slip in "to" must not cost the user their values or their constructor. */
async function refuseOtherFile(file: string): Promise<void> {
  const { listsOnlyImages } = await import('../../deploy/discover/resources.js');
  const stats = await statOf(file);
  if (!stats || (stats.isFile() && stats.size === 0)) return;
  if (stats.isFile() && listsOnlyImages((await readWholeFile(file)).toString())) return;
  throw new InputError(
    `"to" names ${displayPath(file)}, which holds more than a list of images and would be replaced. Name another file, or remove it.`,
    { code: 'CONFLICT' },
  );
}
