import { PipelineError } from '../../base/errors.js';
import type { Delivered } from '../report/report.js';

/** A step has failed, but some of its targets have all that was meant for them. */
export class PartialFailure extends PipelineError {
  readonly delivered: readonly Delivered[];

  constructor({ code, message, cause }: PipelineError, delivered: readonly Delivered[]) {
    super(code, message, { cause });
    this.delivered = delivered;
  }
}
