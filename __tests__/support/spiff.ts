// Spiff in process, and the table of cases that both it and the real spiff must answer alike.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../src/base/errors.js';
import { SourceText } from '../../src/base/text/source-text.js';
import { evaluateSpiff } from '../../src/template/spiff/index.js';

/** The value as plain JSON. The file is called "t". */
export function spiff(template, { stubs = [], ...options } = {}) {
  const sources = stubs.map((stub) => new SourceText('stub', stub));
  return JSON.parse(JSON.stringify(evaluateSpiff(new SourceText('t', template), { ...options, stubs: sources }).value));
}

/** The error that the template must end in. */
export function failureOf(...args) {
  let value;
  try {
    value = spiff(...args);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
  throw new Error(`no error, but ${JSON.stringify(value)}`);
}

const DATA = `
size: größe
name: shop
none: ~
zero: 0
count: 3
numbers: [10, 20, 30]
words: [one, two]
app: { port: 8080, image: { repository: acme/shop, tag: v1 } }
people: [{ name: alice, age: 25, role: admin }, { name: bob, age: 40, role: guest }]
`;

const casesIn = (name) => fs.readFileSync(path.join(import.meta.dirname, `../template/spiff/${name}.cases`), 'utf8');
const answerFrom = (text) => (text === 'error' ? undefined : JSON.parse(text));

/** `answer` is undefined where there must be an error. `pick` takes it from the evaluated document. */
export const SPIFF_CASES = [
  ...Array.from(casesIn('expressions').matchAll(/^(.*)\n {2}=> (.*)$/gm), ([, expression, answer]) => ({
    title: expression,
    template: `${DATA}result: ${JSON.stringify(`(( ${expression} ))`)}\n`,
    stubs: [],
    pick: (document) => document.result,
    answer: answerFrom(answer),
  })),
  ...Array.from(casesIn('documents').matchAll(/^# (.*)\n([^]*?)^ {2}=> (.*)$/gm), ([, title, text, answer]) => {
    const [template, ...stubs] = text.split('--- stub\n');
    return { title, template, stubs, pick: (document) => document, answer: answerFrom(answer) };
  }),
];

/** As much of a session as a transfer script uses. */
export function scriptSession(warn = () => {}) {
  const folder = import.meta.dirname;
  const task = { baseDir: folder, projectDir: folder, env: { PATH: process.env.PATH }, observe() {}, warn };
  return { config: { scripts: new Map() }, task: { ...task, path: (written) => path.resolve(folder, written) } };
}
