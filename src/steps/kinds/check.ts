import * as z from 'zod';
import { componentOutputs, handOn, openSources } from '../shared/components.js';
import { checkNotation, defineBuiltIn } from '../shared/define.js';
import { fromOptions } from '../shared/options.js';

export const check = defineBuiltIn({
  kind: 'check',
  summary: 'Check that no referenced version and no content is missing, and list whatever is.',
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0',
  positionals: ['from'],
  options: z.object(fromOptions),
  outputs: componentOutputs,
  check: checkNotation({ from: 'reference', lookup: 'repository' }),

  async run(options, task) {
    const { checkComplete } = await import('../../transfer/check.js');
    const { resolver, selected, roots } = await openSources(task, options);
    await checkComplete(resolver, selected);
    return handOn(resolver, roots);
  },
});
