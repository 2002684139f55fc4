import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parse, stringify } from 'yaml';
import { SourceText } from '../../src/base/text/source-text.js';
import { withLastKey } from '../../src/deploy/yaml/add-key.js';
import { setValue } from '../../src/deploy/yaml/set-value.js';

const set = (text, path, value) => setValue(new SourceText('app.yaml', text), path, value).text;

describe('only the addressed bytes change', () => {
  test.each([
    ['a plain value', '# top\na:   old   # why\nb: 010\n', 'a', 'new', '# top\na:   new   # why\nb: 010\n'],
    ['loose indentation', 'b: [\nc\n]\nd: "e\nf"#g\na: old\n', 'a', 'new', 'b: [\nc\n]\nd: "e\nf"#g\na: new\n'],
    ['double quotes', 'a: "old"', 'a', 'new', 'a: "new"'],
    ['single quotes', "a: 'old'\n", 'a', "it's", "a: 'it''s'\n"],
    ['a number in place of text', 'a: "1"\n', 'a', 2, 'a: 2\n'],
    ['text that looks like a number', 'a: x\n', 'a', '1.10', 'a: "1.10"\n'],
    ['text that YAML 1.1 takes for a boolean', 'a: no\n', 'a', 'no', 'a: "no"\n'],
    ['text with structure in it', 'a: x\nb: y\n', 'a', 'p\nb: z # c\n---', 'a: "p\\nb: z # c\\n---"\nb: y\n'],
    ['the same value in another style', "a: 'x'\n", 'a', 'x', "a: 'x'\n"],
    ['an empty value', 'a:\nb: 1\n', 'a', 'x', 'a: x\nb: 1\n'],
    ['an empty value with a comment', 'a: # why\nb: 1\n', 'a', 'x', 'a: x # why\nb: 1\n'],
    ['a block scalar', 'a: | # why\n  one\n  two\n\n# next\nb: 1\n', 'a', 'x', 'a: x # why\n\n# next\nb: 1\n'],
    ['a tagged value', 'a: !!str 1 # hi!\n', 'a', 2, 'a: 2 # hi!\n'],
    ['an anchored value', 'a: &v old\nb: *v\n', 'a', 'new', 'a: &v new\nb: *v\n'],
    ['a map below an anchored key', '&k a: 1\n', 'a', { b: 2 }, '&k a:\n  b: 2\n'],
    ['an alias', 'a: &v old\nb: *v\n', 'b', 'new', 'a: &v old\nb: new\n'],
    ['inside braces', 'a: {b: x, c: y}\n', 'a.b', 'p,q', 'a: {b: "p,q", c: y}\n'],
    ['JSON', '{\n\t"a": [1, 2]\n}\n', 'a[1]', { b: ['c'] }, '{\n\t"a": [1, {"b": ["c"]}]\n}\n'],
    ['a list for []', 'a: [] # why\nb: 1\n', 'a', [{ n: 1, m: 2 }], 'a: # why\n  - "n": 1\n    m: 2\nb: 1\n'],
    [
      'a map for a map',
      'a:\n    x: 1\n    z: 2\n# next\nb: 1\n',
      'a',
      { p: 1, q: 2 },
      'a:\n    p: 1\n    q: 2\n# next\nb: 1\n',
    ],
    ['text for a list at the margin', 'a:\n- 1\n- 2\nb: 1\n', 'a', 'x', 'a:\n  x\nb: 1\n'],
    ['CRLF', 'a: {}\r\nb: 1\r\n', 'a', { p: 1, q: 2 }, 'a:\r\n  p: 1\r\n  q: 2\r\nb: 1\r\n'],
    ['a later document', '---\nk:  1\n...\n--- # two\na: x\n', 'a', 'z', '---\nk:  1\n...\n--- # two\na: z\n'],
    ['the first document of two', 'a: x\n---\na: x\n', 'a', 'z', 'a: z\n---\na: x\n'],
    ['a chosen document', 'k: A\na: x\n---\nk: B\na: x\n', 'select(.k == "B").a', 'z', 'k: A\na: x\n---\nk: B\na: z\n'],
  ])('%s', (_title, text, path, value, expected) => expect(set(text, path, value)).toBe(expected));

  test.each([
    ['l[0].i', ['Z', 'q']],
    ['.l.[1].i', ['p', 'Z']],
    ['l.1.i', ['p', 'Z']],
    ['l[-1]["i"]', ['p', 'Z']],
    ['l[].i', ['Z', 'Z']],
    ['l[*]."i"', ['Z', 'Z']],
    ['l[] | select(.a."b.c" == "two") | .i', ['p', 'Z']],
  ])('the path %s', (path, expected) => {
    const text = 'l:\n- {i: p, a: {b.c: one}}\n- i: q\n  a:\n    b.c: two\n';
    expect(parse(set(text, path, 'Z')).l.map(({ i }) => i)).toEqual(expected);
  });

  test('any value replaces any other in any style, and the rest reads as before', () => {
    const text = fc.oneof(
      fc.string({ unit: 'grapheme' }),
      fc.constantFrom('a\nb\n', 'a: b', '- x', '#', 'yes', '~', ' ', '\u2028'),
    );
    const { value: anyValue } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 2 },
        fc.oneof(text, fc.integer(), fc.boolean(), fc.constant(null)),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom('k', 'l m', 'n'), tie('value'), { noNullPrototype: true }),
      ),
    }));
    const style = fc.record({
      indent: fc.constantFrom(2, 4),
      indentSeq: fc.boolean(),
      nullStr: fc.constantFrom('', 'null'),
      lineWidth: fc.constantFrom(20, 80),
      collectionStyle: fc.constantFrom('any', 'flow'),
      defaultStringType: fc.constantFrom('PLAIN', 'QUOTE_SINGLE', 'BLOCK_LITERAL'),
      defaultKeyType: fc.constant('PLAIN'),
    });
    const shapes = [
      ['a.b', (value) => ({ a: { b: value, c: 1 }, z: 2 })],
      ['a[0]', (value) => ({ a: [value, 1], z: 2 })],
      ['a[0].b', (value) => ({ a: [{ b: value }] })],
    ];
    fc.assert(
      fc.property(anyValue, anyValue, style, fc.constantFrom(...shapes), (old, fresh, options, [path, around]) => {
        const before = `# head\n${stringify(around(old), options)}# tail\n`;
        fc.pre(readsAs(before, around(old)));
        const after = set(before, path, fresh);
        expect([parse(after), after.startsWith('# head\n'), after.endsWith('\n# tail\n')]).toEqual([
          around(fresh),
          true,
          true,
        ]);
      }),
      { numRuns: 1000, seed: 8 },
    );
  });
});

function readsAs(text, value) {
  try {
    return JSON.stringify(parse(text)) === JSON.stringify(value);
  } catch {
    return false;
  }
}

test.each([
  ['spec:\n  replicas: 1\n', 'spec.replica', 'spec has no key "replica". Did you mean "replicas"?'],
  ['k: 1\n---\nspec: {l: [1]}\n', 'spec.l[1]', 'spec.l is a list of length 1, and has no [1].'],
  ['a: 1\n', 'a.b', 'a is neither a map nor a list.'],
  ['a:\n  acme.org/x: 1\n', 'a.acme.org/x', 'Put a key that has dots in double quotes: "acme.org/x".'],
  ['a: &d {x: 1}\nb: *d\n', 'b.x', 'b is the alias *d. Address the place of the anchor &d instead.'],
  ['a: &d {x: 1}\nb: {<<: *d}\n', 'b.x', 'If it comes from "<<"'],
  ['a: {x: &d 1}\nb: *d\n', 'a', 'the anchor &d would be gone'],
  ['', 'a', 'it is empty.'],
  ['a: 1\n', 'a | load("x")', 'the path cannot be read from " | load(\\"x\\")" on.'],
  ['{{- if .Values.on }}\na: 1\n{{- end }}\n', 'a', 'address values.yaml rather than a template.'],
])('%j refuses the path %s', (text, path, message) => expect(() => set(text, path, 'z')).toThrow(message));

test.each([
  ['s:\n  a: 1 # one\n  b:\n    c: 2\n', 's.k', 's:\n  a: 1 # one\n  k: null\n  b:\n    c: 2\n'],
  ['s:\n  a: |+\n    x\n\n', 'k', 's:\n  a: |+\n    x\n\nk: null\n'],
  ['a: |+\r\n  x\r\n\r\n# c\r\n', 'k', 'a: |+\r\n  x\r\n\r\nk: null\r\n# c\r\n'],
  ['- &x a: 1\n', '[0].k', '- &x a: 1\n  k: null\n'],
  ['? a\n: 1\n', 'k', '? a\n: 1\nk: null\n'],
  ['{k, b: 1}', 'k', '{k: null, b: 1}'],
  ['{a}', 'k', '{"k": null, a}'],
  ['? k\nb: 1\n', 'k', '? k\nb: 1\n'],
  ['s: {}', 's.k', 's: {"k": null}'],
  ['{"a": 1}', 'k', '{"a": 1, "k": null}'],
  ['l:\n- a: 1\n- k: 2\n', 'l[].k', 'l:\n- a: 1\n  k: null\n- k: 2\n'],
  ['s: {a: 1}\n---\ns: {k: 1}\n', 's.k', 's: {a: 1}\n---\ns: {k: 1}\n'],
  ['a: 1\n', 's.k', 'a: 1\n'],
  ['s: {a: 1}\n', 's[0]', 's: {a: 1}\n'],
])('%j with room for %s is %j', (text, path, expected) => expect(withLastKey(text, path)).toBe(expected));
