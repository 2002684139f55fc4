import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parse } from 'yaml';
import { InputError } from '../../../src/base/errors.js';
import { stringifyJson } from '../../../src/base/json.js';
import { SourceText, decodeText } from '../../../src/base/text/source-text.js';
import { parseYaml, parseYamlDocuments } from '../../../src/base/yaml/reader.js';
import { readBack } from '../../../src/base/yaml/read-back.js';
import { stringifyYaml } from '../../../src/base/yaml/writer.js';

const read = (text, dialect = 'ocm') => parseYaml(new SourceText('f.yaml', text), dialect).value;
const plain = (value) => JSON.parse(JSON.stringify(value));

test.each([
  ['1.10', '1.10', '1.10'],
  ['1e3', '1e3', '1e3'],
  ['010', '8', '10'],
  ['1_000', '1000', '"1_000"'],
  ['no', 'false', '"no"'],
  ['2026-01-31', '"2026-01-31"', '"2026-01-31"'],
  ['9007199254740993', '9007199254740993', '9007199254740993'],
  ['"1.10"', '"1.10"', '"1.10"'],
  ['!!str 5', '"5"', '"5"'],
  ['12:30', '"12:30"', '"12:30"'],
])('%s is %s in an OCM file and %s in a pipeline file', (written, ocm, core) => {
  expect(['ocm', 'core'].map((dialect) => stringifyJson(read(`a: ${written}`, dialect).a))).toEqual([ocm, core]);
});

test('anchors, merge keys, empty documents and JSON give the same data', () => {
  const expected = { base: { a: 1, b: 2 }, use: { b: 3, a: 1 } };
  expect(read('---\n---\n# nothing\n---\nbase: &b {a: 1, b: 2}\nuse:\n  b: 3\n  <<: *b\n...\n')).toEqual(expected);
  expect(read(JSON.stringify(expected, undefined, '\t'))).toEqual(expected);
  expect(parseYamlDocuments(new SourceText('f', 'a: 1\n---\n---\na: 2'), 'ocm')).toHaveLength(2);
});

test('a key such as __proto__ is only a key', () => {
  const value = read('__proto__: { polluted: true }');
  expect([Object.keys(value), value.polluted]).toEqual([['__proto__'], undefined]);
});

const aliasBomb = Array.from({ length: 30 }, (_unused, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join(
  '\n',
);

test.each([
  ['a:\n\tb: 1', /^f.yaml:2:1: this line is indented with a tab/],
  ['a: 1\nb: 2\na: 3', /^f.yaml:3:1: duplicate key "a": it is already set on line 1/],
  ['a:\u00a01\nb: 2', /^f.yaml:1:1: this line has a no-break space/],
  ['```yaml\na: 1\n```', /^f.yaml:1:1: this is the fence/],
  ['a: *nowhere', /^f.yaml:1:4: no anchor &nowhere/],
  ['a: &self [*self]', /no anchor &self ends before/],
  ['a: !secret x', /is a YAML tag/],
  ['a: 1\n---\nb: 2', /^f.yaml:3:1: a second document/],
  ['a: { b: ${{ vars.x }} }', /quote "\$\{\{ \}\}"/],
  [`a0: &a0 x\n${aliasBomb}`, /aliases expand to more than/],
  [
    `a0: &a0 x\n${Array.from({ length: 300 }, (_unused, n) => `a${n + 1}: &a${n + 1} [*a${n}]`).join('\n')}`,
    /through aliases, values nest/,
  ],
  [`a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(1000)}]`, /aliases expand to more than/],
  [`a: ${'['.repeat(300)}${']'.repeat(300)}`, /nest more than 200/],
  [`a: ${'['.repeat(100_000)}${']'.repeat(100_000)}`, /nest more than 200/],
])('mistake %# is refused with its place', (text, pattern) => {
  expect(() => read(text)).toThrow(pattern);
});

test('every encoding and line ending that editors save gives the same text', () => {
  const text = 'name: Größe 🙂\nnext: 1\n';
  const utf16 = Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const forms = [
    Buffer.from(`\uFEFF${text}`),
    utf16,
    Buffer.from(utf16).swap16(),
    utf16.subarray(2),
    Buffer.from(text.replaceAll('\n', '\r')),
  ];
  expect(forms.map((bytes) => decodeText(bytes, 'f'))).toEqual(forms.map(() => text));
  expect(() => decodeText(Buffer.from('a: 1\nname: Größe', 'latin1'), 'f')).toThrow(/^f:2:9: .*legacy code page/);
});

test('what we write reads back the same, for us and for readers of YAML 1.1 and 1.2', () => {
  const tricky = fc.constantFrom(
    'yes',
    'N',
    '1.0',
    '010',
    '0x1F',
    '1_0',
    '1e3',
    '1:30',
    '2026-01-31',
    '~',
    '',
    ' a',
    'a: b',
    'a #b',
    '- a',
    '<<',
    '=',
    '.inf',
    'a\nb',
    '\u2028',
    '\u0085',
  );
  const texts = fc.oneof(tricky, fc.string({ unit: 'grapheme' }), fc.stringMatching(/^[\w.:+@/ -]{1,8}$/));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      texts,
      fc.integer(),
      fc.boolean(),
      fc.constant(null),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(texts, tie('value'), { maxKeys: 3 }),
    ),
  }));
  const property = fc.property(value, (data) => {
    const written = stringifyYaml({ data }, { sortKeys: true });
    expect([undefined, plain({ data })]).toContainEqual(readBack(written) && plain(readBack(written)));
    for (const back of [read(written), parse(written, { version: '1.1' }), parse(written)])
      expect(plain(back)).toEqual(plain({ data }));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the quick reader takes what we write, and leaves everything else to the parser', () => {
  const data = { a: [{ b: 'x:1', c: [[1, 'two words'], []] }, null], 'd: "e"': { f: {}, g: 'line\nbreak' } };
  expect(readBack(stringifyYaml(data, { sortKeys: true }))).toEqual(data);
  const others = [
    'a: yes\n',
    'a: 1 # b\n',
    'a: 1\na: 2\n',
    'a: b\n  c\n',
    'a: |\n  b\n',
    'a: &x 1\n',
    'a: [1]\n',
    '<<:\n  a: 1\n',
    `${'- '.repeat(9999)}1\n`,
  ];
  expect(others.filter((text) => readBack(text) !== undefined)).toEqual([]);
});

test('any text is either read or refused as a mistake', () => {
  const piece = fc.constantFrom(
    'a',
    ': ',
    '- ',
    '\n',
    '  ',
    '[',
    ']',
    '{',
    '}',
    ',',
    '&x ',
    '*x',
    '<<',
    '? ',
    '"',
    "'",
    '|',
    '>',
    '!!',
    '#',
    '---',
    '%',
  );
  const property = fc.property(fc.array(piece, { maxLength: 25, size: 'max' }), (pieces) => {
    try {
      read(pieces.join(''));
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
