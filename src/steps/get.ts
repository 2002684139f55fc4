import * as z from 'zod';
import { LISTING_FORMATS, formatListing } from '../download/listing.js';
import { componentOutputs, handOn, openSources } from './components.js';
import { checkNotation, defineBuiltIn } from './define.js';
import { flag, fromOptions } from './options.js';

export const get = defineBuiltIn({
  kind: 'get',
  summary: 'Show component versions.',
  example: 'registry.example.com/ocm//acme.org/shop --latest --recursive --output tree',
  positionals: ['from'],
  options: z.object({
    ...fromOptions,
    recursive: flag('Also show every referenced version.'),
    output: z.enum(LISTING_FORMATS).default('table').describe('The form to print; json is an array of descriptors.'),
  }),
  outputs: componentOutputs,
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async run(options, task) {
    const { resolver, selected, roots } = await openSources(task, options);
    const below = options.recursive ? (await resolver.closure(selected)).reverse() : [];
    const shown = new Set([...selected, ...below].map(({ descriptor }) => descriptor));
    task.print(
      formatListing(
        options.output,
        roots.map(({ descriptor }) => descriptor),
        [...shown],
      ),
    );
    return handOn(resolver, roots);
  },
});
