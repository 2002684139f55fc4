import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parseList, parseMap } from '../../src/github/input-text.js';

test.each([
  ['a\n\n  b  \r\n', ['a', 'b']],
  ['- a\n- b', ['a', 'b']],
  ['>=1.2, <2', ['>=1.2, <2']],
  ['["a\\nb", "c"]\n', ['a\nb', 'c']],
  ['[::1]:5000/ocm', ['[::1]:5000/ocm']],
  ['', []],
])('the list %j', (text, items) => expect(parseList(text)).toEqual(items));

test.each([
  ['# note\nA=1.10\r\n\n B = x=y: z #1\nC=', { A: '1.10', B: 'x=y: z #1', C: '' }],
  ['A: 1.10\nB: [x, 2]\nC: no', { A: '1.10', B: ['x', 2], C: 'no' }],
  ['A: x=y', { A: 'x=y' }],
  ['\uFEFF{"A": {"b": true}}', { A: { b: true } }],
  ['', {}],
])('the map %j', (text, map) => expect(parseMap('vars', text)).toEqual(map));

test.each([
  ['KEY=first\ntop-secret', 'line 2 of the input "secrets" is not name=value.'],
  ['KEY=a\nKEY=top-secret', 'line 2 of the input "secrets" sets a name a second time.'],
  ['A: b\nKEY: top-secret: x', 'line 2 of the input "secrets": invalid YAML'],
  ['top-secret', 'the input "secrets" is not a map.'],
])('%j is refused without being repeated', (text, message) => {
  expect(() => parseMap('secrets', text)).toThrow(message);
  expect(() => parseMap('secrets', text)).not.toThrow('top-secret');
});

test('any text comes through a line of the form that the composite actions write', () => {
  const pieces = fc.constantFrom(
    '"',
    "'",
    '\n',
    '\r',
    '\\',
    ': ',
    ' #',
    '=',
    '---',
    '\t',
    '\x7f',
    '\x85',
    '\u2028',
    '\uFEFF',
  );
  const text = fc.array(fc.oneof(pieces, fc.string({ unit: 'binary' }))).map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, (value) => {
      expect(parseMap('with', `from: ${JSON.stringify(value)}\nto: ""\n`)).toEqual({ from: value, to: '' });
    }),
    { seed: 1, numRuns: 200 },
  );
});
