// Damage that keeps a blob's size, which asking a target does not show.
import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { Project } from '../support/project.js';

const NOTES = randomBytes(20).toString('hex');
const VERIFY = '--public-key acme.pub';

async function delivered(target) {
  const project = new Project(constructorOf(component('app', { resources: [textResource('notes', NOTES)] })));
  await project.withKeys().ok('pack --to build.ctf');
  await project.ok('sign build.ctf --key acme.key');
  await project.ok(`transfer build.ctf ${target}`);
  return project;
}

function damage(project, target, text) {
  const files = target.endsWith('.tar') ? [target] : project.files(target).map((name) => `${target}/${name}`);
  const file = files.find((name) => project.bytes(name).includes(text));
  const bytes = project.bytes(file);
  bytes[bytes.indexOf(text)] ^= 1;
  project.write({ [file]: bytes });
}

test.each([
  ['copy.ctf', 'transfer build.ctf copy.ctf'],
  ['build.ctf', 'pack --to build.ctf'],
])('in the folder %s, the error names the file to delete, and "%s" then repairs it', async (target, command) => {
  const project = await delivered('copy.ctf');
  damage(project, target, NOTES);
  const { error } = await project.run(`verify ${target} ${VERIFY}`);
  expect(error.code).toBe('DIGEST_MISMATCH');
  project.remove(/Delete (\S+), then pack or transfer/.exec(error.message)[1]);
  await project.ok(command);
  await project.ok(`verify ${target} ${VERIFY}`);
});

test('in a tar, the error asks for a new archive', async () => {
  const project = await delivered('copy.tar');
  damage(project, 'copy.tar', NOTES);
  expect((await project.run(`verify copy.tar ${VERIFY}`)).error.message).toMatch(/is damaged.*into a new archive\.$/);
});

test.each([
  ['descriptor', 'copy.ctf', 'schemaVersion: v2'],
  ['descriptor', 'copy.tar', 'schemaVersion: v2'],
  ['manifest', 'copy.ctf', '"layers"'],
  ['manifest', 'copy.tar', '"layers"'],
])('a damaged %s in %s is written again', async (_part, target, text) => {
  const project = await delivered(target);
  damage(project, target, text);
  expect((await project.run(`get ${target}`)).error.code).toBe('DIGEST_MISMATCH');
  await project.ok(`transfer build.ctf ${target}`);
  await project.ok(`verify ${target} ${VERIFY}`);
});
