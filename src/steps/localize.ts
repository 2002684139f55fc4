import * as z from 'zod';
import { defineBuiltIn } from './define.js';
import {
  FILES_NEEDS,
  checkNeeds,
  filesHome,
  filesOptions,
  oneVersion,
  openComponent,
  refuseTwoInputs,
  requireNeeds,
} from './deployment-options.js';
import { flag, fromOptions, word } from './options.js';
import { PATH, reads } from './places.js';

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
      strict: flag('Without "rules": fail if an image cannot be matched, instead of warning.'),
    })
    .superRefine(refuseTwoInputs),
  outputs: {
    path: 'The folder that holds the result.',
    unmatched: 'Without "rules": the images that were left as they are, as a list.',
  },
  check: checkNeeds(FILES_NEEDS),

  async prepare(options, task) {
    requireNeeds(FILES_NEEDS, options);
    const { prepareRewrite } = await import('../deploy/rewrite.js');
    const tree = await openComponent(task, options);
    const files = { ...options, home: filesHome(task) };
    if (options.rules === undefined) {
      const { automaticEditor } = await import('../deploy/localize/automatic.js');
      const { ImageOrigins } = await import('../deploy/localize/origins.js');
      const { TargetTags } = await import('../deploy/localize/target-tags.js');
      const tags = new TargetTags(tree.resolver.session, await tree.versions());
      return prepareRewrite(
        task,
        tree,
        files,
        automaticEditor(task, await ImageOrigins.of(tree), tags, options.strict),
      );
    }
    const { readRules } = await import('../deploy/config-data.js');
    const { localizationAssignments } = await import('../deploy/localize/rules.js');
    const { rulesEditor } = await import('../deploy/localize/by-rules.js');
    const assignments = await localizationAssignments(tree, await readRules(task, options.rules, tree));
    return prepareRewrite(task, tree, files, await rulesEditor(tree, assignments));
  },
});
