import { Lambda, Template } from '../code.js';
import { fail } from '../failure.js';
import { formatAddress, formatNetwork, isInNetwork, parseAddress, parseNetwork, sizeOf, startOf } from '../network.js';
import type { Session } from '../session.js';
import { ListValue, MapValue, checkWeight, describe, listOf, parseBoolean, parseInteger } from '../values.js';
import { plain, textOf, weightOf, type Outcome, type Value } from '../values.js';

type Arithmetic = '+' | '-' | '*' | '/' | '%';
export type Ordering = '<' | '<=' | '>' | '>=';

export function concatenate(a: Value, b: Value, session: Session): Value {
  if (a instanceof ListValue) {
    session.spend(a.cells.length >> 7);
    return b === null ? a : a.concat(b instanceof ListValue ? b : listOf([b]));
  }
  if (a instanceof MapValue && b === null) return a;
  if (a instanceof MapValue && b instanceof MapValue) return a.concat(b, (count) => session.spend(count >> 2));
  const [left, right] = [textOf(a), b instanceof Lambda ? b.text : textOf(b)];
  if (left === undefined || right === undefined) fail(`${describe(b)} cannot be appended to ${describe(a)}`);
  checkWeight(left.length + right.length);
  return left + right;
}

export function isNumber(value: unknown): value is bigint | number {
  return typeof value === 'bigint' || typeof value === 'number';
}

/** Text is converted to the type of the other side. */
export function equals(left: Outcome, right: Outcome): boolean {
  if (left === right) return true;
  if (typeof left === 'string') return left === (right instanceof Lambda ? right.text : textOf(right));
  const [a, b] = [plain(left), plain(right)];
  if (isNumber(a)) {
    if (typeof b === 'string') return typeof a === 'bigint' ? a === parseInteger(b) : textOf(left) === b;
    return typeof b === 'boolean' ? a === BigInt(b) : isNumber(b) && a <= b && a >= b;
  }
  if (typeof a === 'boolean') return typeof b === 'string' && a === parseBoolean(b.toLowerCase());
  if (a instanceof ListValue && b instanceof ListValue) {
    return a.cells.length === b.cells.length && a.cells.every(({ value }, at) => equals(value, b.cells[at]?.value));
  }
  if (a instanceof MapValue && b instanceof MapValue) {
    return a.cells.size === b.cells.size && [...a.cells].every(([key, { value }]) => equals(value, b.get(key)));
  }
  if (a instanceof Lambda && b instanceof Lambda) return a.text === b.text;
  return a instanceof Template && b instanceof Template && equals(a.written, b.written);
}

export function costOfComparing(a: Outcome, b: Outcome): number {
  return Math.min(weightOf(a), weightOf(b)) >> 6;
}

export function isOrdered(operator: Ordering, left: Outcome, right: Outcome): boolean {
  const [a, b] = [plain(left), plain(right)];
  if (!((isNumber(a) && isNumber(b)) || (typeof a === 'string' && typeof b === 'string'))) {
    fail(`"${operator}" compares two numbers or two strings, but got ${describe(a)} and ${describe(b)}`);
  }
  return operator === '<' ? a < b : operator === '<=' ? a <= b : operator === '>' ? a > b : a >= b;
}

export function calculate(operator: Arithmetic, left: Value, right: Value): Value {
  const [a, b] = [plain(left), plain(right)];
  if (typeof a === 'string' && operator !== '%') return calculateAddress(operator, a, b);
  if (!isNumber(a) || !isNumber(b)) fail(`"${operator}" needs numbers, but got ${describe(a)} and ${describe(b)}`);
  if ((operator === '/' || operator === '%') && Number(b) === 0) fail('division by zero');
  if (typeof a === 'bigint' && typeof b === 'bigint') return BigInt.asIntN(64, ON_INTEGERS[operator](a, b));
  if (operator === '%') fail('"%" needs integers, but got a float');
  return ON_FLOATS[operator](Number(a), Number(b));
}

const ON_INTEGERS: Record<Arithmetic, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

const ON_FLOATS: Record<Exclude<Arithmetic, '%'>, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

function calculateAddress(operator: Exclude<Arithmetic, '%'>, text: string, b: Outcome): Value {
  const network = parseNetwork(text);
  const address = network ?? parseAddress(text);
  if (!address) {
    fail(`"${operator}" got a string that is no IP address (convert it with integer(), or join strings with a space)`);
  }
  if (operator === '-' && typeof b === 'string') {
    const other = parseAddress(b) ?? parseNetwork(b);
    if (other?.bits !== address.bits)
      fail('only an integer or an address of the same kind can be taken from an address');
    return BigInt.asIntN(64, address.value - other.value);
  }
  if (typeof b !== 'bigint') fail(`"${operator}" on an IP address needs an integer, but got ${describe(b)}`);
  if (operator === '+' || operator === '-') {
    const moved = { ...address, value: ON_INTEGERS[operator](address.value, b) };
    if (!network) return formatAddress(moved);
    if (!isInNetwork(network, moved)) fail('resulting ip address not in CIDR range');
    return formatNetwork({ ...network, value: moved.value });
  }
  if (!network) fail(`"${operator}" needs a number or a CIDR, but got an IP address`);
  if (operator === '*') return formatNetwork({ ...network, value: startOf(network) + sizeOf(network) * b });
  if (b < 1n) fail('a CIDR is divided by a positive integer');
  const prefix = network.prefix + (b === 1n ? 0 : (b - 1n).toString(2).length);
  if (prefix > network.bits) fail('divisor too large for CIDR network size');
  return formatNetwork({ ...network, value: startOf(network), prefix });
}
