import { complete, force, membersOf } from '../cells.js';
import { Lambda, requireLambda } from '../code.js';
import { fail } from '../failure.js';
import type { Site } from '../site.js';
import type { Expression, ExpressionOf } from '../syntax/tree.js';
import type { Eval } from '../trampoline.js';
import {
  Cell,
  ListValue,
  MapValue,
  checkWeight,
  describe,
  isTrue,
  weightOf,
  type Outcome,
  type Value,
} from '../values.js';
import { reach } from './chains.js';

/** The lambda of `map[…]` and its kin, which takes `fewest` parameters or one more. */
export function* functionOf(expression: Expression, site: Site, user: string, fewest = 1): Eval<Lambda> {
  const lambda = requireLambda(yield* site.engine.evaluate(expression, site), user);
  if (lambda.arity < fewest || lambda.arity > fewest + 1) {
    fail(`the lambda of ${user} takes ${fewest} or ${fewest + 1} parameters, but this one has ${lambda.arity}`);
  }
  return expression.kind === 'lambda' ? new Lambda({ ...lambda.parts, isInline: true }) : lambda;
}

function* sourceOf(expression: Expression, site: Site, user: string): Eval<MapValue | ListValue> {
  const source = yield* reach(expression, site);
  if (source instanceof MapValue || source instanceof ListValue) return source;
  return fail(`${user} needs a list or a map, but got ${describe(source)}`);
}

/** `map`, `select` and `filter`. */
export function* evaluateEach(expression: ExpressionOf<'each'>, site: Site): Eval<Value> {
  const { action, yields } = expression;
  const user = action + (yields === 'list' ? '[]' : '{}');
  const source = yield* sourceOf(expression.source, site, user);
  const keepsKind = action === 'filter' || (action === 'select' && yields === 'map');
  if (keepsKind && source instanceof MapValue !== (yields === 'map')) fail(`${user} does not take ${describe(source)}`);
  const lambda = yield* functionOf(expression.lambda, site, user);
  const results: [Outcome, Cell][] = [];
  let weight = 0;
  for (const [key, cell] of yield* membersOf(source)) {
    const result = yield* lambda.call(lambda.arity === 2 ? [new Cell(key), cell] : [cell], site);
    if (action === 'map' ? result === undefined || result === null : !isTrue(result)) continue;
    if (action !== 'map') yield* complete(yield* force(cell));
    checkWeight((weight += weightOf(result)));
    const name = yields === 'map' && source instanceof ListValue ? yield* force(cell) : key;
    results.push([name, action === 'map' ? new Cell(result) : cell]);
  }
  if (yields === 'list') return new ListValue(results.map(([, cell]) => cell)).seal();
  const keyOf = (name: Outcome): string =>
    typeof name === 'string' ? name : fail(`${user} makes keys of a list's strings, but got ${describe(name)}`);
  return new MapValue(new Map(results.map(([name, cell]) => [keyOf(name), cell]))).seal();
}

export function* evaluateSum(expression: ExpressionOf<'sum'>, site: Site): Eval<Outcome> {
  const source = yield* sourceOf(expression.source, site, 'sum[]');
  let sum = yield* site.engine.evaluate(expression.initial, site);
  const lambda = yield* functionOf(expression.lambda, site, 'sum[]', 2);
  for (const [key, cell] of yield* membersOf(source)) {
    const soFar = new Cell(sum ?? null);
    sum = yield* lambda.call(lambda.arity === 3 ? [soFar, new Cell(key), cell] : [soFar, cell], site);
  }
  return sum;
}
