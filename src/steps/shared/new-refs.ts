import type { Task } from '../../base/task.js';
import type { Outputs } from '../../pipeline/report/report.js';

export const newRefsOutput = {
  'new-refs':
    'Those of "refs" that the target did not have, as a list. Each stays new until the steps after this one have succeeded.',
};

export async function withNewRefs(task: Task, outputs: Outputs): Promise<Outputs> {
  const pending = await task.news.pending();
  return {
    ...outputs,
    'new-refs': [outputs.refs].flat().filter((ref): ref is string => typeof ref === 'string' && pending.has(ref)),
  };
}
