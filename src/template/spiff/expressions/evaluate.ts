import { complete } from '../cells.js';
import { Lambda, SELF, Template, type Parameter } from '../code.js';
import { Failure, fail } from '../failure.js';
import { poolSize } from '../functions/addresses.js';
import { withLocals, type Site } from '../site.js';
import { evaluateMerge } from '../stubs.js';
import type { Assignment, Expression, ExpressionOf, Operand } from '../syntax/tree.js';
import type { Eval } from '../trampoline.js';
import { Cell, Container, MapValue, checkCount, describe, isTrue, listOf, plain } from '../values.js';
import type { Outcome, Value } from '../values.js';
import { callBuiltin, evaluateText } from './calls.js';
import { evaluateArguments, evaluateInteger, reach } from './chains.js';
import { attempt, evaluateCatch, evaluateSync } from './guards.js';
import { evaluateEach, evaluateSum } from './loops.js';
import { calculate, concatenate, costOfComparing, equals, isOrdered } from './operators.js';

/** The value is complete: nothing inside it is left waiting. */
export function* evaluate(expression: Expression, site: Site): Eval<Outcome> {
  try {
    site.session.spend(1);
    switch (expression.kind) {
      case 'literal':
        return expression.value;
      case 'name':
      case 'root':
      case 'tagged':
      case 'chain': {
        const value = yield* reach(expression, site);
        return value instanceof Container && !value.isComplete ? yield* complete(value) : value;
      }
      case 'group':
        return yield* evaluate(expression.operand, site);
      case 'builtin':
        return yield* callBuiltin(expression, site);
      case 'operation':
        return yield* evaluateOperation(expression, site);
      case 'condition':
        return yield* evaluate(isTrue(yield* evaluate(expression.test, site)) ? expression.yes : expression.no, site);
      case 'not':
        return !isTrue(yield* evaluate(expression.operand, site));
      case 'instance':
        return yield* requireTemplate(yield* evaluate(expression.operand, site)).instantiate(site);
      case 'list':
        return listOf((yield* evaluateArguments(expression.items, site)).positional);
      case 'range':
        return rangeOf(
          yield* evaluateInteger(expression.from, site),
          yield* evaluateInteger(expression.to, site),
          site,
        );
      case 'map':
        return new MapValue(yield* assign(expression.assignments, site)).seal();
      case 'scope':
        return yield* evaluate(expression.body, withLocals(site, yield* assign(expression.assignments, site)));
      case 'lambda':
        return yield* makeLambda(expression, site);
      case 'toLambda':
        return yield* toLambda(yield* evaluate(expression.operand, site), site);
      case 'each':
        return yield* evaluateEach(expression, site);
      case 'sum':
        return yield* evaluateSum(expression, site);
      case 'catch':
        return yield* evaluateCatch(expression, site);
      case 'sync':
        return yield* evaluateSync(expression, site);
      case 'merge':
        return yield* evaluateMerge(expression, site);
      case 'auto':
        return yield* poolSize(site);
    }
  } catch (error) {
    throw error instanceof Failure ? error.at(site.origin, expression.at) : error;
  }
}

function* evaluateOperation({ first, rest }: ExpressionOf<'operation'>, site: Site): Eval<Outcome> {
  if (rest[0]?.operator === '||' || rest[0]?.operator === '//') return yield* evaluateFallbacks(first, rest, site);
  let left = (yield* evaluate(first, site)) ?? null;
  for (const { at, operator, operand } of rest) {
    const isLogical = operator === '-or' || operator === '-and';
    if (isLogical && typeof plain(left) !== 'bigint' && isTrue(left) === (operator === '-or')) {
      left = operator === '-or';
      continue;
    }
    const right = (operand.kind === 'literal' ? operand.value : yield* evaluate(operand, site)) ?? null;
    try {
      left = apply(operator, left, right, site);
    } catch (error) {
      throw error instanceof Failure ? error.at(site.origin, at) : error;
    }
  }
  return left;
}

function apply(operator: Operand['operator'], left: Value, right: Value, { session }: Site): Value {
  session.spend(1);
  switch (operator) {
    case 'concat':
      return concatenate(left, right, session);
    case '==':
    case '!=':
      session.spend(costOfComparing(left, right));
      return equals(left, right) === (operator === '==');
    case '<':
    case '<=':
    case '>':
    case '>=':
      session.spend(costOfComparing(left, right));
      return isOrdered(operator, left, right);
    case '+':
    case '-':
    case '*':
    case '/':
    case '%':
      return calculate(operator, left, right);
    default: {
      const [a, b] = [plain(left), plain(right)];
      if (typeof a === 'bigint' && typeof b === 'bigint') return operator === '-or' ? a | b : a & b;
      return operator === '-or' ? isTrue(a) || isTrue(b) : isTrue(a) && isTrue(b);
    }
  }
}

function* evaluateFallbacks(first: Expression, rest: readonly Operand[], site: Site): Eval<Outcome> {
  let result = yield* attempt(evaluate(first, site), site);
  for (const { operator, operand } of rest) {
    const isLacking = result instanceof Failure || result === undefined || (operator === '//' && result === null);
    if (isLacking) result = yield* attempt(evaluate(operand, site), site);
  }
  if (result instanceof Failure) throw result;
  return result;
}

function requireTemplate(value: Outcome): Template {
  if (value instanceof Template) return value;
  throw new Failure(`"*" needs a template, but got ${describe(value)}`).withHint(
    () => ' Mark it with <<: (( &template )), or put a space after "*" to multiply.',
  );
}

function rangeOf(from: bigint, to: bigint, site: Site): Value {
  const step = from <= to ? 1n : -1n;
  const length = Number((to - from) * step) + 1;
  checkCount(length);
  site.session.spend(length);
  return listOf(Array.from({ length }, (_, index) => from + BigInt(index) * step));
}

function* assign(assignments: readonly Assignment[], site: Site): Eval<Map<string, Cell>> {
  const cells = new Map<string, Cell>();
  for (const assignment of assignments) {
    const key = yield* evaluate(assignment.key, site);
    if (typeof key !== 'string') fail(`a key must be a string, but this is ${describe(key)}`);
    cells.set(key, new Cell((yield* evaluate(assignment.value, site)) ?? null));
  }
  return cells;
}

function* makeLambda(syntax: ExpressionOf<'lambda'>, site: Site): Eval<Lambda> {
  const parameters: Parameter[] = [];
  for (const { name, text, fallback } of syntax.parameters) {
    parameters.push({ name, text, fallback: fallback && new Cell((yield* evaluate(fallback, site)) ?? null) });
  }
  const self = site.locals.get(SELF)?.value;
  return new Lambda({
    parameters,
    isVariadic: syntax.isVariadic,
    bodyText: syntax.bodyText,
    origin: site.origin,
    captured: site.locals,
    home: self instanceof Lambda || self instanceof Template ? self.home : site,
    run: (inner) => evaluate(syntax.body, inner),
  });
}

function* toLambda(value: Outcome, site: Site): Eval<Lambda> {
  const lambda = typeof value === 'string' ? yield* evaluateText(value, site) : value;
  return lambda instanceof Lambda ? lambda : fail(`"lambda" needs a lambda or its text, but got ${describe(lambda)}`);
}
