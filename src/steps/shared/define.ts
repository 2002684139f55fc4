import { InputError } from '../../base/errors.js';
import type { Task } from '../../base/task.js';
import { isRepositoryPath } from '../../oci/image-reference.js';
import type { Kind } from '../../pipeline/file/model.js';
import type { StepDefinition } from '../../pipeline/kind/step-kind.js';
import { refuseS3Target } from '../../repository/bundle/kind.js';
import { parseReference, parseRepository, type Notation } from '../../repository/addresses/reference.js';
import { Session } from '../../repository/session.js';
import { formatSpec } from '../../repository/addresses/spec.js';
import { mistakesBy, type Rule } from './rules.js';

type BuiltInDefinition<Options> = StepDefinition<Options, Task> & {
  readonly example: string;
  readonly positionals: readonly string[];
  readonly rules?: readonly Rule<NoInfer<Options>>[];
};

export function defineBuiltIn<Options>(definition: BuiltInDefinition<Options>): Kind {
  const check: Kind['check'] = async (known, task, deferred = []) => {
    const written = { shape: definition.options.shape, known, deferred };
    const mistakes = [...((await definition.check?.(known, task, deferred)) ?? [])];
    for (const rule of definition.rules ?? []) mistakes.push(...(await mistakesBy(rule, written, task)));
    return mistakes;
  };
  return { ...definition, check };
}

export function checkReference(text: string, notation: Notation): void {
  const { repository, name } = parseReference(text, notation);
  if (repository.type !== 'registry') return;
  if (name !== undefined && (repository.hashesNames || isRepositoryPath(name))) return;
  const reason = name === undefined ? 'be listed' : `hold the name ${JSON.stringify(name)}`;
  throw new InputError(
    `a registry cannot ${reason}. Name a component: ${formatSpec(repository)}//acme.org/name[:version].`,
  );
}

const READERS = {
  reference: checkReference,
  /** A registry alone is taken too, and asked for its components. */
  listable: (text: string, notation: Notation): void => {
    if (parseReference(text, notation).name !== undefined) checkReference(text, notation);
  },
  repository: parseRepository,
  target: (text: string, notation: Notation): void => refuseS3Target(parseRepository(text, notation)),
};

/** A `check` that reads these options in OCM's notation, so that a mistyped alias is found before anything runs. */
export function checkNotation(roles: Readonly<Record<string, keyof typeof READERS>>): NonNullable<Kind['check']> {
  return async (options, task) => {
    const { notation } = await Session.open(task);
    return Object.entries(roles).flatMap(([option, role]) =>
      [options[option]].flat().flatMap((text) => {
        try {
          // Empty text is for the schema to judge: it may mean "not given".
          if (typeof text === 'string' && text !== '') READERS[role](text, notation);
          return [];
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          return [{ option, message: error.message }];
        }
      }),
    );
  };
}
