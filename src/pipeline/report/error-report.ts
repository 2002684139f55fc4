import { InputError, toPipelineError } from '../../base/errors.js';
import type { ErrorReport } from './report.js';

export function reportError(error: unknown): ErrorReport {
  const failure = toPipelineError(error);
  const hasPlaces = failure instanceof InputError && failure.problems.some(({ location }) => location);
  // A fault of ours is the one case where the stack helps.
  const stack = failure.code === 'INTERNAL' && process.env.OCM_PIPELINE_DEBUG ? `\n${originOf(failure).stack}` : '';
  return { code: failure.code, message: failure.message + stack, problems: hasPlaces ? failure.problems : undefined };
}

function originOf(error: Error): Error {
  return error.cause instanceof Error ? originOf(error.cause) : error;
}
