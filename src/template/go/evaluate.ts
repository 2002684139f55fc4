import { InputError } from '../../base/errors.js';
import { ownValue } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';
import { countOf } from '../../base/text/units.js';
import { checkListSize, checkTextSize, type Budget } from '../budget.js';
import type { Command, Field, Operand, Pipeline } from './syntax.js';
import { describe, fail, isTrue, Struct, type Callable, type Dict, type Value } from './values.js';

/** What a pipeline can see. `variables` belongs to one call of a template, and is indexed by slot. */
export interface Scope {
  readonly dot: Value;
  readonly variables: Value[];
}

const BYTES_PER_ITEM = 8;

/** Gives the values of pipelines. */
export class Evaluator {
  readonly #budget: Budget;
  readonly #explainMissing: (name: string, dict: Dict) => string;

  constructor(budget: Budget, explainMissing: (name: string, dict: Dict) => string) {
    this.#budget = budget;
    this.#explainMissing = explainMissing;
  }

  pipeline({ commands, slots }: Pipeline, scope: Scope): Value {
    let value: Value | undefined;
    for (const [index, command] of commands.entries()) {
      const isOnlyRequired = value === undefined && command.args.length === 0 && isRequired(commands[index + 1]?.head);
      value = isOnlyRequired ? this.#orNil(command.head, scope) : this.#command(command, scope, value);
    }
    for (const slot of slots) scope.variables[slot] = value ?? null;
    return value ?? null;
  }

  #command({ head, args }: Command, scope: Scope, piped: Value | undefined): Value {
    this.#budget.spend(1);
    if (head.kind === 'function') {
      if (head.name === 'and' || head.name === 'or') {
        for (const [index, arg] of args.entries()) {
          const value = this.#operand(arg, scope);
          const isLast = piped === undefined && index === args.length - 1;
          if (isLast || isTrue(value) === (head.name === 'or')) return value;
        }
        if (piped !== undefined) return piped;
      }
      return this.#call(head.name, head.callable, { head, args }, scope, piped);
    }
    if (head.kind === 'field') return this.#field(head, this.#operand(head.of, scope), args, scope, piped);
    if (args.length > 0 || piped !== undefined) this.#refuseArguments(head, 'this');
    return this.#operand(head, scope);
  }

  #operand(operand: Operand, scope: Scope): Value {
    switch (operand.kind) {
      case 'constant':
        return operand.value;
      case 'dot':
        return scope.dot;
      case 'variable': {
        const value = scope.variables[operand.slot];
        if (value !== undefined) return value;
        this.#budget.offset = operand.offset;
        return fail('this variable is declared in a branch that was not taken. Declare it before the branch.');
      }
      case 'pipeline':
        return this.pipeline(operand, scope);
      default:
        return this.#command({ head: operand, args: [] }, scope, undefined);
    }
  }

  /** A missing key is nil for `required`, so that the author's message is the one that is shown. */
  #orNil(operand: Operand, scope: Scope): Value {
    if (operand.kind !== 'field') return this.#operand(operand, scope);
    const owner = this.#orNil(operand.of, scope);
    if (owner === null || (owner instanceof Map && !owner.has(operand.name))) return null;
    return this.#field(operand, owner, [], scope, undefined);
  }

  #field(field: Field, owner: Value, args: readonly Operand[], scope: Scope, piped: Value | undefined): Value {
    const { name } = field;
    this.#budget.offset = field.offset;
    if (owner instanceof Struct) {
      const methods = owner.methods();
      const method =
        ownValue(methods, name) ?? fail(`${describe(owner)} has no ${name}.${suggest(name, Object.keys(methods))}`);
      return this.#call(name, method, { head: field, args }, scope, piped);
    }
    if (!(owner instanceof Map)) {
      const cure = field.of.kind === 'dot' ? ` ${whyTheDotIs(owner, name)}` : '';
      fail(`.${name} needs a map, but is applied to ${describe(owner)}.${cure}`);
    }
    if (args.length > 0 || piped !== undefined) this.#refuseArguments(field, `.${name}`);
    const value = owner.get(name);
    return value === undefined ? fail(this.#explainMissing(name, owner)) : value;
  }

  #call(name: string, callable: Callable, { head, args }: Command, scope: Scope, piped: Value | undefined): Value {
    const values = args.map((arg) => (isRequired(head) ? this.#orNil(arg, scope) : this.#operand(arg, scope)));
    if (piped !== undefined) values.push(piped);
    this.#budget.offset = head.offset;
    this.#budget.spend(values.length);
    const { least, most } = callable;
    if (values.length < least || values.length > most) {
      const given = `${values.length}${piped === undefined ? '' : ', counting the one from "|"'}`;
      fail(`${name} takes ${most > least ? 'at least ' : ''}${countOf(least, 'argument')}, but has ${given}.`);
    }
    try {
      return this.#paidFor(callable.call(values, this.#budget), values);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${name}: ${error.message}`, { code: error.code });
    }
  }

  #paidFor(result: Value, args: readonly Value[]): Value {
    if (typeof result === 'string') {
      checkTextSize(result.length);
      this.#budget.spendBytes(result.length);
    } else if (Array.isArray(result) && !args.includes(result)) {
      checkListSize(result.length);
      this.#budget.spendBytes(result.length * BYTES_PER_ITEM);
    }
    return result;
  }

  #refuseArguments({ offset }: Operand, what: string): never {
    this.#budget.offset = offset;
    fail(`${what} is a value, not a function, so it takes no arguments. A function comes first: eq .a "b"`);
  }
}

function isRequired(head: Operand | undefined): boolean {
  return head?.kind === 'function' && head.name === 'required';
}

function whyTheDotIs(dot: Value, name: string): string {
  return dot === null
    ? 'A template sees only what it is given, as in {{ template "name" . }}.'
    : `"range" and "with" move the dot; $.${name} starts at the top.`;
}
