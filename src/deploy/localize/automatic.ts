// `localize` without rules: every image that the component knows is pointed to where it lies now.
import { InputError } from '../../base/errors.js';
import type { Task } from '../../base/task.js';
import type { Editor } from '../rewrite.js';
import type { ImageOrigins } from './origins.js';
import type { TargetTags } from './target-tags.js';
import { redirectInText } from './text.js';

export function automaticEditor(
  task: Task,
  origins: ImageOrigins,
  tags: TargetTags,
  isStrict: boolean,
): Editor<{ unmatched: string[] }> {
  return {
    isLasting: () => !tags.areReliedOn,
    async edit(files) {
      const { lines, leftovers } = await redirectInText(files, files.fileNames, { origins, tags });
      const problems = leftovers.map(({ message, location }) => ({ message, location }));
      if (isStrict && problems.length > 0) throw new InputError(problems, { code: 'NOT_FOUND' });
      for (const { message, location } of problems) task.warn(message, location);
      return { lines, result: { unmatched: [...new Set(leftovers.flatMap(({ written }) => written ?? []))] } };
    },
  };
}
