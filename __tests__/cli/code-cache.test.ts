import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { Project } from '../support/project.js';
import { testOnUnix } from '../support/systems.js';

const FOLDER = `tmp/ocm-pipeline-code-${process.getuid?.() ?? 'cache'}`;

function setUp() {
  const project = new Project({ 'ocm-pipeline.yaml': { steps: { a: { run: 'true' } } }, 'tmp/.keep': '' });
  project.env.TMPDIR = project.env.TEMP = project.path('tmp');
  const stamps = () => project.files(FOLDER).map((name) => fs.statSync(project.path(FOLDER, name)).mtimeMs);
  return { project, stamps };
}

test('compiled code is written once, and written again if it is damaged', async () => {
  const { project, stamps } = setUp();
  await project.ok('validate');
  const first = stamps();
  await project.ok('validate');
  expect([first.length > 0, stamps()]).toEqual([true, first]);

  const files = project.files(FOLDER).map((name) => `${FOLDER}/${name}`);
  const damaged = files.map((file) => project.bytes(file).fill(7, 100, 200));
  files.forEach((file, index) => project.write({ [file]: damaged[index] }));
  await project.ok('validate');
  expect(files.filter((file, index) => project.bytes(file).equals(damaged[index]))).toEqual([]);
});

testOnUnix('a folder that others can write to is not used', async () => {
  const { project, stamps } = setUp();
  fs.mkdirSync(project.path(FOLDER));
  fs.chmodSync(project.path(FOLDER), 0o777);
  await project.ok('validate');
  expect(stamps()).toEqual([]);
});
