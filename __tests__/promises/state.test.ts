// What a release stored keeps opening. The sample was written with state format 1, and is never written again.
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { Project, ROOT } from '../support/project.js';

test('a state folder and an archive of format 1 open: nothing runs again, and the signature holds', async () => {
  const project = new Project();
  fs.cpSync(`${ROOT}/__tests__/fixtures/state-1`, project.dir, { recursive: true });
  const result = await project.ok('run --state-dir state');
  expect(result.statuses).toEqual({ note: 'cached', build: 'cached', deliver: 'cached', verify: 'done' });
  expect(result.steps.note.outputs).toEqual({ where: project.dir });
  expect(result.steps.deliver.outputs.ref).toBe(`${project.path('delivery.tar')}//acme.org/frozen:1.0.0`);
});
