import { suggest } from '../../../base/text/suggest.js';
import { complete, entriesOf, force, formatSteps, membersOf, stepInto, type Step } from '../cells.js';
import { Lambda, SELF, Template, requireLambda } from '../code.js';
import { Failure, fail } from '../failure.js';
import type { Site } from '../site.js';
import type { Argument, Expression, ExpressionOf, Link } from '../syntax/tree.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, MapValue, describe, listOf, plain, type Outcome, type Value } from '../values.js';
import { documentFrame, lookUp, outermost, outermostMap } from './names.js';

/** Like `evaluate`, but what lies inside a referenced map or list is left waiting. */
export function* reach(expression: Expression, site: Site): Eval<Outcome> {
  try {
    switch (expression.kind) {
      case 'name':
        return yield* lookUp(expression.name, site);
      case 'root':
        return site.document.root ?? null;
      case 'group':
        return yield* reach(expression.operand, site);
      case 'tagged':
        return yield* reachTagged(expression, site);
      case 'chain':
        return yield* reachChain(expression, site);
      default:
        return yield* site.engine.evaluate(expression, site);
    }
  } catch (error) {
    throw error instanceof Failure ? error.at(site.origin, expression.at) : error;
  }
}

function* reachTagged({ tag, path }: ExpressionOf<'tagged'>, site: Site): Eval<Outcome> {
  if (!/^doc[.:]0$/.test(tag)) return yield* force(yield* site.session.tags.find(tag, path));
  let value: Value = site.document.root ?? null;
  const taken: Step[] = [];
  for (const step of path) value = yield* take(value, step, taken);
  return value;
}

function* reachChain({ head, links }: ExpressionOf<'chain'>, site: Site): Eval<Outcome> {
  const [first] = links;
  const name = head.kind === 'name' ? head.name : undefined;
  if (head.kind === 'root' && first?.kind === 'step' && first.step === '__map') {
    return yield* follow(outermostMap(site), links.slice(1), site, ['', first.step]);
  }
  if (name?.startsWith('_') && first?.kind === 'step' && typeof first.step === 'string') {
    const { step } = first;
    if (name === '___') return yield* follow(outermost(step, site), links, site, [name]);
    if (name === '__')
      return yield* follow(yield* lookUp(step, site, documentFrame(site)), links.slice(1), site, [name, step]);
    const self = name === SELF ? site.locals.get(SELF)?.value : undefined;
    if (self instanceof Lambda || self instanceof Template) {
      return yield* follow(yield* lookUp(step, self.home), links.slice(1), site, [SELF, step]);
    }
  }
  return yield* follow(yield* reach(head, site), links, site, name ? [name] : head.kind === 'root' ? [''] : []);
}

/** `taken` are the steps so far, for messages. */
function* follow(start: Outcome, links: readonly Link[], site: Site, taken: Step[]): Eval<Outcome> {
  let value = start;
  for (const [position, link] of links.entries()) {
    try {
      if (link.kind === 'step') value = yield* take(value, link.step, taken);
      else if (link.kind === 'index') {
        for (const step of yield* stepsFrom(link.items, site)) value = yield* take(value, step, taken);
      } else if (link.kind === 'call') {
        const lambda = requireLambda(value, 'a call');
        const { positional, named } = yield* evaluateArguments(link.items, site);
        const cells = positional.map((argument) => new Cell(argument ?? null));
        value = yield* lambda.call(cells, site, { named, curries: link.curries ? 'always' : 'if short' });
      } else {
        const entries = link.kind === 'all' ? yield* allOf(value) : yield* sliceOf(value, link, site);
        return yield* project(entries, links.slice(position + 1), site, taken);
      }
    } catch (error) {
      throw error instanceof Failure ? error.at(site.origin, link.at) : error;
    }
  }
  return value;
}

function* take(value: Outcome, step: Step, taken: Step[]): Eval<Value> {
  taken.push(step);
  const cell = value instanceof MapValue ? value.cells.get(String(step)) : yield* stepInto(value, step);
  const found = cell?.state === 'done' ? cell.value : cell && (yield* force(cell));
  if (found !== undefined) return found;
  throw new Failure(`'${formatSteps(taken)}' not found`).withHint(() => {
    if (value instanceof ListValue) return ` The list has ${value.cells.length} entries.`;
    if (!(value instanceof MapValue)) return ` What comes before it is ${describe(value)}.`;
    const cure = taken.length === 2 && taken[0] === 'values' ? ' Give it in "values", or add a fallback with ||.' : '';
    return (
      cure +
      suggest(
        String(step),
        [...value.cells.keys()].filter((key) => key !== step),
      )
    );
  });
}

function* stepsFrom(items: readonly Argument[], site: Site): Eval<Step[]> {
  const { positional } = yield* evaluateArguments(items, site);
  const [only] = positional;
  const steps = positional.length === 1 && only instanceof ListValue ? only.values() : positional;
  if (steps.length === 0) fail('at least one index or field name is needed');
  return steps.map(plain).map((step) => {
    if (typeof step === 'bigint') return Number(step);
    return typeof step === 'string' ? step : fail(`an index is an integer or a name, but this is ${describe(step)}`);
  });
}

function* allOf(value: Outcome): Eval<readonly Cell[]> {
  if (!(value instanceof MapValue || value instanceof ListValue))
    fail(`[*] needs a list or a map, but got ${describe(value)}`);
  return (yield* membersOf(value)).map(([, cell]) => cell);
}

/** Both ends are included. */
function* sliceOf(value: Outcome, link: Link & { kind: 'slice' }, site: Site): Eval<readonly Cell[]> {
  if (!(value instanceof ListValue)) fail(`a slice needs a list, but got ${describe(value)}`);
  const cells = yield* entriesOf(value);
  const from = link.from && Number(yield* evaluateInteger(link.from, site));
  const to = link.to && Number(yield* evaluateInteger(link.to, site));
  const start = from ?? (to !== undefined && to < 0 ? -cells.length : 0);
  const end = to ?? (start < 0 ? -1 : cells.length - 1);
  if (start > end) return [];
  if (start < 0 && end >= 0) fail('a slice cannot start at a negative index and end at a positive one');
  if (start < -cells.length || end >= cells.length) fail(`slice out of range: the list has ${cells.length} entries`);
  return cells.slice(start, end === -1 ? undefined : end + 1);
}

function* project(entries: readonly Cell[], links: readonly Link[], site: Site, taken: readonly Step[]): Eval<Value> {
  site.session.spend(links.length === 0 ? entries.length >> 4 : entries.length);
  if (links.length === 0) return yield* complete(new ListValue(entries));
  const results: Value[] = [];
  for (const [index, entry] of entries.entries()) {
    results.push((yield* complete(yield* follow(yield* force(entry), links, site, [...taken, index]))) ?? null);
  }
  return listOf(results);
}

export function* evaluateInteger(expression: Expression, site: Site): Eval<bigint> {
  const value = plain(yield* site.engine.evaluate(expression, site));
  if (typeof value === 'bigint') return value;
  throw new Failure(`an integer is needed, but this is ${describe(value)}`).at(site.origin, expression.at);
}

export function* evaluateArguments(
  items: readonly Argument[],
  site: Site,
): Eval<{ positional: Outcome[]; named: [string, Cell][] }> {
  let positional: Outcome[] = [];
  const named: [string, Cell][] = [];
  for (const item of items) {
    const value = yield* site.engine.evaluate(item.value, site);
    if (item.name !== undefined) named.push([item.name, new Cell(value ?? null)]);
    else if (!item.spreads) positional.push(value);
    else if (value instanceof ListValue) {
      site.session.spend(value.cells.length >> 3);
      positional = positional.concat(value.values());
    } else fail(`"..." spreads a list, but got ${describe(value)}`);
  }
  return { positional, named };
}
