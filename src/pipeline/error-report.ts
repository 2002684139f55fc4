import { InputError, toPipelineError } from '../base/errors.js';
import type { ErrorReport } from './report.js';

export function reportError(error: unknown): ErrorReport {
  const failure = toPipelineError(error);
  const hasPlaces = failure instanceof InputError && failure.problems.some(({ location }) => location);
  // A fault of ours is the one case where the stack helps.
  const stack =
    failure.code === 'INTERNAL' &&
    process.env.OCM_PIPELINE_DEBUG &&
    failure.cause instanceof Error &&
    failure.cause.stack;
  return { code: failure.code, message: stack || failure.message, problems: hasPlaces ? failure.problems : undefined };
}
