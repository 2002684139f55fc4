import { InputError } from '../base/errors.js';
import type { Task } from '../base/task.js';
import type { Kind } from '../pipeline/model.js';
import type { StepDefinition } from '../pipeline/step-kind.js';
import { parseReference, parseRepository } from '../repository/reference.js';
import { Session } from '../repository/session.js';

export type BuiltInDefinition<Options> = StepDefinition<Options, Task> & {
  readonly example: string;
  readonly positionals: readonly string[];
};

export function defineBuiltIn<Options>(definition: BuiltInDefinition<Options>): Kind {
  return definition;
}

/** A `check` that reads these options in OCM's notation, so that a mistyped alias is found before anything runs. */
export function checkNotation(roles: Readonly<Record<string, 'reference' | 'repository'>>): NonNullable<Kind['check']> {
  return async (options, task) => {
    const { notation } = await Session.open(task);
    return Object.entries(roles).flatMap(([option, role]) =>
      [options[option]].flat().flatMap((text) => {
        try {
          if (typeof text === 'string') (role === 'reference' ? parseReference : parseRepository)(text, notation);
          return [];
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          return [{ option, message: error.message }];
        }
      }),
    );
  };
}
