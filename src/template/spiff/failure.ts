import {
  InputError,
  formatProblem,
  messageOf,
  type ErrorCode,
  type Location,
  type Problem,
} from '../../base/errors.js';
import type { JsonPath } from '../../base/json.js';
import { shorten } from '../../base/secrets.js';
import { suggest } from '../../base/text/suggest.js';
import type { Located } from '../../base/yaml/reader.js';

/** Where a node was written. Lines are worked out only when a message needs them. */
export interface Place {
  readonly document: Located;
  readonly parent?: Place;
  readonly key?: string | number;
}

/** The text that holds an expression. */
export interface Origin {
  readonly place: Place | undefined;
  readonly text: string;
}

export function pathOf(place: Place): JsonPath {
  const path: (string | number)[] = [];
  for (let at: Place | undefined = place; at?.key !== undefined; at = at.parent) path.unshift(at.key);
  return path;
}

export function locate(place: Place | undefined, part?: 'key' | 'value'): Location | undefined {
  return place?.document.locate(pathOf(place), part);
}

/** Something that cannot be evaluated. `||`, `catch` and the like get past it, unless it is fatal. */
export class Failure extends Error {
  readonly fatal: ErrorCode | undefined;
  /** Shown to the user, but not to a template that catches the failure. */
  hint: (() => string) | undefined;
  place: Place | undefined;
  origin: Origin | undefined;
  offset = 0;

  constructor(message: string, fatal?: ErrorCode) {
    // Templates fail and recover all the time, and a stack trace is most of what an error costs.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.fatal = fatal;
  }

  /** The innermost expression that is named wins. */
  at(origin: Origin, offset: number): this {
    if (this.origin || this.place) return this;
    this.origin = origin;
    this.place = origin.place;
    this.offset = offset;
    return this;
  }

  withHint(hint: () => string): this {
    this.hint = hint;
    return this;
  }

  toProblem(): Problem {
    const location = locate(this.place);
    const { text = '' } = this.origin ?? {};
    const sentence = this.message.replace(/\.$/, '');
    const hint = this.hint?.() ?? '';
    // A line that is withheld holds credentials, and so may the expression.
    if (text === '' || (location && location.excerpt === undefined))
      return { message: `${sentence}.${hint}`, location };
    const start = location?.excerpt?.indexOf(text.slice(0, this.offset + 1), location.column - 1) ?? -1;
    return {
      message: `${sentence}, in ${shorten(text.trim().replace(/\s+/g, ' '), 120)}.${hint}`,
      location: location && start >= 0 ? { ...location, column: start + this.offset + 1 } : location,
    };
  }
}

export function fail(message: string): never {
  throw new Failure(message);
}

export function failUnknown(message: string, typed: string, known: Iterable<string>): never {
  throw new Failure(message).withHint(() => suggest(typed, known));
}

/** Lets a template's `||` and `catch` see the complaints of code that knows nothing of spiff. */
export function asFailure(error: unknown): unknown {
  if (messageOf(error) === 'Maximum call stack size exceeded') {
    return new Failure('functions call each other too many levels deep', 'LIMIT_EXCEEDED');
  }
  if (!(error instanceof InputError)) return error;
  const message = error.problems
    .map((problem) =>
      formatProblem({ ...problem, location: problem.location && { ...problem.location, excerpt: undefined } }),
    )
    .join(' ');
  return new Failure(message, error.code === 'LIMIT_EXCEEDED' ? error.code : undefined);
}

export function toInputError(failures: readonly Failure[]): InputError {
  const problems = new Map(
    failures.map((failure) => failure.toProblem()).map((problem) => [JSON.stringify(problem), problem]),
  );
  return new InputError([...problems.values()], { code: failures[0]?.fatal });
}

export function isRecoverable(error: unknown): error is Failure {
  return error instanceof Failure && error.fatal === undefined;
}
