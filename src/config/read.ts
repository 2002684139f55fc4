import path from 'node:path';
import * as z from 'zod';
import { InputError, formatProblem, type Problem } from '../base/errors.js';
import { suggest } from '../base/text/suggest.js';
import type { Task } from '../base/task.js';
import { baseType } from '../descriptor/model.js';
import { applyAttributeArguments, applyCredentialArguments } from './arguments.js';
import { readDocument } from './document.js';
import type { Draft } from './draft.js';
import { Part } from './part.js';
import { applySection } from './sections/types.js';

const typed = z.object({ type: z.string().min(1) });

/** Applies the files, then the sets that were asked for, then the arguments. All mistakes are reported together. */
export async function readConfiguration(
  task: Task,
  files: readonly string[],
  draft: Draft,
  isFromProject: (file: string) => boolean,
): Promise<void> {
  const problems: Problem[] = [];
  const sets = new Map<string, Part[]>();
  const collecting = async (action: () => void | Promise<void>): Promise<void> => {
    try {
      await action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push(...error.problems);
    }
  };
  const apply = (part: Part): Promise<void> =>
    collecting(async () => {
      const type = baseType(part.read(typed).type);
      if (type !== 'generic.config.ocm.software')
        return applySection(type, part).catch((error: unknown) => part.forgiveBlank(error));
      part.knows('configurations', 'sets');
      for (const [name, set] of part.members('sets')) sets.set(name, set.items('configurations'));
      for (const item of part.items('configurations')) await apply(item);
    });

  for (const file of files) {
    await collecting(async () => {
      const document = await readDocument(task, file, (problem) => draft.warnings.set(formatProblem(problem), problem));
      if (document.value !== null)
        await apply(
          new Part({ task, draft, baseDir: path.dirname(file), isFromProject: isFromProject(file) }, document),
        );
    });
  }
  for (const name of problems.length > 0 ? [] : task.settings.configSets) {
    const set = sets.get(name);
    if (!set) problems.push({ message: `the configuration has no set "${name}".${suggest(name, sets.keys())}` });
    for (const item of set ?? []) await apply(item);
  }
  await collecting(() => applyAttributeArguments(task, draft));
  await collecting(() => applyCredentialArguments(task, draft));
  if (problems.length > 0) throw new InputError(problems);
}
