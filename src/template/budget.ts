import vm from 'node:vm';
import { InputError, messageOf, systemCode } from '../base/errors.js';
import { limitExceeded, limits } from '../base/limits.js';
import type { SourceText } from '../base/text/source-text.js';
import { formatBytes } from '../base/text/units.js';

/** Bounds on one rendering, far above real use. docs/templaters.md lists them. */
export const templateLimits = { steps: 10_000_000, seconds: 10, callDepth: 1000, listItems: 1_000_000 } as const;

/** Making data costs steps too, which bounds the memory that a template can hold. */
const BYTES_PER_STEP = 64;

/** The work that a template has done, and where it is now. */
export class Budget {
  /** An error without a place of its own is shown here. */
  offset = 0;
  #steps = 0;

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > templateLimits.steps) {
      throw limitExceeded(
        `the template takes more than ${templateLimits.steps} steps. Look for a loop or a recursion that runs away.`,
      );
    }
  }

  spendBytes(bytes: number): void {
    this.spend(bytes / BYTES_PER_STEP);
  }
}

/** For use before the text is made, wherever sizes multiply. */
export function checkTextSize(length: number): void {
  if (length > limits.documentBytes) {
    throw limitExceeded(`this yields more than ${formatBytes(limits.documentBytes)} of text.`);
  }
}

export function checkListSize(length: number): void {
  if (length > templateLimits.listItems) {
    throw limitExceeded(`this yields a list of more than ${templateLimits.listItems} items.`);
  }
}

let sandbox: vm.Context | undefined;

/**
 * Runs a templater and gives each of its errors a place. Steps end a runaway template at the same point on every
 * machine; the clock is for what they cannot see, such as one very slow regular expression.
 */
export function withBudget<T>(template: SourceText, work: (budget: Budget) => T): T {
  const budget = new Budget();
  // Only `vm` can stop synchronous code. It isolates nothing here.
  sandbox ??= vm.createContext();
  sandbox.work = () => work(budget);
  try {
    return vm.runInContext('work()', sandbox, { timeout: templateLimits.seconds * 1000, displayErrors: false }) as T;
  } catch (error) {
    throw locate(error, template, budget.offset);
  } finally {
    sandbox.work = undefined;
  }
}

function locate(error: unknown, template: SourceText, offset: number): unknown {
  const location = template.locate(offset);
  if (error instanceof InputError) {
    const problems = error.problems.map((problem) => ({ ...problem, location: problem.location ?? location }));
    return new InputError(problems, { code: error.code, cause: error.cause });
  }
  if (systemCode(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') {
    return limitExceeded(`the template is still at work here after ${templateLimits.seconds} seconds.`, location);
  }
  if (messageOf(error) === 'Maximum call stack size exceeded') {
    return limitExceeded('the template nests too deep. Look for a recursion that never ends.', location);
  }
  if (messageOf(error) === 'Invalid string length') {
    return limitExceeded(`this yields more than ${formatBytes(limits.documentBytes)} of text.`, location);
  }
  return error;
}
