import * as z from 'zod';
import { all } from '../../base/async/concurrency.js';
import { InputError } from '../../base/errors.js';
import { oneLine } from '../../base/text/plain-text.js';
import type { Task } from '../../base/task.js';
import { LISTING_FORMATS, LISTS } from '../../inspect/forms.js';
import type { Outputs } from '../../pipeline/report/report.js';
import { componentOutputs, handOn, openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { flag, fromOptions } from '../shared/options.js';
import { resultFile, resultFileOption, resultFileOutput, type ResultFile } from '../shared/result-file.js';

const optionsSchema = z.object({
  ...fromOptions,
  recursive: flag('Also show every referenced version, or what it holds.'),
  list: z.enum(LISTS).default('versions').describe('What to show of the versions.'),
  output: z
    .enum(LISTING_FORMATS)
    .default('table')
    .describe('The form to print. For versions, json is an array of descriptors. ndjson has a line for each entry.'),
  to: resultFileOption,
});

type Options = z.infer<typeof optionsSchema>;

export const get = defineBuiltIn({
  kind: 'get',
  summary: 'List component versions, or their resources, sources, references or images.',
  example: 'registry.example.com/ocm//acme.org/shop --latest --recursive --list images',
  positionals: ['from'],
  options: optionsSchema,
  alwaysRuns: true,
  outputs: {
    ...componentOutputs,
    images:
      'The address of each image, with its digest, as a list. Without "list: images" it is set only if the descriptors alone give every address.',
    size: 'For bundles: the bytes that they hold.',
    base: 'For bundles: the versions that the far side must have already, as a list.',
    ...resultFileOutput,
  },
  check: checkNotation({ from: 'listable', lookup: 'repository' }),
  rules: [{ reads: ['output', 'list'], require: requireVersionsForTree }],

  async prepare(options, task) {
    requireVersionsForTree(options);
    const file = await resultFile(task, options.to);
    return { run: () => show(options, task, file), preview: async () => file.preview };
  },
});

function requireVersionsForTree({ output, list }: Pick<Options, 'output' | 'list'>): void {
  if (output === 'tree' && list !== 'versions')
    throw new InputError(`a tree shows versions with all that they hold. Remove "list", or choose another "output".`);
}

async function show(options: Options, task: Task, file: ResultFile): Promise<Outputs> {
  const { describeBundle } = await import('../../inspect/bundle.js');
  const { Contents, isImage } = await import('../../inspect/contents.js');
  const { areAllPinned, heldBy, listElements } = await import('../../inspect/elements.js');
  const { listVersions } = await import('../../inspect/versions.js');
  const { list, output } = options;
  const { session, resolver, selected, roots } = await openSources(task, options);
  const below = options.recursive ? (await resolver.closure(selected)).reverse() : [];
  const shown = [...new Map([...selected, ...below].map((version) => [version.descriptor, version])).values()];
  const contents = new Contents(session);
  const images = heldBy(shown).filter(isImage);
  const text =
    list === 'versions' ? listVersions(output, roots, shown) : await listElements(list, output, shown, contents);

  const repositories = [...new Set(selected.map(({ repository }) => repository))];
  const bundles = (await all(repositories.map((each) => describeBundle(session, each)))).flatMap((each) => each ?? []);
  const lines = bundles.flatMap((bundle) => bundle.lines).map(oneLine);
  const outputs = {
    ...(await handOn(resolver, roots)),
    images: list === 'images' || areAllPinned(images) ? await contents.addressesOf(images) : undefined,
    ...(bundles.length > 0 && {
      size: bundles.reduce((sum, { size }) => sum + size, 0),
      base: [...new Set(bundles.flatMap(({ base }) => base))],
    }),
    path: file.path,
  };
  // Programs read the other forms, and expect nothing beside the entries.
  if (output !== 'wide') for (const line of lines) task.log(line);
  await file.write(output === 'wide' && lines.length > 0 ? `${text}\n${lines.join('\n')}\n` : text);
  return outputs;
}
