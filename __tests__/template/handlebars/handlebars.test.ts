import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import Handlebars from 'handlebars';
import { Numeral } from '../../../src/base/json.js';
import { answerOf, mistakeOf, render, renderSource } from '../../support/templates.js';

const values = {
  name: '<shop> & "co"',
  'two words': 'spaced',
  lines: 'one\ntwo\n',
  none: null,
  off: false,
  zero: 0,
  empty: [],
  words: ['a', 'b'],
  app: { port: 80, tag: 'v1' },
  images: [
    { name: 'web', archs: ['amd64', 'arm64'] },
    { name: 'db', archs: [] },
  ],
};

describe('a template yields what the library alone yields', () => {
  test.each([
    '{{name}} {{{name}}} {{&name}} {{app.tag}} {{this.app/port}} {{[two words]}} {{"two words"}} {{words.[1]}} {{words.length}}',
    '[{{none}}] {{off}} {{zero}} \\{{name}} \\\\{{zero}} {{! gone }}{{!-- {{gone}} --}}',
    'a  {{~zero~}}\n  b {{~#if app~}} c {{~else~}} d {{~/if~}} e',
    '{{#if missing}}a{{else if off}}b{{else}}c{{/if}} {{#unless empty}}d{{/unless}} {{#if zero includeZero=true}}e{{/if}}',
    'list:\n{{#each images}}\n  - {{name}} {{@index}} {{@first}} {{@last}} {{../app.tag}}\n  {{#each archs}}\n    - {{.}} {{@../index}} {{../name}} {{@root.zero}}\n  {{else}}\n    none\n  {{/each}}\n{{/each}}\nend',
    '{{#each app as |value key|}}{{key}}={{value}} {{@key}};{{/each}} {{#with app as |a|}}{{a.tag}} {{port}}{{/with}}',
    '{{#with none}}a{{else with app}}{{tag}}{{/with}} {{#each none}}a{{else}}b{{/each}}',
    '{{#app}}{{tag}}{{/app}} {{#words}}{{.}}{{/words}} {{#off}}a{{else}}b{{/off}} {{^empty}}c{{/empty}} {{#images as |i|}}{{i.name}}{{/images}}',
    '{{lookup app "tag"}} {{#each words}}{{lookup ../words @index}}{{/each}} {{#with (lookup images 1)}}{{name}}{{/with}} {{#if (lookup app "x")}}a{{/if}}',
    '{{#*inline "item"}}\n- {{name}} {{extra}}\n  {{@root.lines}}\n{{/inline}}\nlist:\n{{#each images}}\n    {{> item extra=@index}}\n{{/each}}\n',
    '{{#*inline "frame"}}<{{> @partial-block}}>{{/inline}}{{#> frame}}{{zero}}{{/frame}} {{#> absent}}fallback{{/absent}}',
    '{{#*inline "v1"}}{{port}}{{/inline}}{{> (lookup app "tag") app}}',
    '{{{{if app}}}}{{raw}}{{{{/if}}}}',
  ])('%s', (template) => {
    expect(render('handlebars', template, values)).toBe(
      Handlebars.compile(template, { noEscape: true, strict: true })(values),
    );
  });
});

test('blocks in a row are no nesting', () => {
  expect(render('handlebars', '{{#if off}}a{{^}}b{{/if}}{{~^off~}}c{{~/off}}'.repeat(201), values)).toBe(
    'bc'.repeat(201),
  );
});

test('numbers keep their spelling, and lists and maps become JSON', () => {
  const data = { v: new Numeral('1.10', 1.1), z: new Numeral('0.0', 0), one: 1, list: ['a', { b: 2 }] };
  expect(render('handlebars', '{{v}} {{one}}{{one}} {{#unless z}}{{z}}{{/unless}} {{list}}', data)).toBe(
    '1.10 11 0.0 ["a",{"b":2}]',
  );
});

test('log is a warning with its place', () => {
  const warnings = [];
  const warn = (message, { line }) => warnings.push([line, message]);
  expect(render('handlebars', 'a\n{{log "tag is" app.tag}}', values, { warn })).toBe('a\n');
  expect(warnings).toEqual([[2, 'tag is v1']]);
});

test.each([
  ['a:\n  b: {{nmae}}', /^2:8: nmae is not set\. Did you mean "name"\?/],
  ['{{app.image.tag}}', /^1:3: app\.image\.tag is not set/],
  ['{{#each images}}\n{{app}}{{/each}}', /^2:3: app is not set.*@root/],
  ['{{#each missing}}{{/each}}', /^1:9: missing is not set/],
  ['{{#missing}}{{/missing}}', /^1:4: missing is not set/],
  ['{{lookup app "x"}}', /^1:1: .*lookup app "x".* is not set/],
  ['{{#if off}}{{upper name}}{{/if}}', /^1:14: there is no helper "upper"/],
  ['{{#if (eq zero 0)}}{{/if}}', /^1:8: there is no helper "eq"/],
  ['{{#if}}{{/if}}', /^1:4: "if" is written \{\{#if value\}\}/],
  ['{{each words}}', /^1:3: "each" is written/],
  ['{{[ocm:text] 0 "a"}}', /^1:3: there is no helper/],
  ['{{* tricks}}', /^1:1: the only decorator/],
  ['a\n {{> absent}}', /^2:2: there is no partial absent/],
  ['a\n{{#if off}}\n{{/each}}', /^2:4: \{\{#if\}\} is closed by \{\{\/each\}\}/],
  ['{{#if off}}\na\n', /^2:2: the file ends/],
  ['a\n{{/if}}', /^2:1: this closes a block, but none is open/],
  ['a\nb: {{name}\nc', /^2:10: this is not valid Handlebars/],
  ['{{#*inline "p"}}{{> p}}{{/inline}}{{> p}}', /^1:17: the template nests too deep/],
  ['{{#if a}}'.repeat(20_000) + '{{/if}}'.repeat(20_000), /^1:1801: blocks nest more than 200 deep/],
  [`${'{{#each @root.words}}'.repeat(40)}${'x'.repeat(10_000)}${'{{/each}}'.repeat(40)}`, /more than 32.0 MiB/],
])('mistake %#', (template, expected) => {
  expect(mistakeOf('handlebars', template, values)).toMatch(expected);
});

test.each([
  '{{constructor}}',
  '{{__proto__}}',
  '{{toString}}',
  '{{name.constructor.name}}',
  '{{words.push}}',
  '{{lookup this "constructor"}}',
  '{{#with (lookup words "__proto__")}}a{{/with}}',
  '{{#with app.__defineGetter__}}a{{/with}}',
  '{{#constructor}}a{{/constructor}}',
  '{{helperMissing}}',
  '{{> constructor}}',
])('%s reaches no prototype', (template) => {
  expect(mistakeOf('handlebars', template, values)).toMatch(/is not set|there is no partial/);
});

test('the output knows where in the template it comes from', () => {
  const output = renderSource(
    'handlebars',
    '{{#*inline "p"}}\n- {{.}}: x\n{{/inline}}\n{{#each words}}\n  {{> p}}\n{{/each}}',
    values,
  );
  expect(output.text).toBe('  - a: x\n  - b: x\n');
  expect(output.locate(output.text.indexOf('b'))).toMatchObject({ line: 2, column: 3 });
  expect(output.locate(output.text.lastIndexOf('x'))).toMatchObject({ line: 2, column: 10 });
});

test('any input yields text or a located mistake', () => {
  const pieces =
    '{{ {{ }} }} {{{ ~ # / ^ > * ! ( ) = . ../ @ " if each else app words name 1 {{#if_app}} {{/if}} {{else}} {{name}} \\ _'.split(
      ' ',
    );
  const templates = fc
    .array(fc.constantFrom(...pieces), { maxLength: 8 })
    .map((all) => all.join('').replaceAll('_', ' '));
  const outcomes = fc
    .sample(templates, { seed: 4, numRuns: 1000 })
    .map((template) => answerOf('handlebars', template, values) === null);
  expect(new Set(outcomes)).toEqual(new Set([true, false]));
});
