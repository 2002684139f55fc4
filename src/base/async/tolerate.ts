import { PipelineError, type ErrorCode } from '../errors.js';

/** Gives `undefined` in place of a failure with one of these codes. */
export async function tolerate<T>(codes: readonly ErrorCode[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof PipelineError && codes.includes(error.code)) return undefined;
    throw error;
  }
}
