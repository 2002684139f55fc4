// Defaults, checks and questions about types.
import { deepEqual, fail, isTrue, kindOf, typeOf } from '../values.js';
import { any, bool, deep, fixed, text, variadic, type Functions } from './define.js';

export const logic: Functions = {
  default: variadic([any], any, (fallback, [given = null]) => (isTrue(given) ? given : fallback)),
  empty: fixed([any], (value) => !isTrue(value)),
  coalesce: variadic([], any, (values) => values.find(isTrue) ?? null),
  all: variadic([], any, (values) => values.every(isTrue)),
  any: variadic([], any, (values) => values.some(isTrue)),
  ternary: fixed([any, any, bool], (yes, no, condition) => (condition ? yes : no)),
  fail: fixed([text], fail),
  required: fixed([text, any], (message, value) => (value === null || value === '' ? fail(message) : value)),
  typeOf: fixed([any], typeOf),
  typeIs: fixed([text, any], (type, value) => typeOf(value) === type),
  typeIsLike: fixed([text, any], (type, value) => [type, `*${type}`].includes(typeOf(value))),
  kindOf: fixed([any], kindOf),
  kindIs: fixed([text, any], (kind, value) => kindOf(value) === kind),
  deepEqual: fixed([deep(any), deep(any)], deepEqual),
};
