import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { unlocated } from '../../../src/base/yaml/reader.js';
import { ConfidentialText, SourceText } from '../../../src/base/text/source-text.js';
import { BUILTINS, UNSUPPORTED } from '../../../src/template/spiff/functions/table.js';
import { evaluateSpiff } from '../../../src/template/spiff/index.js';
import { ROOT } from '../../support/project.js';
import { SPIFF_CASES, failureOf, spiff } from '../../support/spiff.js';

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');

describe('answers as spiff does', () => {
  test.each(SPIFF_CASES)('$title', ({ template, stubs, pick, answer }) => {
    if (answer === undefined) expect(failureOf(template, { stubs }).problems[0].location.file).toBe('t');
    else expect(pick(spiff(template, { stubs }))).toEqual(answer);
  });
});

describe('goes further than spiff', () => {
  test.each([
    ['a: (( [1.5 < 2, 1.5 == 1.5, 1 == ~, "v" 1.5] ))', [true, true, false, 'v1.5']],
    ['automatic: 1\nmerged: 2\na: (( automatic + merged ))', 3],
    ['v: 1\na: (( v ))-(( v ))', '1-1'],
    ['a: (( "größe" ))', 'größe'],
    ['a: { <<for: { x: [] }, <<do: 1 }', []],
    ['base: &base { x: 1 }\na: { <<: *base, <<<: "(( { $y = x + 1 } ))" }', { x: 1, y: 2 }],
    ['l: [2, 1]\nsorted: (( sort(l) ))\na: (( l ))', [2, 1]],
  ])('%j', (template, answer) => expect(spiff(template).a).toEqual(answer));

  test('a login in a URL need not be UTF-8', () => {
    expect(spiff('a: (( length(parseurl("x://a%ff@h").userinfo.username) > 1 ))').a).toBe(true);
  });

  test('rand stays within its bounds', () => {
    const { text, number } = spiff('text: (( rand("[:digit:]x", 40) ))\nnumber: (( rand(3) ))');
    expect(text).toMatch(/^[\dx]{40}$/);
    expect([0, 1, 2]).toContain(number);
  });
});

describe('mistakes', () => {
  test.each([
    ['a:\n  b: x-(( 1 + missing ))', "t:2:15: 'missing' not found, in x-(( 1 + missing ))."],
    ['app: { port: 1 }\na: (( app.prot ))', 't:2:11: \'app.prot\' not found, in (( app.prot )). Did you mean "port"?'],
    ['a: "(( 4 / 0 ))"', 't:1:10: division by zero, in (( 4 / 0 )).'],
    ['a: (( join(",", [1 ))', 't:1:20: expected "," or "]", but the expression ends'],
    ['a: (( "\\d" ))', 't:1:8: unknown escape in a string'],
    ['f: (( |x|-> x.y ))\na: (( .f(1) ))', "t:1:15: 'x.y' not found, in (( |x|-> x.y ))."],
    ['f: (( |x|-> x ))\na: (( f(1) ))', 'call your own as (f)(…)'],
    ['a: ((\u00a01 ))', 't:1:6: expected a value, but found a no-break space'],
    ['a: (( upper(1) ))', 'argument 1 of upper must be a string, but is an int'],
    ['a: (( b ))\nb: (( c.d ))\nc: { d: (( a )) }', 'Break it: a → b → c.d → a.'],
    ['a:\n  b: (( a ))', 't:2:9: references form a cycle'],
    ['a:\n  <<: (( 1 ))', 't:2:7: "<<" inserts a map here, but got an int.'],
    ['a: (( x509genkey(2048) || "x" ))', 'the function x509genkey is not supported'],
  ])('%j', (template, message) => expect(failureOf(template).message).toContain(message));

  test('all are shown at once, and none twice', () => {
    const { problems } = failureOf('a: (( one ))\nb: (( a ))\nc: [(( two ))]');
    expect(problems.map(({ location }) => location.line)).toEqual([1, 3]);
  });

  test('one in a stub names the stub', () => {
    expect(failureOf('a: 1', { stubs: ['\na: (( b ))'] }).message).toMatch(/^stub:2:7: /);
  });

  test('a confidential file is not quoted', () => {
    const source = new ConfidentialText('t', 'password: (( "hunter2" missing ))');
    expect(() => evaluateSpiff(source)).toThrow(/^t:1:11: 'missing' not found[^2]*$/);
  });

  test('text that only looks like an expression is kept, with a warning', () => {
    const warnings = [];
    expect(spiff('a: echo $((1+2))', { warn: (message) => warnings.push(message) })).toEqual({ a: 'echo $((1+2))' });
    expect(warnings).toEqual([expect.stringContaining('is left as it is')]);
  });
});

describe('limits', () => {
  test.each([
    ['a lambda', 'f: (( |x|-> _(x + 1) || 0 ))\na: (( .f(1) ))', 'levels deep'],
    ['a template', 't: { <<: (( &template )), x: (( *t )) }\na: (( *t ))', 'levels deep'],
    ['eval', 'a: (( eval(b) ))\nb: eval(b)', 'levels deep'],
    ['doubled text', 'f: (( |x|-> _(x x) ))\na: (( .f("a") ))', 'grows beyond'],
    ['doubled lists', 'a: (( sum[[1..40]|[1]|all,i|-> [all, all]] ))', 'grows beyond'],
    ['doubled references', `a0: x\n${lines(40, (i) => `a${i + 1}: [(( a${i} )), (( a${i} ))]`)}`, 'grows beyond'],
    ['a range', 'a: (( [1..99999999999] ))', 'grows beyond'],
    ['a width', 'a: (( format("%999999999d", 1) ))', 'more than'],
    ['nesting', 'a: (( sum[[1..999]|1|all,i|-> [all]] ))', 'nest more than'],
    ['loops in loops', 'l: (( [1..9999] ))\na: (( map[l|i|-> length(reverse(l))] ))', 'too many steps'],
  ])('%s that runs away is stopped', (_, template, message) => {
    const error = failureOf(template);
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining(message) });
    expect(error.problems[0].location.file).toBe('t');
  });

  test('a chain of 10,000 references resolves, and a cycle that long is found', () => {
    const chain = lines(10_000, (i) => `a${i}: (( a${i + 1} + 1 ))`);
    expect(spiff(`${chain}\na10000: 0`).a0).toBe(10_000);
    expect(failureOf(`${chain}\na10000: (( a0 ))`).message).toContain('a0 → a1 → a2');
  });

  test('a map may grow by 20,000 joins, and be overridden as often', () => {
    expect(spiff('a: (( length(sum[[1..20000]|{}|all,i|-> all { string(i) = i }]) ))').a).toBe(20_000);
    const large = 'x'.repeat(10_000);
    expect(spiff(`m: { k: ${large} }\na: (( sum[[1..20000]|{}|all,i|-> all m { $i = i }] ))`).a).toEqual({
      k: large,
      i: 20_000,
    });
  });

  test('recursion may go 5,000 deep', () => {
    expect(spiff('a: (( (|n|-> n == 0 ? 0 :n + _(n - 1))(5000) ))').a).toBe(12_502_500);
  });
});

describe('bindings', () => {
  const values = {
    code: '(( 1 + 1 ))',
    text: 'a (( 1 )) ((! b ))',
    map: { '<<': '(( 2 ))' },
    json: '{"a": "(( 3 ))"}',
  };

  test('are data, wherever they end up', () => {
    const template = `
      a: (( values.code ))
      b: <(( values.text ))>
      c: (( map[[values.code]|v|-> { $v = v }] ))
      d: (( values.map ))
      e: (( parse(values.json) ))
      f: { x: (( values.code )) }
      g: (( f {} ))
      h: (( replace(values.code, "1", "2") ))
      i: (( base64_decode("KCggMyApKQ==") ))
      own: (( 1 + 1 ))
      made: (( format("(( %d ))", 4) ))`;
    const { code, text, map } = values;
    expect(spiff(template, { bindings: { values } })).toEqual({
      ...{ a: code, b: `<${text}>`, c: [{ v: code }], d: map, e: { a: '(( 3 ))' } },
      ...{ f: { x: code }, g: { x: code }, h: '(( 2 + 2 ))', i: '(( 3 ))', own: 2, made: 4 },
    });
  });

  test('stay within reach when a field hides them', () => {
    expect(spiff('values: 1\na: (( ___.values.code ))', { bindings: { values } }).a).toBe(values.code);
  });

  test.each([
    'constructor',
    'm.constructor',
    'm.__proto__',
    'l.length',
    'env("toString")',
    'toString(1)',
    'm["valueOf"]',
  ])('%s finds nothing of JavaScript', (expression) =>
    expect(spiff(`m: {}\nl: []\na: (( ${expression} || "none" ))`, { env: {} }).a).toBe('none'),
  );

  test('__proto__ is a key like any other', () => {
    const { a } = evaluateSpiff(new SourceText('t', 'a: (( deepmerge({}, { $__proto__ = { $x = 1 } }) ))')).value;
    expect([Object.keys(a), a.x, {}.x]).toEqual([['__proto__'], undefined, undefined]);
  });

  test('a parsed value is evaluated too, and the result is located', () => {
    expect(evaluateSpiff(unlocated({ a: '(( x + 1 ))' }), { bindings: { x: 1 } }).value).toEqual({ a: 2 });
    const result = evaluateSpiff(new SourceText('t', 'b:\n  c: 1\na: (( [b] ))'));
    expect([result.locate(['a', 0]).line, result.locate(['a', 0, 'c']).line]).toEqual([3, 2]);
  });
});

test('the manual names every function', () => {
  const words = new Set(fs.readFileSync(`${ROOT}/docs/spiff.md`, 'utf8').match(/\w+/g));
  expect([...BUILTINS.keys(), ...UNSUPPORTED].filter((name) => !words.has(name))).toEqual([]);
});
