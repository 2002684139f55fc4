// Templaters in process, for large tables of cases.
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../src/base/errors.js';
import { SourceText } from '../../src/base/text/source-text.js';
import { templateLimits } from '../../src/template/budget.js';
import { renderGo } from '../../src/template/go/render.js';
import { renderHandlebars } from '../../src/template/handlebars/render.js';
import { renderSubst } from '../../src/template/subst/render.js';

// How busy the machine is must not decide which limit a template meets.
templateLimits.seconds = 3600;

const TEMPLATERS = { go: renderGo, handlebars: renderHandlebars, subst: renderSubst };

/** The rendered `SourceText`. The file is called "t". */
export function renderSource(templater, template, values = {}, context = {}) {
  const defaults = { env: {}, strict: false, unsafe: false, stubs: [], warn() {}, observe() {} };
  return TEMPLATERS[templater](new SourceText('t', template), { ...defaults, values, ...context });
}

export const render = (...args) => renderSource(...args).text;

/** The text, or `null` for a mistake that was reported with its place. Any other failure is thrown. */
export function answerOf(...args) {
  try {
    return render(...args);
  } catch (error) {
    if (error instanceof InputError && error.problems.every(({ location }) => location?.column >= 1)) return null;
    throw error;
  }
}

/** `line:column: message` of the mistake that the template must have. */
export function mistakeOf(...args) {
  try {
    return `no mistake, but: ${render(...args)}`;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const [{ location, message }] = error.problems;
    return `${location.line}:${location.column}: ${message}`;
  }
}

export const GO_VALUES = {
  name: 'shop',
  empty: '',
  none: null,
  on: true,
  off: false,
  zero: 0,
  count: 3,
  ratio: 0.75,
  größe: 'XL',
  'a-b': 'dashed',
  words: ['one', 'two', 'three'],
  mixed: [1, 'a', null, true, [2], { k: 'v' }],
  app: { port: 8080, image: { repository: 'acme/shop', tag: 'v1' } },
};

/** A case is a line with a template, where ⏎ is a line break, and a line with Go's answer in JSON: null if it fails. */
export const GO_CASES = ['language', 'sprig'].flatMap((name) => {
  const text = fs.readFileSync(path.join(import.meta.dirname, `../template/go/${name}.cases`), 'utf8');
  return Array.from(text.matchAll(/^(.*)\n {2}=> (.*)$/gm), ([, template, answer]) => ({
    template: template.replaceAll('⏎', '\n'),
    answer: JSON.parse(answer),
  }));
});
