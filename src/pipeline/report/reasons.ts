// A report gives every reason. A person is shown only those that say something new.
export const FIRST_TIME = 'it has not finished before';
export const ALWAYS_RUNS = 'it always runs';
export const FORCED = 'it is forced';

/** Why a step runs, or is skipped, unless that goes without saying. */
export function tellingReason(reason: string | undefined): string | undefined {
  return reason === ALWAYS_RUNS ? undefined : tellingReasonInPlan(reason);
}

/** A plan's reader asks why a step is not cached, and so is also told which steps never are. */
export function tellingReasonInPlan(reason: string | undefined): string | undefined {
  return reason === FIRST_TIME || reason === FORCED || reason === '' ? undefined : reason;
}
