// The product that the tests of signatures work on: shop refers to db, which refers to base.
import fs from 'node:fs';
import { expect } from '@jest/globals';
import { runStep } from './library.js';
import { component, constructorOf, referenceTo, textResource } from './components.js';
import { Project } from './project.js';

export const ARCHIVE = './shop.ctf';
export const SHOP = `${ARCHIVE}//acme.org/shop:1.0.0`;

export const shopComponents = (fields = {}) => [
  component('base', { resources: [textResource('licence', 'the licence')] }),
  component('db', { resources: [textResource('schema', 'the schema')], componentReferences: [referenceTo('base')] }),
  component('shop', {
    labels: [
      { name: 'tier', value: 'gold', signing: true },
      { name: 'note', value: 'free text' },
    ],
    resources: [textResource('notes', 'the notes')],
    componentReferences: [referenceTo('db')],
    ...fields,
  }),
];

/** Runs single steps in this process, which keeps tables of cases quick. Its arguments are: kind, from, flags. */
export class InProcess extends Project {
  async run(args, { env } = {}) {
    const [kind, from, ...flags] = typeof args === 'string' ? args.split(' ') : args;
    const options = { [kind === 'pack' ? 'file' : 'from']: from };
    while (flags.length > 0) options[flags.shift().slice(2)] = /^--\w/.test(flags[0] ?? '--end') || flags.shift();
    const { config, ...stepOptions } = options;
    const events = [];
    const settings = { cwd: this.dir, env: { ...this.env, ...env }, config, onEvent: (event) => events.push(event) };
    const { steps } = await runStep(kind, stepOptions, settings);
    const { status, outputs, error, stdout = '' } = steps[kind];
    const stderr = [...events.map(({ text, message }) => text ?? message), error?.message].join('\n');
    return { code: error ? 1 : 0, steps, statuses: { [kind]: status }, outputs, error, stdout, stderr };
  }
}

let template;

/** A project with the keys `acme` and the packed archive. The usual one is packed once, and copied. */
export async function packedShop({ fields, Kind = Project } = {}) {
  const pack = async () => {
    const project = new InProcess(constructorOf(...shopComponents(fields))).withKeys();
    await project.ok(['pack', 'component-constructor.yaml', '--to', ARCHIVE]);
    return project;
  };
  return copyOf(await (fields ? pack() : (template ??= pack())), Kind);
}

export const quickShop = (fields) => packedShop({ fields, Kind: InProcess });

export function copyOf(original, Kind = original.constructor) {
  const project = new Kind();
  fs.cpSync(original.dir, project.dir, { recursive: true });
  return project;
}

export async function signaturesOf({ dir, env }, from = SHOP) {
  const { steps } = await runStep('get', { from, output: 'json' }, { cwd: dir, env });
  return JSON.parse(steps.get.stdout)[0].signatures ?? [];
}

/** The command must fail with this exit code, and its message hold all these words. */
export async function expectRefusal(project, args, words, { code = 1, ...options } = {}) {
  const result = await project.run(args, options);
  for (const part of [words].flat()) expect(result.error?.message).toContain(part);
  expect(result.code).toBe(code);
  return result;
}
