import { InputError, toPipelineError, type Location } from '../base/errors.js';

/** Any failure in `action` points to the rule that asked for it. */
export async function blame<T>(location: Location | undefined, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    const cause = toPipelineError(error);
    // A passing fault stays one, so that it is retried.
    if (['CANCELLED', 'TIMEOUT', 'NETWORK', 'RATE_LIMITED'].includes(cause.code)) throw cause;
    throw new InputError({ message: cause.message, location }, { code: cause.code, cause });
  }
}
