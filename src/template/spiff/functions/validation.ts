import { X509Certificate, createPrivateKey, createPublicKey } from 'node:crypto';
import { messageOf } from '../../../base/errors.js';
import { Lambda } from '../code.js';
import { equals, isOrdered, type Ordering } from '../expressions/operators.js';
import { fail, failUnknown } from '../failure.js';
import { parseAddress, parseNetwork } from '../network.js';
import type { Eval } from '../trampoline.js';
import { ListValue, MapValue, describe, isTrue, textOf, typeOf, type Value } from '../values.js';
import type { Arguments, Builtins } from './builtin.js';
import { compilePattern } from './text.js';
import { parseVersion, unmetRange } from './versions.js';

export const validation: Builtins = {
  validate: {
    arity: [2, Infinity],
    *evaluate(args) {
      const complaint = yield* firstComplaint(args);
      return complaint === undefined ? args.value(0) : fail(complaint);
    },
  },
  check: {
    arity: [2, Infinity],
    *evaluate(args) {
      return (yield* firstComplaint(args)) === undefined;
    },
  },
};

/** The reason is worded for either result, since a condition can be negated. Templates may show these words. */
interface Verdict {
  readonly holds: boolean;
  readonly reason: string;
}

type Test = (value: Value, operands: readonly Value[], args: Arguments) => Verdict;
type Combination = (value: Value, conditions: readonly Value[], args: Arguments) => Eval<Verdict>;

const verdict = (holds: boolean, yes: string, no = yes): Verdict => ({ holds, reason: holds ? yes : no });
const quoted = (value: Value): string => (typeof value === 'string' ? ` ${JSON.stringify(value)}` : '');

function* firstComplaint(args: Arguments): Eval<string | undefined> {
  for (const [index, condition] of args.values.entries()) {
    const { holds, reason } = index === 0 ? verdict(true, '') : yield* judge(args.value(0), condition, args);
    if (!holds) return `condition ${index} failed: ${reason}`;
  }
  return undefined;
}

/** A condition is a name or a lambda, or a list of one of those and its operands. */
function* judge(value: Value, condition: Value, args: Arguments): Eval<Verdict> {
  args.site.session.spend(2);
  if (condition === null) return verdict(true, 'no condition');
  const [head = null, ...operands] = condition instanceof ListValue ? condition.values() : [condition];
  if (head instanceof Lambda) return yield* judgeByLambda(head, [value, ...operands], args);
  if (typeof head !== 'string') fail(`a condition starts with a name or a lambda, but this is ${describe(head)}`);
  const name = head.replace(/^!/, '');
  const { holds, reason } =
    TESTS.get(name)?.(value, operands, args) ??
    (yield* (COMBINATIONS.get(name) ?? refuse(name))(value, operands, args));
  return { holds: holds !== (head.startsWith('!') !== (name === 'not')), reason };
}

function refuse(name: string): never {
  return failUnknown(`unknown validation operator "${name}"`, name, [...TESTS.keys(), ...COMBINATIONS.keys()]);
}

/** The lambda gives a boolean, or a list of that and one or two reasons. */
function* judgeByLambda(lambda: Lambda, values: readonly Value[], args: Arguments): Eval<Verdict> {
  const result = (yield* args.call(lambda, values)) ?? null;
  const [holds, yes, no = yes] = result instanceof ListValue ? result.values() : [result];
  return verdict(isTrue(holds), textOf(yes) ?? `${lambda.text} succeeded`, textOf(no) ?? `${lambda.text} failed`);
}

function only(operands: readonly Value[]): Value {
  const [operand, extra] = operands;
  return operand !== undefined && extra === undefined ? operand : fail('this condition takes one operand');
}

function stringIn(value: Value | undefined): string {
  return typeof value === 'string' ? value : fail(`this condition needs a string, but got ${describe(value)}`);
}

function ordering(operator: Ordering, yes: string, no: string): Test {
  return (value, operands) => {
    const bound = textOf(only(operands));
    return verdict(isOrdered(operator, value, only(operands)), `${yes} ${bound}`, `${no} ${bound}`);
  };
}

function shape(name: string, fits: (text: string) => boolean): Test {
  return (value) => verdict(fits(stringIn(value)), `is ${name}`, `is no ${name}: ${stringIn(value)}`);
}

/** The text is left out of the reason, since it may be a private key. */
function pem(name: string, label: RegExp, read: (text: string) => unknown): Test {
  return (value) => {
    const text = stringIn(value);
    try {
      return verdict(label.test(text) && read(text) !== false, `is ${name}`, `is no ${name}`);
    } catch {
      return verdict(false, `is no ${name}`);
    }
  };
}

const isLabel = (text: string): boolean => /^[a-z\d](?:[-a-z\d]*[a-z\d])?$/.test(text);
const isDomain = (text: string): boolean => text.length <= 253 && text.split('.').every(isLabel);
const isWildcard = (text: string): boolean => text.length <= 253 && text.startsWith('*.') && isDomain(text.slice(2));

const hasValue: Test = (value, operands) =>
  verdict(equals(only(operands), value), `valid value${quoted(value)}`, `invalid value${quoted(value)}`);

const matchesPattern: Test = (value, operands, args) => {
  const isFound = compilePattern(stringIn(only(operands)), stringIn(value), args)
    .matcher(stringIn(value))
    .find();
  return verdict(isFound, `valid value${quoted(value)}`, `invalid value${quoted(value)}`);
};

const TESTS = new Map<string, Test>([
  ...(['value', '='] as const).map((name) => [name, hasValue] as const),
  ...(['match', '~='] as const).map((name) => [name, matchesPattern] as const),
  ...(['gt', '>'] as const).map((name) => [name, ordering('>', 'greater than', 'less or equal to')] as const),
  ...(['ge', '>='] as const).map((name) => [name, ordering('>=', 'greater or equal to', 'less than')] as const),
  ...(['lt', '<'] as const).map((name) => [name, ordering('<', 'less than', 'greater than')] as const),
  ...(['le', '<='] as const).map((name) => [name, ordering('<=', 'less or equal to', 'greater than')] as const),
  ['ip', shape('ip address', (text) => parseAddress(text) !== undefined)],
  ['cidr', shape('CIDR', (text) => parseNetwork(text) !== undefined)],
  ['privatekey', pem('private key', /PRIVATE KEY-/, createPrivateKey)],
  ['publickey', pem('public key', /PUBLIC KEY-/, createPublicKey)],
  ['certificate', pem('certificate', /CERTIFICATE-/, (text) => new X509Certificate(text))],
  ['ca', pem('ca', /CERTIFICATE-/, (text) => new X509Certificate(text).ca)],
  ['dnslabel', shape('dns label', (text) => text.length <= 63 && isLabel(text))],
  ['dnsdomain', shape('dns domain', isDomain)],
  ['wildcarddnsdomain', shape('wildcard dns domain', isWildcard)],
  ['dnsname', shape('dns name', (text) => isDomain(text) || isWildcard(text))],
  [
    'empty',
    (value) => {
      if (!['string', 'list', 'map'].includes(typeOf(value))) fail(`${describe(value)} cannot be empty`);
      return verdict(!isTrue(value), 'is empty', 'is not empty');
    },
  ],
  [
    'valueset',
    (value, operands) => {
      const set = only(operands);
      if (!(set instanceof ListValue)) fail('valueset needs a list of the possible values');
      const shown = typeof value === 'bigint' ? ` ${value}` : quoted(value);
      return verdict(
        set.values().some((allowed) => equals(value, allowed)),
        'matches valueset',
        `invalid value${shown}`,
      );
    },
  ],
  [
    'type',
    (value, operands) => {
      const types = operands.map(stringIn);
      return verdict(
        types.includes(typeOf(value)),
        `is of type ${typeOf(value)}`,
        together(types.map((type) => `is not of type ${type}`)),
      );
    },
  ],
  [
    'semver',
    (value, operands) => {
      try {
        parseVersion(value);
      } catch (error) {
        return verdict(false, messageOf(error));
      }
      const range = unmetRange(value, operands.map(stringIn));
      return verdict(range === undefined, 'is semantic version', `does not match ${range}`);
    },
  ],
]);

function together(reasons: readonly string[]): string {
  return reasons.length === 1 ? reasons.join('') : `(${reasons.join(' and ')})`;
}

/** The first condition that gives `decisive` settles it. */
function untilOneIs(decisive: boolean): Combination {
  return function* (value, conditions, args) {
    if (conditions.length === 0) fail('this condition needs further conditions');
    const reasons: string[] = [];
    for (const condition of conditions) {
      const result = yield* judge(value, condition, args);
      if (result.holds === decisive) return result;
      reasons.push(result.reason);
    }
    return verdict(!decisive, together(reasons));
  };
}

function field(isOptional: boolean): Combination {
  return function* (value, [name, condition], args) {
    if (!(value instanceof MapValue)) return verdict(false, 'is no map');
    const [found, shown] = [value.get(stringIn(name)), quoted(stringIn(name))];
    if (found === undefined) return verdict(isOptional, `has no optional field${shown}`, `has no field${shown}`);
    const { holds, reason } = condition === undefined ? verdict(true, 'exists') : yield* judge(found, condition, args);
    return verdict(holds, `map entry${shown} ${reason}`);
  };
}

function* everyEntry(value: Value, conditions: readonly Value[], args: Arguments): Eval<Verdict> {
  if (!(value instanceof ListValue)) return verdict(false, 'is no list');
  for (const [index, entry] of value.values().entries()) {
    for (const [number, condition] of conditions.entries()) {
      const { holds, reason } = yield* judge(entry, condition, args);
      if (!holds) return verdict(false, `entry ${index} condition ${number} ${reason}`);
    }
  }
  return verdict(true, conditions.length === 0 ? 'is a list' : 'all entries match all conditions');
}

/** With two conditions, the first is for the keys. */
function* everyField(value: Value, conditions: readonly Value[], args: Arguments): Eval<Verdict> {
  if (!(value instanceof MapValue)) return verdict(false, 'is no map');
  if (conditions.length > 2) fail('"map" takes at most two conditions');
  for (const [key, cell] of value.sorted()) {
    const ofKey = yield* judge(key, conditions.at(-2) ?? null, args);
    if (!ofKey.holds) return verdict(false, `map key${quoted(key)} ${ofKey.reason}`);
    const ofValue = yield* judge(cell.value ?? null, conditions.at(-1) ?? null, args);
    if (!ofValue.holds) return verdict(false, `map entry${quoted(key)} ${ofValue.reason}`);
  }
  return verdict(true, conditions.length === 0 ? 'is a map' : 'all map entries and keys match');
}

const COMBINATIONS = new Map<string, Combination>([
  ['and', untilOneIs(false)],
  ['not', untilOneIs(false)],
  // What is left of "!".
  ['', untilOneIs(false)],
  ['or', untilOneIs(true)],
  ['list', everyEntry],
  ['map', everyField],
  ['mapfield', field(false)],
  ['optionalfield', field(true)],
]);
