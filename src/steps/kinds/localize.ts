import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import type { Task } from '../../base/task.js';
import { defineBuiltIn } from '../shared/define.js';
import {
  FILES_NEEDS,
  checkNeeds,
  filesHome,
  filesOptions,
  oneVersion,
  openComponent,
  refuseTwoInputs,
  requireNeeds,
} from '../shared/deployment-options.js';
import { flag, fromOptions, list, word } from '../shared/options.js';
import { PATH, reads, writes } from '../shared/places.js';
import { chartRenderOptions } from '../shared/render-options.js';

export const localize = defineBuiltIn({
  kind: 'localize',
  summary: "Point manifests or a chart to where the component's images lie now.",
  example: 'registry.example.com/ocm//acme.org/shop:1.0.0 --resource chart --to ./localized',
  positionals: ['from'],
  options: z
    .object({
      ...fromOptions,
      from: oneVersion,
      ...filesOptions,
      rules: reads(
        PATH,
        word
          .optional()
          .describe(
            'The ConfigData: a file, or a resource. Without it, every image that the component knows is replaced.',
          ),
      ),
      strict: flag(
        'Fail instead of warning if an image is left as it is. Images that only "helm test" runs do not count.',
      ),
      render: z
        .enum(['auto', 'always', 'never'])
        .default('auto')
        .describe(
          'Whether to check the result with Helm or kustomize. "auto" does so where they can render it, and "always" fails where they cannot.',
        ),
      ...chartRenderOptions,
      'values-to': writes(
        PATH,
        word
          .optional()
          .describe('If your own values name images: the file to write the new ones to. Give it to Helm after yours.'),
      ),
      'may-change': list(
        'Objects in which more than the images may change if there is no other way, such as ConfigMap/*-injector.',
      ),
    })
    .superRefine(refuseTwoInputs),
  outputs: {
    path: 'The folder that holds the result.',
    unmatched: 'Without "rules": the images that were left as they are, as a list.',
    checked: 'Without "rules": whether all of the result was rendered and found right.',
  },
  check: checkNeeds(FILES_NEEDS),
  rules: [{ reads: ['values-to', 'values-from', 'value-sets', 'may-change', 'rules'], require: checkChoices }],

  async prepare(options, task) {
    requireNeeds(FILES_NEEDS, options);
    checkChoices(options, task);
    const { openContext } = await import('../../deploy/localize/context.js');
    const { prepareRewrite } = await import('../../deploy/rewrite.js');
    const tree = await openComponent(task, options);
    const files = { ...options, home: filesHome(task) };
    if (options.rules === undefined) {
      const { automaticEditor } = await import('../../deploy/localize/automatic.js');
      return prepareRewrite(
        task,
        tree,
        files,
        automaticEditor(await openContext(tree, await tree.versions(), options)),
      );
    }
    const { readRules } = await import('../../deploy/config-data.js');
    const { localizationAssignments } = await import('../../deploy/localize/rules.js');
    const { rulesEditor } = await import('../../deploy/localize/by-rules.js');
    const assignments = await localizationAssignments(tree, await readRules(task, options.rules, tree));
    const versions = new Set([tree.root, ...assignments.flatMap(({ sets }) => sets?.held.version ?? [])]);
    return prepareRewrite(
      task,
      tree,
      files,
      await rulesEditor(await openContext(tree, [...versions], options), assignments),
    );
  },
});

function checkChoices(
  options: {
    'values-to'?: string;
    'values-from'?: string[];
    'value-sets'?: string[];
    'may-change'?: string[];
    rules?: string;
  },
  task: Task,
): void {
  const { 'values-to': to, 'values-from': files = [], 'value-sets': sets = [], rules } = options;
  if (rules !== undefined && (to !== undefined || options['may-change']?.length))
    throw new InputError(
      '"values-to" and "may-change" are for localizing without "rules". Leave them out, or "rules".',
    );
  if (to !== undefined && [...files, ...sets].some((file) => task.path(file) === task.path(to)))
    throw new InputError(`"values-to" names ${to}, which holds your values and would be replaced. Name another file.`);
}
