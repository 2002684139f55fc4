import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parse, stringify } from 'yaml';
import { ValuesText, withChanges } from '../../src/deploy/yaml/set-values.js';

const set = (text, path, inherited = {}) => new ValuesText(text, inherited).with([{ path, value: 'new' }]);

test.each([
  ['only comments', '# Mine.', ['a', 'b'], '# Mine.\na:\n  b: new\n'],
  ['an empty map', '# Mine.\n{}\n', ['a'], '# Mine.\na: new\n\n'],
  ['a key without a value', 'a: # why\nz: 1\n', ['a', 'b'], 'a: # why\n  b: new\nz: 1\n'],
  ['CRLF', 'a:\r\n  z: 1 # one\r\n', ['a', 'b', 'c'], 'a:\r\n  z: 1 # one\r\n  b:\r\n    c: new\r\n'],
  ['an anchor', 'a: &x {b: yes}\nc: *x\n', ['a', 'b'], 'a: &x {b: "new"}\nc: {"b":true}\n'],
  [
    'a merged key',
    'a: &x {b: {k: 1}}\nc:\n  <<: *x\n',
    ['c', 'b', 'd'],
    'a: &x {b: {k: 1}}\nc:\n  <<: *x\n  b:\n    k: 1\n    d: new\n',
  ],
])('sets a value in a file with %s', (_title, text, path, expected) => expect(set(text, path)).toBe(expected));

test("copies a sub-chart's list whole, since Helm does not merge lists", () => {
  const inherited = { db: { size: 1, sidecars: [{ name: 'a' }, { name: 'b', image: 'old' }] } };
  expect(parse(set('x: 1\n', ['db', 'sidecars', 1, 'image'], inherited))).toEqual({
    x: 1,
    db: { sidecars: [{ name: 'a' }, { name: 'b', image: 'new' }] },
  });
});

test('changes the addressed values and no others, whatever the style and the anchors', () => {
  const key = fc.constantFrom('a', 'b', 'c');
  const { map } = fc.letrec((tie) => ({
    map: fc.dictionary(key, fc.oneof({ maxDepth: 3 }, fc.constantFrom('x', 1, null, 'two\nlines\n'), tie('map')), {
      noNullPrototype: true,
    }),
  }));
  const paths = fc.uniqueArray(fc.array(key, { minLength: 3, maxLength: 3 }), { selector: String, maxLength: 4 });
  fc.assert(
    fc.property(map, paths, fc.constantFrom('block', 'flow'), (shared, where, collectionStyle) => {
      const values = { a: shared, b: shared };
      const changes = where.map((path) => ({ path, value: 'new' }));
      const text = new ValuesText(stringify(values, { collectionStyle }), {}).with(changes);
      expect(parse(text)).toEqual(withChanges(values, changes));
    }),
    { numRuns: 300, seed: 1 },
  );
});
