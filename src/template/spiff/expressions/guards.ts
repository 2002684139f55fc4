import { complete } from '../cells.js';
import { Lambda } from '../code.js';
import { Failure, fail, isRecoverable } from '../failure.js';
import { withLocals, type Site } from '../site.js';
import type { Expression, ExpressionOf } from '../syntax/tree.js';
import type { Eval } from '../trampoline.js';
import { Cell, isTrue, mapOf, type MapValue, type Outcome } from '../values.js';
import { reach } from './chains.js';
import { functionOf } from './loops.js';

// What looks at whether an expression can be evaluated, rather than at its value alone.

export function* attempt(computation: Eval<Outcome>, site: Site): Eval<Outcome | Failure> {
  try {
    return yield* computation;
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    // Throwing costs far more than any other step.
    site.session.spend(20);
    return error;
  }
}

export function* allAre(wanted: 'defined' | 'valid', expressions: readonly Expression[], site: Site): Eval<boolean> {
  for (const expression of expressions) {
    const result = yield* attempt(reach(expression, site), site);
    if (result instanceof Failure || result === undefined || (wanted === 'valid' && result === null)) return false;
  }
  return true;
}

export function* required(expression: Expression, site: Site): Eval<Outcome> {
  return (yield* complete(yield* reach(expression, site))) ?? fail('a required value is nil');
}

export function* optional(test: Expression, value: Expression, site: Site): Eval<Outcome> {
  const result = yield* attempt(site.engine.evaluate(test, site), site);
  return result instanceof Failure || !isTrue(result) ? undefined : yield* site.engine.evaluate(value, site);
}

export function* caught(expression: Expression, site: Site): Eval<MapValue> {
  const result = yield* attempt(site.engine.evaluate(expression, site), site);
  const fields =
    result instanceof Failure
      ? { valid: false, error: result.message }
      : { valid: true, error: '', value: result ?? null };
  return mapOf(Object.entries(fields)).asData();
}

function callWith(lambda: Lambda, result: MapValue, site: Site, noError: '' | null): Eval<Outcome> {
  const values = [result.get('value') ?? null, result.get('valid') ? noError : result.get('error')];
  return lambda.call(
    values.slice(0, lambda.arity).map((value) => new Cell(value)),
    site,
  );
}

export function* evaluateCatch({ source, lambda }: ExpressionOf<'catch'>, site: Site): Eval<Outcome> {
  return yield* callWith(yield* functionOf(lambda, site, 'catch[]'), yield* caught(source, site), site, null);
}

/** The condition is checked once: nothing that a template reads changes while it is evaluated. */
export function* evaluateSync(parts: Omit<ExpressionOf<'sync'>, 'kind' | 'at'>, site: Site): Eval<Outcome> {
  const result = yield* caught(parts.source, site);
  const inner = withLocals(site, result.cells);
  const apply = function* (expression: Expression): Eval<Outcome> {
    const value = yield* site.engine.evaluate(expression, inner);
    return value instanceof Lambda ? yield* callWith(value, result, site, '') : value;
  };
  const error = result.get('error');
  const isMet = (yield* apply(parts.test)) === true;
  if (isMet && parts.result) return yield* apply(parts.result);
  if (typeof error === 'string' && error !== '') fail(error);
  return isMet ? result.get('value') : fail('the condition of sync is not met');
}
