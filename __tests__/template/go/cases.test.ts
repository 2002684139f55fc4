import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { FUNCTIONS } from '../../../src/template/go/functions/index.js';
import { answerOf, GO_CASES, GO_VALUES } from '../../support/templates.js';

// The interop tests check that these answers are those of the real text/template and sprig.
test.each(GO_CASES)('$template', ({ template, answer }) => {
  expect(answerOf('go', template, GO_VALUES)).toBe(answer);
});

test('every function has a case, and one that succeeds where it can', () => {
  const calledIn = (cases) => {
    const actions = cases.flatMap(({ template }) =>
      template.replace(/"(?:\\.|[^"])*"|`.*?`/g, '').match(/\{\{.*?\}\}/gs),
    );
    return new Set(actions.join(' ').match(/(?<![\w.$])\w+/g));
  };
  const without = (cases) => [...FUNCTIONS.keys()].filter((name) => !calledIn(cases).has(name)).sort();
  expect(without(GO_CASES)).toEqual([]);
  // buildCustomCert needs a private key, which an interop test makes.
  expect(without(GO_CASES.filter(({ answer }) => answer !== null))).toEqual(['buildCustomCert', 'call']);
});

test('the manual lists exactly these functions', () => {
  const manual = fs.readFileSync(new URL('../../../docs/templaters.md', import.meta.url), 'utf8');
  const table = manual.slice(manual.indexOf('| Built in'), manual.indexOf('\n† also'));
  const listed = Array.from(table.matchAll(/`(\w)(\w*)`(†?)/g), ([, first, rest, hasMust]) =>
    hasMust ? [first + rest, `must${first.toUpperCase()}${rest}`] : [first + rest],
  );
  expect(listed.flat().sort()).toEqual([...FUNCTIONS.keys()].sort());
});
