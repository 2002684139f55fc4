// `localize` without rules: every image that the component knows is pointed to where it lies now.
import path from 'node:path';
import { InputError } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { mergeValues } from '../render/chart.js';
import { findDeployables, liesIn } from '../render/deployables.js';
import { reachesOutside } from '../render/stage.js';
import { requireChartFor } from '../render/value-sets.js';
import type { Editor } from '../rewrite.js';
import { localizeChart } from './chart.js';
import type { Context } from './context.js';
import { spellOutInherited } from './inherited.js';
import { localizeManifests } from './manifests.js';
import type { Outcome } from './text.js';

export function automaticEditor(context: Context): Editor<{ unmatched: string[]; checked: boolean }> {
  const { task, options, tags } = context;
  let hasOutsideBase = false;
  return {
    besideFile: options['values-to'] && task.path(options['values-to']),
    isLasting: () => !tags.areReliedOn && !hasOutsideBase,
    async edit(files) {
      const deployables = await findDeployables(files);
      hasOutsideBase = await reachesOutside(files);
      if (hasOutsideBase && !staysBeside(context))
        task.warn(
          `${files.name} uses files outside itself, which the result will not find. Name the folder that holds all of them in "path".`,
        );
      requireChartFor(options, deployables, files.name);
      const outcomes: Outcome[] = [];
      let [names, checked, overrides] = [files.fileNames, deployables.length > 0, {} as JsonObject];
      for (const chart of deployables.filter((found) => found.kind === 'chart')) {
        const outcome = await localizeChart(context, files, chart);
        checked &&= outcome !== undefined;
        if (!outcome) {
          await spellOutInherited(task, files, chart.folder);
          continue;
        }
        outcomes.push(outcome);
        overrides = mergeValues(overrides, outcome.overrides);
        names = names.filter((name) => !liesIn(chart.folder, name));
      }
      const rest = await localizeManifests(
        context,
        files,
        names,
        deployables.filter((found) => found.kind !== 'chart'),
      );
      outcomes.push(rest);
      if (deployables.length === 0) {
        const message = `${files.name} holds no chart, kustomization or manifest to render`;
        if (options.render === 'always') throw new InputError(`${message}. Check "path", or leave "render" out.`);
        if (options.render === 'auto') task.warn(`the result is unchecked: ${message}.`);
      }

      const leftovers = outcomes.flatMap((outcome) => outcome.leftovers);
      const problems = leftovers.map(({ message, location }) => ({ message, location }));
      if (options.strict && problems.length > 0) throw new InputError(problems, { code: 'NOT_FOUND' });
      for (const { message, location } of problems) task.warn(message, location);
      const unmatched = [...new Set(leftovers.flatMap(({ written }) => written ?? []))];
      return {
        lines: outcomes.flatMap(({ lines }) => lines),
        result: { unmatched, checked: checked && rest.areAllChecked },
        besideText: stringifyYaml(overrides),
      };
    },
  };
}

function staysBeside({ task, options: { path: from, to } }: Context): boolean {
  return from !== undefined && to !== undefined && path.dirname(task.path(from)) === path.dirname(task.path(to));
}
