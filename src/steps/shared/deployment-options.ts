// What `localize`, `configure` and `deploy` share.
import path from 'node:path';
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { anyJson } from '../../base/schema.js';
import type { Task } from '../../base/task.js';
import type { ComponentTree } from '../../deploy/component-tree.js';
import { formatId } from '../../descriptor/model.js';
import type { Kind } from '../../pipeline/file/model.js';
import { openSources, type FromOptions } from './components.js';
import { checkNotation } from './define.js';
import { fromOptions, list, word } from './options.js';
import { PATH, reads, writes } from './places.js';

/** In the state folder: the results of steps without `to`, and notes of what was written where. */
export const FILES_FOLDER = 'files';

export const oneVersion = fromOptions.from.describe('The component version, as repository//name:version.');

export const filesOptions = {
  path: reads(PATH, word.optional().describe('The folder, file or packaged chart to work on.')),
  resource: word
    .optional()
    .describe(
      'Instead of "path": the resource that holds the manifests or the chart, as [reference/]name[,key=value].',
    ),
  to: writes(
    PATH,
    word
      .optional()
      .describe('The folder to write to, or "path" itself to change it in place; by default one in the state folder.'),
  ),
};

export const valuesOptions = {
  values: z.record(z.string(), anyJson).optional().describe('Your values. They win over "values-from".'),
  'values-from': reads(PATH, list('YAML, JSON or CUE files with your values; later ones win.')),
  'sub-path': word.optional().describe('Take only this part of each of those files, such as "apps.shop".'),
};

/** One of these options must be given: always, or whenever `because` is. */
export interface Need {
  readonly anyOf: readonly [string, ...string[]];
  readonly because?: string;
}

export const FILES_NEEDS: readonly Need[] = [{ anyOf: ['path', 'resource'] }, { anyOf: ['from'], because: 'resource' }];

/** A schema cannot say this: before the run, an option that waits for an earlier step looks absent to it. */
function unmet(needs: readonly Need[], options: Readonly<Record<string, unknown>>, deferred: readonly string[] = []) {
  const isSet = (name: string): boolean => Boolean(options[name]) || options[name] === false;
  return needs
    .filter(
      ({ anyOf, because }) =>
        (!because || isSet(because)) && !anyOf.some((name) => isSet(name) || deferred.includes(name)),
    )
    .map(({ anyOf: [first, ...others], because }) => ({
      option: because ?? first,
      message: because
        ? `"${because}" needs "${first}". Add that.`
        : `"${first}" is missing. Add it${others.map((other) => `, or "${other}"`).join('')}.`,
    }));
}

export function checkNeeds(needs: readonly Need[]): NonNullable<Kind['check']> {
  const notation = checkNotation({ from: 'reference', lookup: 'repository' });
  return async (options, task, deferred = []) => [
    ...(deferred.includes('*') ? [] : unmet(needs, options, deferred)),
    ...(await notation(options, task)),
  ];
}

/** The same again once every option is known: an earlier step may have given nothing. */
export function requireNeeds(needs: readonly Need[], options: Readonly<Record<string, unknown>>): void {
  const problems = unmet(needs, options);
  if (problems.length > 0) throw new InputError(problems.map(({ message }) => ({ message })));
}

export function refuseTwoInputs(options: { path?: string; resource?: string }, context: z.RefinementCtx): void {
  if (options.path && options.resource)
    context.addIssue({ code: 'custom', path: ['path'], message: 'and "resource" exclude each other. Keep one.' });
}

export function filesHome(task: Task): string {
  return path.join(task.stateDir, FILES_FOLDER);
}

export async function openComponent(task: Task, options: FromOptions): Promise<ComponentTree> {
  const { ComponentTree } = await import('../../deploy/component-tree.js');
  const { resolver, roots } = await openSources(task, options);
  const [root] = roots;
  if (root && roots.length === 1) return new ComponentTree(resolver, root);
  const ids = roots.map(({ descriptor }) => formatId(descriptor)).join(', ');
  throw new InputError(
    `"from" stands for ${roots.length} versions (${ids}), but this step takes one. Name it, or set "latest".`,
  );
}
