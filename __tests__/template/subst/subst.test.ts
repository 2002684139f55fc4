import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Numeral } from '../../../src/base/json.js';
import { SUBST_VALUES, substSoup } from '../../support/template-arbitraries.js';
import { answerOf, mistakeOf, render, renderSource } from '../../support/templates.js';

const values = { ...SUBST_VALUES, REF: '${A}', größe: 'XL' };

test.each([
  ['$A ${A} $ {A} $', '$A acme/shop.tar.gz $ {A} $'],
  ['${REF} ${größe}', '${A} XL'],
  ['$${A} $$$$ \\\\ \\/ \\n $$${N}', '${A} $$ \\ / \\n $2'],
  ['${E=d} ${E:=d} ${U:-d} ${E:?d} ${E:+d} ${N:+d} [${U:-}] [${E}]', 'd d d d d 2 [] []'],
  ['${U:-a${E:-${N}}b} ${U:-$$\\\\}', 'a2b $$\\\\'],
  ['${#B} ${#U}', '8 0'],
  ['${A^} ${B^^} ${B,} ${B,,}', 'Acme/shop.tar.gz ÉLAN ß élan ß élan ß'],
  [
    '${A:5} ${A:5:4} ${A:${N}:2} [${A:99}] ${A:10:99} ${A: -2} ${B:2:3}',
    'shop.tar.gz shop me [] tar.gz acme/shop.tar.gz lan',
  ],
  [
    '${A#*.} ${A##*.} ${A%.*} ${A%%.*} ${A#x} ${A#[a-c]?} ${A%[yz]}',
    'tar.gz gz acme/shop.tar acme/shop acme/shop.tar.gz me/shop.tar.gz acme/shop.tar.g',
  ],
  ['${A/./-} ${A//./-} ${A//./} ${A/*/x}', 'acme/shop-tar.gz acme/shop-tar-gz acme/shoptargz acme/shop.tar.gz'],
  [
    '${A/#acme/x} ${A/%gz/xz} ${A/#acme/} ${A/\\//$$&}',
    'x/shop.tar.gz acme/shop.tar.xz acme/shop.tar.gz acme$&shop.tar.gz',
  ],
  ['[${constructor}${__proto__}${toString}]', '[]'],
])('%s', (template, expected) => {
  expect(render('subst', template, values)).toBe(expected);
});

test('numbers keep their spelling, and lists and maps become JSON', () => {
  const data = { V: new Numeral('1.10', 1.1), D: 20240101, T: false, Z: null, L: ['a', { b: 1, a: null }] };
  expect(render('subst', '${V} ${D} ${T} [${Z}] ${Z:-d} ${L}', data)).toBe(
    '1.10 20240101 false [] d ["a",{"a":null,"b":1}]',
  );
});

test.each([
  ['a:\n  b: ${a.b}', /^2:6: "\." cannot follow "\$\{a"/],
  ['${A-d}', /^1:1: .*a default is written \$\{A:-value\}/],
  ['# ${{ x }}', /^1:3: a name must follow/],
  ['${}', /^1:1: a name must follow/],
  ['x ${A\ny', /^1:3: "\$\{A" is never closed/],
  ['${U:-${A}', /^1:1: "\$\{U" is never closed/],
  ['${A/x}', /^1:1: a replacement needs its second slash/],
  ['${U:-'.repeat(5000), /nests more than 200 deep/],
  [`${'${A///'.repeat(9)}x${'}'.repeat(9)}`, /more than 32.0 MiB/],
])('mistake %#', (template, expected) => {
  expect(mistakeOf('subst', template, values)).toMatch(expected);
});

test('a replacement is only refused for what it really yields', () => {
  const large = { A: `${'a'.repeat(100_000)}x`, B: 'b'.repeat(1000) };
  expect(render('subst', '${A//x/${B}}', large)).toHaveLength(101_000);
});

describe('an unset name', () => {
  const template = 'a: ${U} ${U}\nb: ${V^^} ${W:-} ${E} ${N:-${X}}';

  test('is warned of once, at its place, unless it has a default or is not needed', () => {
    const warnings = [];
    render('subst', template, values, { warn: (message, at) => warnings.push(`${at.line}:${at.column} ${message}`) });
    expect(warnings).toEqual([
      expect.stringMatching(/^1:4 \$\{U\} is not set, so it is empty/),
      expect.stringMatching(/^2:4 \$\{V\} is not set/),
    ]);
  });

  test('is an error under strict, which lists them all', () => {
    expect(() => render('subst', template, values, { strict: true })).toThrow(/t:1:4: \$\{U\}.*t:2:4: \$\{V\}/s);
  });
});

test('the output knows where in the template it comes from', () => {
  const output = renderSource('subst', 'a: ${M}\nb: $$x', { M: 'one\ntwo' });
  expect(output.locate(output.text.indexOf('two'))).toMatchObject({ line: 1, column: 4 });
  expect(output.locate(output.text.indexOf('x'))).toMatchObject({ line: 2, column: 6, excerpt: 'b: $$x' });
});

describe('properties', () => {
  const settings = { seed: 4, numRuns: 1000 };

  test('any input yields text or a located mistake', () => {
    const outcomes = fc
      .sample(fc.oneof(substSoup, fc.string({ unit: 'binary' })), settings)
      .map((template) => answerOf('subst', template, values) === null);
    expect(new Set(outcomes)).toEqual(new Set([true, false]));
  });

  test('escaped text comes out as it was', () => {
    fc.assert(
      fc.property(substSoup, (text) => render('subst', text.replace(/[$\\]/g, '$&$&')) === text),
      settings,
    );
  });

  test('a value is never scanned', () => {
    fc.assert(
      fc.property(substSoup, (V) => render('subst', '${V}${U:-${V}}', { V }) === V + V),
      settings,
    );
  });
});
