import { Glob } from '../../base/files/glob.js';
import { lower, upper } from '../letter-case.js';

type Operator = (value: string, first: string, second: string | undefined) => string;

/** In envsubst these all mean "a default", even the two that mean something else in a shell. */
export const DEFAULT_OPERATORS = ['=', ':=', ':-', ':?', ':+'];

function firstLetter(change: (letter: string) => string): Operator {
  return (value) => value.replace(/^./su, change);
}

function trim(end: 'prefix' | 'suffix', which: 0 | -1): Operator {
  return (value, pattern) => {
    const characters = Array.from(value);
    const lengths = new Glob(pattern, { crossesSlash: true }).matchingLengths(characters, end);
    const length = lengths.filter((candidate) => candidate > 0).at(which) ?? 0;
    return (end === 'prefix' ? characters.slice(length) : characters.slice(0, characters.length - length)).join('');
  };
}

/** Counts bytes. An operand that is no integer leaves the value whole. */
const substring: Operator = (value, position, length) => {
  if (![position, length ?? '0'].every((operand) => /^[-+]?\d+$/.test(operand))) return value;
  const bytes = Buffer.from(value);
  const start = Number(position) < 0 ? Math.max(0, bytes.length + Number(position)) : Number(position);
  const end = length === undefined ? undefined : Number(length) < 0 ? Number(length) : start + Number(length);
  return bytes.subarray(start, end).toString();
};

export const OPERATORS: Readonly<Record<string, Operator>> = {
  '': (value) => value,
  length: (value) => String(Buffer.byteLength(value)),
  '^': firstLetter(upper),
  '^^': upper,
  ',': firstLetter(lower),
  ',,': lower,
  ':': substring,
  '#': trim('prefix', 0),
  '##': trim('prefix', -1),
  '%': trim('suffix', 0),
  '%%': trim('suffix', -1),
  '/': (value, old, fresh = '') => value.replace(old, () => fresh),
  '//': (value, old, fresh = '') => (old === '' ? ['', ...value, ''] : value.split(old)).join(fresh),
  '/#': (value, old, fresh) => (fresh && value.startsWith(old) ? fresh + value.slice(old.length) : value),
  '/%': (value, old, fresh) =>
    fresh && value.endsWith(old) ? value.slice(0, value.length - old.length) + fresh : value,
};
