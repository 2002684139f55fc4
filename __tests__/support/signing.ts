// The product that the tests of signatures work on: shop refers to db, which refers to base.
import fs from 'node:fs';
import { expect } from '@jest/globals';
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

let template;

/** A project with the keys `acme` and the packed archive. The usual one is packed once, and copied. */
export async function packedShop(fields) {
  const pack = async () => {
    const project = new Project(constructorOf(...shopComponents(fields))).withKeys();
    await project.ok(['pack', 'component-constructor.yaml', '--to', ARCHIVE]);
    return project;
  };
  return fields ? pack() : copyOf(await (template ??= pack()));
}

export function copyOf(original) {
  const project = new Project();
  fs.cpSync(original.dir, project.dir, { recursive: true });
  return project;
}

export async function signaturesOf(project, from = SHOP) {
  return (await project.descriptors(from))[0].signatures ?? [];
}

/** The command must fail with this exit code, and its message hold all these words. */
export async function expectRefusal(project, args, words, { code = 1, ...options } = {}) {
  const result = await project.run(args, options);
  for (const part of [words].flat()) expect(result.error?.message).toContain(part);
  expect(result.code).toBe(code);
  return result;
}
