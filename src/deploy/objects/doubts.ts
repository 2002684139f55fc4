import { InputError, type Problem } from '../../base/errors.js';
import type { Task } from '../../base/task.js';

/** What may go wrong in the cluster, but need not: a warning each, or under `strict` one error. */
export function raiseDoubts(task: Task, { strict }: { readonly strict: boolean }, doubts: readonly Problem[]): void {
  if (strict && doubts.length > 0) throw new InputError(doubts);
  for (const { message, location } of doubts) task.warn(message, location);
}
