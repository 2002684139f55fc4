import { limitExceeded } from '../../base/limits.js';
import { suggest } from '../../base/text/suggest.js';
import { templateLimits, type Budget } from '../budget.js';
import type { Output } from '../rendered-text.js';
import { wellFormed } from './bytes.js';
import type { Evaluator, Scope } from './evaluate.js';
import { show } from './format.js';
import type { Control, Invocation, Program, Statement } from './syntax.js';
import { describe, fail, integerOf, isTrue, SizedInteger, sortedEntries, weigh, type Value } from './values.js';

/** How a list of statements was left, if not at its end. */
type Jump = 'break' | 'continue' | undefined;

/** Runs statements, and writes what they yield. */
export class Executor {
  readonly #program: Program;
  readonly #evaluator: Evaluator;
  readonly #budget: Budget;
  readonly #output: Output;
  #depth = 0;

  constructor(program: Program, evaluator: Evaluator, budget: Budget, output: Output) {
    this.#program = program;
    this.#evaluator = evaluator;
    this.#budget = budget;
    this.#output = output;
  }

  run(data: Value): void {
    this.#statements(this.#program.main, { dot: data, variables: [data] });
  }

  #statements(statements: readonly Statement[], scope: Scope): Jump {
    for (const statement of statements) {
      this.#budget.offset = statement.offset;
      this.#budget.spend(1);
      let jump: Jump;
      switch (statement.kind) {
        case 'text':
          this.#output.add(statement.text, statement.offset, true);
          break;
        case 'action': {
          const value = this.#evaluator.pipeline(statement.pipeline, scope);
          if (statement.pipeline.slots.length === 0) this.#print(value, statement.offset);
          break;
        }
        case 'if':
        case 'with': {
          const value = this.#evaluator.pipeline(statement.pipeline, scope);
          if (!isTrue(value)) jump = this.#statements(statement.otherwise, scope);
          else jump = this.#statements(statement.body, statement.kind === 'if' ? scope : { ...scope, dot: value });
          break;
        }
        case 'range':
          jump = this.#range(statement, scope);
          break;
        case 'template':
          this.#invoke(statement, statement.offset, scope);
          break;
        default:
          jump = statement.kind;
      }
      if (jump) return jump;
    }
    return undefined;
  }

  #print(value: Value, offset: number): void {
    if (typeof value === 'object') weigh([value], this.#budget);
    this.#output.add(value === null ? '<no value>' : wellFormed(show(value)), offset, false);
  }

  #range({ pipeline, body, otherwise }: Control, scope: Scope): Jump {
    const { variables } = scope;
    const collection = this.#evaluator.pipeline(pipeline, scope);
    const [itemSlot, keySlot] = pipeline.slots.toReversed();
    let isEmpty = true;
    this.#budget.offset = pipeline.offset;
    for (const [key, item] of entriesOf(collection, keySlot !== undefined)) {
      isEmpty = false;
      this.#budget.offset = pipeline.offset;
      this.#budget.spend(1);
      if (keySlot !== undefined) variables[keySlot] = key;
      if (itemSlot !== undefined) variables[itemSlot] = item;
      if (this.#statements(body, { dot: item, variables }) === 'break') break;
    }
    if (!isEmpty) return undefined;
    // In Go a "break" in the else branch ends this range, while a "continue" there reaches the one around it.
    return this.#statements(otherwise, scope) === 'continue' ? 'continue' : undefined;
  }

  #invoke({ name, pipeline }: Invocation, offset: number, scope: Scope): void {
    const { templates } = this.#program;
    const body = templates.get(name) ?? fail(`no template "${name}" is defined.${suggest(name, templates.keys())}`);
    const dot = pipeline ? this.#evaluator.pipeline(pipeline, scope) : null;
    if (++this.#depth > templateLimits.callDepth) {
      this.#budget.offset = offset;
      throw limitExceeded(
        `templates call each other more than ${templateLimits.callDepth} deep. Does the recursion of "${name}" end?`,
      );
    }
    this.#statements(body, { dot, variables: [dot] });
    this.#depth--;
  }
}

function* entriesOf(collection: Value, wantsKeys: boolean): Generator<[Value, Value]> {
  if (collection instanceof Map) {
    yield* sortedEntries(collection);
  } else if (Array.isArray(collection)) {
    for (const [index, item] of collection.entries()) yield [BigInt(index), item];
  } else if (collection !== null) {
    const count =
      integerOf(collection) ?? fail(`range needs a list, a map or an integer, but has ${describe(collection)}.`);
    if (wantsKeys) fail('a range over an integer sets only one variable.');
    for (let index = 0n; index < count; index++) {
      yield [index, collection instanceof SizedInteger ? new SizedInteger(collection.type, index) : index];
    }
  }
}
