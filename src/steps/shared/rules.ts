// A mistake in a step's options should not wait for its turn: `validate` must find it, and the exit code be that of
// wrong usage. A rule makes the call that would refuse the options early.
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import type { JsonObject } from '../../base/json.js';
import type { Task } from '../../base/task.js';
import { unlocated } from '../../base/yaml/reader.js';
import { parseOptions } from '../../pipeline/kind/options.js';

export interface Rule<Options> {
  /** The rule applies once all of these are known and one is given. Its mistake is shown at the first such. */
  readonly reads: readonly (keyof Options & string)[];
  /**
   * Gets only those options, and throws an `InputError`. It must neither write nor contact a host, nor judge by a file
   * that an earlier step may change.
   */
  readonly require: (options: Options, task: Task) => unknown;
  /** Given to its mistakes. */
  readonly dependsOnMachine?: boolean;
}

export interface Mistake {
  readonly option: string;
  readonly message: string;
  /** Another machine's configuration may cure it, so it is no mistake in a step that may be skipped here. */
  readonly dependsOnMachine?: boolean;
}

/** The options of a step before the run, as they were written. */
interface Written {
  readonly shape: z.ZodRawShape;
  readonly known: Readonly<Record<string, unknown>>;
  readonly deferred: readonly string[];
}

export async function mistakesBy<Options>(
  { reads, require, dependsOnMachine }: Rule<Options>,
  { shape, known, deferred }: Written,
  task: Task,
): Promise<Mistake[]> {
  const option = reads.find((name) => (known[name] ?? false) !== false);
  if (option === undefined || ['*', ...reads].some((name) => deferred.includes(name))) return [];
  const part = z.object(Object.fromEntries(reads.map((name) => [name, shape[name] ?? z.never()])));
  const given = Object.fromEntries(reads.map((name) => [name, known[name]])) as JsonObject;
  const parsed = parseOptions({ options: part }, unlocated(given));
  try {
    if (!parsed.problems) await require(parsed.value as Options, task);
    return [];
  } catch (error) {
    // Any other failure lies with this machine or this moment, so it is for the step to meet.
    return error instanceof InputError && error.code === 'INVALID_INPUT'
      ? [{ option, message: error.message, dependsOnMachine }]
      : [];
  }
}
