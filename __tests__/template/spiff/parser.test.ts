import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { InputError } from '../../../src/base/errors.js';
import { SourceText } from '../../../src/base/text/source-text.js';
import { parseYaml, unlocated } from '../../../src/base/yaml/reader.js';
import { BUILTINS } from '../../../src/template/spiff/functions/table.js';
import { evaluateSpiff } from '../../../src/template/spiff/index.js';
import { parseStatement } from '../../../src/template/spiff/syntax/parser.js';
import { SyntaxProblem } from '../../../src/template/spiff/syntax/scanner.js';
import { writeYaml } from '../../../src/template/spiff/yaml-output.js';

const holds = (arbitrary, predicate, numRuns = 1000) =>
  fc.assert(fc.property(arbitrary, predicate), { seed: 4, numRuns });
const valueOf = (text) => evaluateSpiff(unlocated({ m: { k: 1 }, l: [1, 2], a: text })).value.a;

const PIECES = String.raw`( ) [ ] { } | -> , . .. ... : :: ? = ! * ~ $ & " \ - + / || -or == 1 2.5 m l k _ "s" |x|-> x
  map[ sum[ select{ catch[ sync[ merge lambda prefer &template &tag: length( join( [*] [0] true`.split(/\s+/);
const soup = fc.array(fc.constantFrom(...PIECES, ...Array(12).fill(' ')), { maxLength: 12 }).map((all) => all.join(''));

test('any text parses, or is refused at a place within it', () => {
  holds(
    fc.oneof(soup, fc.string({ unit: 'binary' })),
    (text) => {
      try {
        expect(parseStatement(text)).toHaveProperty('markers');
      } catch (error) {
        expect(error).toBeInstanceOf(SyntaxProblem);
        expect(error.offset).toBeLessThanOrEqual(text.length);
      }
    },
    3000,
  );
});

test('any expression has a value, or ends in an error for the user', () => {
  holds(
    soup,
    (text) => {
      try {
        valueOf(`(( ${text} ))`);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    },
    3000,
  );
});

test('any function takes any arguments, or ends in an error for the user', () => {
  const operand = fc.constantFrom(
    ...String.raw`~ ~~ 0 -1 2 9223372036854775807 1.5 true "" "a" "é" "%ff" "\u0000" "\ud800" "x://%ff@h:9/?%ff" "::/0"
      "10.0.0.0/8" "1.2.3" "[" "templates" "targz" [] [1,"a",~] [[1],{}] {} m (|x|->x) (|a,b|->a)`.split(/\s+/),
  );
  const call = fc
    .constantFrom(...BUILTINS)
    .chain(([name, { arity }]) =>
      fc
        .array(operand, { minLength: arity[0], maxLength: Math.min(arity[1], arity[0] + 2) })
        .map((args) => `(( ${name}(${args.join(', ')}) ))`),
    );
  const outcomes = fc.sample(call, { seed: 4, numRuns: 4000 }).map((text) => {
    try {
      valueOf(text);
      return 'value';
    } catch (error) {
      return error instanceof InputError ? 'mistake' : `${text}: ${error}`;
    }
  });
  expect(new Set(outcomes)).toEqual(new Set(['value', 'mistake']));
});

const OPERATORS = [
  ['+', 1, (a, b) => a + b],
  ['-', 1, (a, b) => a - b],
  ['*', 2, (a, b) => a * b],
  ['-or', 0, (a, b) => a | b],
  ['-and', 0, (a, b) => a & b],
];

/** Written with only the brackets that precedence needs. */
const { arithmetic } = fc.letrec((tie) => ({
  arithmetic: fc.oneof(
    { maxDepth: 4 },
    fc.bigInt(-9n, 9n).map((value) => ({ text: String(value), value, level: 3 })),
    fc
      .tuple(tie('arithmetic'), fc.constantFrom(...OPERATORS), tie('arithmetic'), fc.constantFrom(' ', '  ', '\n'))
      .map(([a, [operator, level, apply], b, space]) => ({
        text: [a.level < level ? `(${a.text})` : a.text, operator, b.level <= level ? `(${b.text})` : b.text].join(
          space,
        ),
        value: apply(a.value, b.value),
        level,
      })),
  ),
}));

test('operators bind and group as documented', () => {
  holds(arithmetic, ({ text, value }) => expect(String(valueOf(`(( ${text} ))`))).toBe(String(value)));
});

test('a string literal is read as JSON reads it, alone or within text', () => {
  const withoutOpening = fc.string({ unit: 'grapheme' }).filter((text) => !text.includes('(('));
  holds(fc.oneof(withoutOpening, fc.constantFrom('))', '\\', '")) x')), (text) => {
    expect(valueOf(`(( ${JSON.stringify(text)} ))`)).toBe(text);
    expect(valueOf(`<(( ${JSON.stringify(text)} ))>`)).toBe(`<${text}>`);
  });
});

test.each(['(', '[', '!', '*', 'map[', '|x|->', '1 ? 1 :', '{$a=', 'f(', 'lambda '])(
  '%s nested without end is refused',
  (opening) => {
    expect(() => parseStatement(`${opening.repeat(50_000)}1`)).toThrow('nests more than');
  },
);

test('length alone is no nesting, and brackets cause no backtracking', () => {
  expect(valueOf(`(( 0${' + 1'.repeat(20_000)} ))`)).toBe(20_000);
  expect(parseStatement(`${'map['.repeat(60)}x${']'.repeat(60)}`).expression.kind).toBe('chain');
});

test('what is written reads back as the same data', () => {
  const words = fc.constantFrom(
    'yes',
    '1.0',
    '~',
    '- ',
    ': ',
    ' #',
    '\n',
    ' ',
    '  ',
    '"',
    "'",
    'é',
    '\t',
    'x'.repeat(30),
  );
  const text = fc.array(fc.oneof(words, fc.string()), { maxLength: 12 }).map((all) => all.join(''));
  const key = text.filter((name) => name !== '__proto__');
  const { data } = fc.letrec((tie) => ({
    data: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.integer(),
      fc.array(tie('data'), { maxLength: 3 }),
      fc.dictionary(key, tie('data'), { maxKeys: 3 }),
    ),
  }));
  holds(
    data,
    (value) => expect(parseYaml(new SourceText('t', writeYaml([value])), 'spiff').value).toEqual([value]),
    500,
  );
});
