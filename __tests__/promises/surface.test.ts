// A program written against a release keeps working: no line of surface.txt may go or change.
// RECORD_SURFACE=1 adds what is new.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import typescript from 'typescript';
import { parse } from 'yaml';
import * as library from '../../src/index.js';
import { fileSchema, stepSchema } from '../../src/pipeline/file/schema.js';
import { describeOptions } from '../../src/pipeline/kind/options.js';
import { loadBuiltInKinds } from '../../src/steps/table.js';
import { Project, ROOT } from '../support/project.js';

const KINDS = await loadBuiltInKinds();
const RECORD = path.join(import.meta.dirname, 'surface.txt');
const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');

/** The exported types with their members and literal values, from the declarations that users get. */
function libraryTypes() {
  const program = typescript.createProgram([path.join(ROOT, 'dist/types/index.d.ts')], {
    module: typescript.ModuleKind.NodeNext,
    types: [],
    lib: ['lib.es5.d.ts'],
  });
  const checker = program.getTypeChecker();
  const face = checker.getSymbolAtLocation(program.getSourceFile(program.getRootFileNames()[0]));
  return checker.getExportsOfModule(face).flatMap((symbol) => {
    const type = checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(symbol));
    const members = (type.isUnion() ? type.types : [type]).flatMap((part) => {
      if (part.isStringLiteral()) return part.value;
      const own = part
        .getProperties()
        .filter((member) => member.declarations?.[0].getSourceFile().fileName.includes('dist/types'));
      const tag = own.find(({ name }) => name === 'type');
      return own.map(({ name }) => (tag ? `${checker.getTypeOfSymbol(tag).value} ${name}` : name));
    });
    return [`library ${symbol.name}`, ...members.map((member) => `library ${symbol.name} ${member}`)];
  });
}

function stepKinds() {
  return KINDS.flatMap((kind) => [
    ...kind.positionals.map((name, index) => `step ${kind.kind} position ${index + 1} ${name}`),
    ...Object.keys(kind.outputs).map((name) => `step ${kind.kind} output ${name}`),
    ...describeOptions(kind).flatMap(({ name, shape, isRequired, defaultValue, choices = [] }) => {
      const facts = [
        shape,
        !isRequired && 'optional',
        defaultValue !== undefined && `default ${JSON.stringify(defaultValue)}`,
        ...choices.map((choice) => `takes ${choice}`),
      ];
      return facts.filter(Boolean).map((fact) => `step ${kind.kind} option ${name} ${fact}`);
    }),
  ]);
}

async function commands() {
  const project = new Project();
  const helps = await Promise.all(
    ['run', 'plan', 'validate', 'graph', 'init', 'cache prune', 'get'].map(async (name) => [
      name,
      (await project.cli(`${name} --help`)).stdout,
    ]),
  );
  return helps.flatMap(([name, help]) =>
    [...help.matchAll(/^ {2}(?:(-\w), )?(--[\w-]+)/gm)].flatMap(([, ...flags]) =>
      flags.filter(Boolean).map((flag) => `command ${name} ${flag}`),
    ),
  );
}

function actions() {
  const definitions = [
    ['run', parse(read('action.yml'))],
    ['workflow', parse(read('.github/workflows/pipeline.yml')).on.workflow_call],
    ...fs.readdirSync(path.join(ROOT, 'actions')).map((name) => [name, parse(read(`actions/${name}/action.yml`))]),
  ];
  return definitions.flatMap(([action, definition]) =>
    ['inputs', 'outputs', 'secrets'].flatMap((side) =>
      Object.keys(definition[side] ?? {}).map((name) => `action ${action} ${side} ${name}`),
    ),
  );
}

test('the public surface only grows, and all of it is recorded', async () => {
  const current = new Set([
    ...Object.keys(library).map((name) => `library ${name}`),
    ...libraryTypes(),
    ...Object.keys(fileSchema.shape).map((key) => `file ${key}`),
    ...Object.keys(stepSchema.shape).map((key) => `file step ${key}`),
    ...stepKinds(),
    ...(await commands()),
    ...actions(),
  ]);
  const recordedLines = () => new Set(fs.readFileSync(RECORD, 'utf8').split('\n').filter(Boolean));
  if (process.env.RECORD_SURFACE)
    fs.writeFileSync(RECORD, `${[...new Set([...recordedLines(), ...current])].sort().join('\n')}\n`);
  const recorded = recordedLines();
  expect({
    gone: [...recorded].filter((line) => !current.has(line)),
    unrecorded: [...current].filter((line) => !recorded.has(line)),
  }).toEqual({ gone: [], unrecorded: [] });
});
