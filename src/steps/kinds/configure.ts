import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { defineBuiltIn } from '../shared/define.js';
import {
  FILES_NEEDS,
  checkNeeds,
  filesHome,
  filesOptions,
  openComponent,
  refuseTwoInputs,
  requireNeeds,
  valuesOptions,
} from '../shared/deployment-options.js';
import { fromOptions, word } from '../shared/options.js';
import { PATH, reads } from '../shared/places.js';

export const configure = defineBuiltIn({
  kind: 'configure',
  summary: "Put your values into manifests or a chart, by a component's rules.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --path ./localized --rules config --values replicas=3',
  positionals: ['from'],
  options: z
    .object({
      ...fromOptions,
      from: fromOptions.from
        .optional()
        .describe('The component version, as repository//name:version. Needed only for "resource", or rules in one.'),
      ...filesOptions,
      rules: reads(PATH, word.describe('The ConfigData: a file, or a resource.')),
      ...valuesOptions,
    })
    .superRefine(refuseTwoInputs),
  outputs: { path: 'The folder that holds the result.' },
  check: checkNeeds(FILES_NEEDS),

  async prepare(options, task) {
    requireNeeds(FILES_NEEDS, options);
    const { readRules } = await import('../../deploy/config-data.js');
    const { configurationAssignments } = await import('../../deploy/configure/rules.js');
    const { assigningEditor, prepareRewrite } = await import('../../deploy/rewrite.js');
    const { from } = options;
    if (options.to === undefined && task.holdsSecret(options.values))
      throw new InputError('a value is a secret, which must not end up in the state folder. Name a folder in "to".');
    const tree = from && (await openComponent(task, { ...options, from }));
    const assignments = await configurationAssignments(task, await readRules(task, options.rules, tree), options);
    return prepareRewrite(task, tree, { ...options, home: filesHome(task) }, await assigningEditor(task, assignments));
  },
});
