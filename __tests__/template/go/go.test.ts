// What Go cannot vouch for: our messages, our numbers, our additions and our limits.
import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { Numeral } from '../../../src/base/json.js';
import { templateLimits } from '../../../src/template/budget.js';
import { FUNCTIONS } from '../../../src/template/go/functions/index.js';
import { goActions, goOperand, goSoup } from '../../support/template-arbitraries.js';
import { answerOf, GO_VALUES, mistakeOf, render, renderSource } from '../../support/templates.js';

describe('a mistake is shown at its place, with a cure', () => {
  test.each([
    ['a:\n  b: {{ .nmae }}', /^2:9: \.nmae is not set\. Did you mean "name"\?.*\(index \. "nmae"\)/],
    ['{{ .app.image.tga }}', /^1:14: this map has no key "tga"/],
    ['{{ with .app }}{{ .name }}{{ end }}', /^1:19: .*write \$\.name/],
    ['{{ range .words }}\n{{ .name }}{{ end }}', /^2:4: .*applied to a string.*\$\.name starts at the top/],
    ['{{ define "t" }}{{ .name }}{{ end }}{{ template "t" }}', /^1:20: .*\{\{ template "name" \. \}\}/],
    ['{{ .a-b }}', /^1:6: .*index \. "some-name"/],
    ['{{ .name\n  | uper }}', /^2:5: there is no function "uper"\. Did you mean "upper"\?/],
    ['{{ VERSION }}', /^1:4: .*with a dot: \.VERSION/],
    ['{{ print (upper .count) }}', /^1:11: upper: argument 1 must be a string \(toString makes one\), but is a number/],
    ['{{ .name | trunc (len "a") 2 }}', /^1:12: trunc takes 2 arguments, but has 3, counting the one from "\|"/],
    ['a\n{{ if .on }}\n{{ range .words }}{{ end }}', /^2:4: this "if" is never closed/],
    ['a: {{ .name }\nb: {{ .name }}', /^1:13: "\}" has no meaning inside the "\{\{" of line 1/],
    ['{{ regexFind "\\d" .name }}', /^1:14: .*unknown escape.*backquotes/],
    ['{{ define "label" }}{{ end }}{{ template "lable" }}', /^1:30: .*Did you mean "label"\?/],
    ['{{ randInt 1 9 }}', /^1:4: .*not offered: it yields something else on each run/],
    ['{{ env "HOME" }}', /^1:4: .*"addenv: true"/],
    ['{{ required "give a TAG" .TAG }}', /^1:4: required: give a TAG$/],
    ['{{ .app.chart.tag | required "give a tag" }}', /^1:21: required: give a tag$/],
    ['{{ fromYaml "a: 1\\na: 2" }}', /^1:4: fromYaml: in line 2 of its argument, duplicate key/],
  ])('%s', (template, expected) => {
    expect(mistakeOf('go', template, GO_VALUES)).toMatch(expected);
  });

  test('a name that only the environment has points to addenv, and does not show the value', () => {
    const mistake = mistakeOf('go', '{{ .TAG }}', {}, { env: { TAG: 'v7' } });
    expect(mistake).toContain('"addenv: true"');
    expect(mistake).not.toContain('v7');
  });
});

describe('a number from the values', () => {
  const values = { V: new Numeral('1.10', 1.1), BIG: new Numeral('9007199254740993', 2 ** 53), DAY: 20240101, N: 3 };

  test.each([
    ['{{ .V }} {{ .BIG }} {{ .DAY }} {{ list .V }}', '1.10 9007199254740993 20240101 [1.10]'],
    ['{{ quote .V }} {{ toString .V }} {{ printf "%v %s %q %6v" .V .V .V .V }}', '"1.10" 1.10 1.10 1.10 "1.10"   1.10'],
    [
      '{{ toJson .V }} {{ toYaml (pick . "V") }} {{ fromJson "[2.50]" }} {{ (fromYaml "v: 3.0").v }}',
      '1.10 V: 1.10 [2.50] 3.0',
    ],
    [
      '{{ eq .N 3 }} {{ eq .N 3.0 }} {{ lt .V 2 }} {{ has 3 (list .N) }} {{ eq .BIG 9007199254740992 }}',
      'true true true true false',
    ],
    ['{{ printf "%03d %.1f %x" .N .N .DAY }} {{ add1 .BIG }} {{ mulf .V 2 }}', '003 3.0 134d6e5 9007199254740994 2.2'],
    ['{{ range .N }}{{ . }}{{ end }} {{ until .N }} {{ repeat .N "a" }}', '012 [0 1 2] aaa'],
  ])('%s', (template, expected) => {
    expect(render('go', template, values)).toBe(expected);
  });
});

test('an integer above 2^53 is exact in any base', () => {
  const values = {
    HEX: new Numeral('0x20000000000001', 2 ** 53),
    PLUS: new Numeral('+9_007_199_254_740_993', 2 ** 53),
  };
  expect(render('go', '{{ int .HEX }} {{ int .PLUS }}', values)).toBe('9007199254740993 9007199254740993');
});

test('keys and values come in the order of the keys', () => {
  expect(render('go', '{{ keys . }} {{ values . }}', { b: 1, c: 2, a: 3 })).toBe('[a b c] [3 1 2]');
});

test('a template changes neither the values it was given nor a prototype', () => {
  const values = JSON.parse('{"app":{"a":1},"evil":{"__proto__":{"polluted":1}}}');
  const before = JSON.stringify(values);
  expect(render('go', '{{ merge .app .evil | toJson }}', values)).toBe('{"__proto__":{"polluted":1},"a":1}');
  expect(JSON.stringify(values)).toBe(before);
  expect({}.polluted).toBeUndefined();
});

test('the output knows where in the template it comes from', () => {
  const output = renderSource('go', '{{ range .words -}}\n- {{ . }}: x\n{{ end }}', GO_VALUES);
  expect(output.locate(output.text.indexOf('three'))).toMatchObject({ line: 2, column: 3 });
  expect(output.locate(output.text.lastIndexOf('x'))).toMatchObject({ line: 2, column: 12 });
});

describe('limits', () => {
  const doubled = (how) => `{{ $v := list "a" }}{{ range 60 }}{{ $v = ${how} }}{{ end }}`;
  const large = '(repeat 100000 "a")';

  test.each([
    ['{{ define "t" }}{{ template "t" }}{{ end }}{{ template "t" }}', /^1:17: .*1000 deep.*"t"/],
    [
      `{{ define "t" }}${'{{ if 1 }}'.repeat(150)}{{ template "t" }}${'{{ end }}'.repeat(151)}{{ template "t" }}`,
      /nests too deep/,
    ],
    [`{{ ${'('.repeat(5000)} }}`, /nests more than 200 deep/],
    [`{{ if 0 }}${'{{ else if 0 }}'.repeat(20_000)}{{ end }}`, /nests too deep/],
    ['{{ range 1000 }}{{ repeat 1000000 "a" }}{{ end }}', /^1:17: .*more than 32.0 MiB/],
    ['{{ repeat 9999999999 "a" }}', /^1:4: repeat: .*more than 32.0 MiB/],
    ['{{ indent 9999999999 "a" }}', /more than 32.0 MiB/],
    ['{{ printf "%9999999999d" 1 }}', /more than 32.0 MiB/],
    ['{{ printf "%999999d" (until 1000) }}', /more than 32.0 MiB/],
    [`{{ replace "a" ${large} ${large} }}`, /more than 32.0 MiB/],
    [`{{ regexReplaceAll "a" ${large} ${large} }}`, /more than 32.0 MiB/],
    [`{{ join ${large} (until 1000) }}`, /more than 32.0 MiB/],
    ['{{ until 9999999999 }}', /more than 1000000 items/],
    ['{{ repeat 7000000 "- a\\n" | fromYaml }}', /more than 10000000 steps/],
    ['{{ seq 9999999999 }}', /more than 1000000 items/],
    ['{{ repeat 2000000 "," | split "," }}', /more than 1000000 items/],
    [doubled('print $v $v'), /more than 32.0 MiB/],
    [doubled('concat $v $v'), /more than 1000000 items/],
    [`${doubled('list $v $v')}{{ toJson $v }}`, /more than 10000000 steps/],
    ['{{ $d := dict }}{{ set $d "self" $d }}', /holds itself/],
    ['{{ $d := dict }}{{ $_ := set $d "self" $d }}{{ merge $d $d }}', /holds itself/],
    ['{{ fromJson (print (repeat 300 "[") (repeat 300 "]")) }}', /nests more than 200 levels/],
  ])('case %#', (template, expected) => {
    expect(mistakeOf('go', template)).toMatch(expected);
  });

  test('the clock ends work that takes few steps but would take hours', () => {
    const limit = jest.replaceProperty(templateLimits, 'seconds', 0.25);
    const mistake = mistakeOf('go', '{{ uniq (until 900000) }}');
    limit.restore();
    expect(mistake).toContain('still at work here after 0.25 seconds');
  });

  test('a deep recursion that ends is fine, and so is a long chain of else if', () => {
    const down = '{{ define "t" }}{{ if . }}{{ template "t" sub . 1 }}x{{ end }}{{ end }}{{ template "t" 900 }}';
    expect(render('go', down)).toHaveLength(900);
    expect(render('go', `{{ if 0 }}${'{{ else if 0 }}'.repeat(500)}{{ else }}last{{ end }}`)).toBe('last');
  });

  test('a regular expression does not backtrack', () => {
    expect(render('go', '{{ regexMatch "(a+)+$" (print (repeat 5000 "a") "b") }}')).toBe('false');
  });
});

describe('any input yields text or a located mistake', () => {
  const call = fc
    .constantFrom(...[...FUNCTIONS].filter(([name]) => name !== 'derivePassword'))
    .chain(([name, { least, most }]) =>
      fc
        .array(goOperand, { minLength: least, maxLength: Math.min(most, least + 2) })
        .map((args) => `{{ ${name} ${args.join(' ')} }}`),
    );

  test.each([
    ['pieces of tokens', goSoup, 1500],
    ['tokens in any order', goActions, 1500],
    ['any text in an action', fc.string({ unit: 'binary' }).map((text) => `{{ 1 ${text}}}`), 500],
    ['any arguments for any function', call, 4000],
  ])('%s', (_, templates, numRuns) => {
    const outcomes = fc
      .sample(templates, { seed: 4, numRuns })
      .map((template) => answerOf('go', template, GO_VALUES) === null);
    expect(new Set(outcomes)).toEqual(new Set([true, false]));
  });

  test('what quote writes reads back as the same string', () => {
    const roundTrip = (text) => render('go', `{{ ${render('go', '{{ quote .text }}', { text })} }}`) === text;
    fc.assert(fc.property(fc.string({ unit: 'binary' }), roundTrip), { seed: 4, numRuns: 300 });
  });
});
