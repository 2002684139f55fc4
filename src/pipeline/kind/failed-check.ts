import { PipelineError, type ErrorCode } from '../../base/errors.js';

/** A step has done its work, and fails over what it found. Its result is printed all the same. */
export class FailedCheck extends PipelineError {
  readonly result: string | undefined;

  constructor(code: ErrorCode, message: string, result: string | undefined) {
    super(code, message);
    this.result = result;
  }
}
