import fs from 'node:fs';
import path from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { limits } from '../src/base/limits.js';
import { validatePipeline } from './support/library.js';
import { component, constructorOf } from './support/components.js';
import { PAGES, blocksOf, filesBelow, linksOf, read } from './support/pages.js';
import { BUILD, Project, ROOT, succeed } from './support/project.js';

const schemaCheck = (name) =>
  new Ajv({ strict: false, allErrors: true }).compile(JSON.parse(read(`schemas/${name}.json`)));

const yamlTexts = [
  ...PAGES.flatMap((page) => blocksOf(page, 'yaml').map((text, index) => [`${page}, block ${index + 1}`, text])),
  ...filesBelow('examples', /\.ya?ml$/).map((file) => [file, read(file)]),
];
const pipelineSchema = schemaCheck('pipeline');

test.each(yamlTexts.filter(([, text]) => /^steps:\n {2}[\w-]+:/m.test(text)))(
  'the pipeline in %s is valid, also by the JSON Schema',
  async (_place, text) => {
    const project = new Project({ 'ocm-pipeline.yaml': text });
    expect((await validatePipeline({ cwd: project.dir, env: project.env })).length).toBeGreaterThan(0);
    expect(pipelineSchema(parse(text)) || pipelineSchema.errors).toBe(true);
  },
);

test("the JSON Schemas take the examples' constructors, and refuse what the command refuses", () => {
  const constructorSchema = schemaCheck('constructor');
  for (const file of filesBelow('examples', /component-constructor\.yaml$/))
    expect(constructorSchema(parse(read(file))) || constructorSchema.errors).toBe(true);
  expect(
    constructorSchema(
      component('app', { resources: [{ name: 'aa', type: 'blob', input: { type: 'file', paht: 'x' } }] }),
    ),
  ).toBe(false);
  const wrongSteps = [
    { uses: 'pak' },
    { uses: 'pack', with: { flie: 'x' } },
    { uses: 'transfer', with: { from: 'a' } },
    { run: 'x', retries: 'many' },
    {},
  ];
  expect(wrongSteps.filter((step) => pipelineSchema({ steps: { step } }))).toEqual([]);
});

test('the programs on the library page run', async () => {
  const project = new Project({
    ...constructorOf(component('app')),
    'ocm-pipeline.yaml': { vars: { version: null }, steps: { build: { uses: 'pack' } } },
  });
  fs.symlinkSync(path.join(ROOT, 'node_modules'), project.path('node_modules'));
  const outputs = [];
  for (const program of blocksOf('docs/library.md', 'js')) {
    project.write({ 'main.mjs': program.replace("'ocm-pipeline'", JSON.stringify(`${BUILD}/index.js`)) });
    outputs.push(await succeed(process.execPath, ['main.mjs'], { cwd: project.dir, env: project.env }));
  }
  expect(outputs).toEqual([expect.stringMatching(/^build done\nsucceeded .*acme.org\/app:1.0.0\n$/), 'succeeded\n']);
  expect(project.read('NOTE.txt')).toBe('Hello');
});

test('every link leads to a file and a heading, and the README lists every page', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap(linksOf).filter(
    ({ target, anchor }) => !fs.existsSync(path.join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken.map(({ place }) => place)).toEqual([]);
  expect(filesBelow('docs', /\.md$/).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the page on errors names every code, and the limits as they are', () => {
  const page = read('docs/errors-and-limits.md');
  const codes = [.../type ErrorCode =(.*?);/s.exec(read('src/base/errors.ts'))[1].matchAll(/'(\w+)'/g)].map(
    ([, code]) => `\`${code}\``,
  );
  const spell = ([name, value]) =>
    /Bytes/.test(name)
      ? value >= 2 ** 30
        ? `${value / 2 ** 30} GiB`
        : `${value / 2 ** 20} MiB`
      : value.toLocaleString('en');
  expect([...codes, ...Object.entries(limits).map(spell)].filter((text) => !page.includes(text))).toEqual([]);
});
