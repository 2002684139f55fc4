import { suggest } from '../../../base/text/suggest.js';
import { complete, type Step } from '../cells.js';
import { Lambda } from '../code.js';
import { Failure, asFailure, fail } from '../failure.js';
import { Arguments, checkArity, type Builtin } from '../functions/builtin.js';
import { BUILTINS, UNSUPPORTED } from '../functions/table.js';
import { stepsOf, withLocals, type Site } from '../site.js';
import { requireStub } from '../stubs.js';
import { parseStatement } from '../syntax/parser.js';
import { SyntaxProblem } from '../syntax/scanner.js';
import { plainPath, type Expression, type ExpressionOf, type Statement } from '../syntax/tree.js';
import { bounce, type Eval } from '../trampoline.js';
import { ListValue, checkWeight, describe, typeOf, weightOf, type Outcome } from '../values.js';
import { evaluateArguments } from './chains.js';
import { allAre, caught, evaluateSync, optional, required } from './guards.js';

/** A function that gets its arguments unevaluated. */
interface Form {
  readonly arity: readonly [number, number];
  run(site: Site, ...parts: Expression[]): Eval<Outcome>;
}

const FORMS = new Map<string, Form>([
  ['defined', { arity: [0, Infinity], run: (site, ...parts) => allAre('defined', parts, site) }],
  ['valid', { arity: [0, Infinity], run: (site, ...parts) => allAre('valid', parts, site) }],
  ['require', { arity: [1, 1], run: (site, value) => required(value, site) }],
  ['optional', { arity: [2, 2], run: (site, test, value) => optional(test, value, site) }],
  ['catch', { arity: [1, 1], run: (site, value) => caught(value, site) }],
  ['sync', { arity: [2, 4], run: (site, source, test, result) => evaluateSync({ source, test, result }, site) }],
  ['stub', { arity: [0, 1], run: stubValue }],
]);

export function* callBuiltin({ name, call }: ExpressionOf<'builtin'>, site: Site): Eval<Outcome> {
  if (call.items.some((item) => item.name !== undefined)) fail(`no named arguments for builtin function (${name})`);
  const form = FORMS.get(name);
  if (form) {
    if (call.curries) fail(`no currying for intrinsic builtin function (${name})`);
    checkArity(name, form.arity, call.items.length);
    return yield* form.run(site, ...call.items.map(({ value }) => value));
  }
  const builtin = name === 'eval' ? EVAL : (BUILTINS.get(name) ?? refuse(name, site));
  const { positional } = yield* evaluateArguments(call.items, site);
  if (name === 'type' && positional.length === 1 && !call.curries) return typeOf(positional[0]);
  if (!call.curries) return yield* invoke(name, builtin, positional, site);
  return new Lambda({
    parameters: [{ name: '__args', text: '__args' }],
    isVariadic: true,
    bodyText: `${name}(__args...)`,
    origin: site.origin,
    captured: new Map(),
    home: site,
    *run(inner) {
      const more = yield* complete(inner.locals.get('__args')?.value);
      return yield* invoke(name, builtin, positional.concat(more instanceof ListValue ? more.values() : []), inner);
    },
  });
}

function* invoke(name: string, builtin: Builtin, values: readonly Outcome[], site: Site): Eval<Outcome> {
  checkArity(name, builtin.arity, values.length);
  const args = new Arguments(
    name,
    values.map((value) => value ?? null),
    site,
  );
  if (!builtin.isCheap) site.session.spend(4 + values.reduce((sum: number, value) => sum + (weightOf(value) >> 8), 0));
  let result: Outcome;
  try {
    result = 'run' in builtin ? builtin.run(args) : yield* bounce(builtin.evaluate(args));
  } catch (error) {
    throw asFailure(error);
  }
  checkWeight(weightOf(result));
  if (!builtin.loads && !builtin.isCheap) site.session.keepDerivedAsData(result, values);
  if (!builtin.isCheap) site.session.spend(weightOf(result) >> 5);
  return result;
}

function refuse(name: string, site: Site): never {
  if (UNSUPPORTED.has(name)) {
    throw new Failure(`the function ${name} is not supported`, 'UNSUPPORTED').withHint(
      () => ' Make the value in an earlier step, and pass it in "values".',
    );
  }
  throw new Failure(`unknown function '${name}'`).withHint(() => {
    for (let { frame } = site; frame; frame = frame.parent) {
      if (frame.names.has(name)) return ` A bare name means a built-in function: call your own as (${name})(…).`;
    }
    return suggest(name, [...FORMS.keys(), ...BUILTINS.keys(), 'eval']);
  });
}

const EVAL: Builtin = { arity: [1, 1], evaluate: (args) => evaluateText(args.string(0), args.site) };

export function* evaluateText(text: string, site: Site): Eval<Outcome> {
  const inner = withLocals(site, [], { origin: { place: site.origin.place, text } });
  site.session.spend(text.length);
  let statement: Statement;
  try {
    statement = parseStatement(text);
  } catch (problem) {
    throw problem instanceof SyntaxProblem ? new Failure(problem.message).at(inner.origin, problem.offset) : problem;
  }
  return statement.expression ? yield* bounce(site.engine.evaluate(statement.expression, inner)) : null;
}

function* stubValue(site: Site, expression?: Expression): Eval<Outcome> {
  const path = expression && (plainPath(expression) ?? pathFrom(yield* site.engine.evaluate(expression, site)));
  return (yield* requireStub(site, path ?? (yield* stepsOf(site.path)))).value;
}

function pathFrom(value: Outcome): Step[] | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'string') return value.split(/\.|(?=\[)/).filter(Boolean);
  const steps = value instanceof ListValue ? value.values() : [value];
  return steps.map((step) =>
    typeof step === 'string' ? step : fail(`stub() needs a path, but got ${describe(step)}`),
  );
}
