// A machine on which the user may do little.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { BUILD, Project, start } from '../support/project.js';
import { IS_WINDOWS } from '../support/systems.js';

/** Permissions hold for root only once it has given up its capabilities. */
const AS_USER = process.getuid?.() === 0 ? 'setpriv --bounding-set=-all --inh-caps=-all' : '';
const testAsUser = !IS_WINDOWS && spawnSync('sh', ['-c', `${AS_USER} true`]).status === 0 ? test : test.skip;
const STATE = '--state-dir open/state';
const MODES = { 'shut.pub': 0, 'open/shut.pub': 0, 'read-only': 0o555, 'app.ctf': 0o555, '.': 0o555 };

const project = new Project({
  ...constructorOf(component('app', { resources: [textResource('notes', 'the notes')] })),
  'ocm-pipeline.yaml': {
    steps: { build: { uses: 'pack' }, check: { uses: 'check', with: { from: '${{ steps.build.outputs.ref }}' } } },
  },
  ...Object.fromEntries(['read-only/file', 'open/file', 'shut.pub', 'open/shut.pub'].map((name) => [name, ''])),
}).withKeys();

function shell(line, env) {
  const args = ['-c', `exec ${AS_USER} "$0" "$1" ${line}`, process.execPath, path.join(BUILD, 'cli.cjs')];
  return start('sh', args, { cwd: project.dir, env: { ...project.env, ...env } }).done;
}

beforeAll(async () => {
  for (const line of ['pack --to app.ctf', 'export app.ctf app.tgz']) await project.ok(line);
  project.remove('.ocm-pipeline');
  fs.symlinkSync('circle', project.path('open/circle'));
});
beforeEach(() => Object.entries(MODES).forEach(([name, mode]) => fs.chmodSync(project.path(name), mode)));
afterEach(() => Object.keys(MODES).forEach((name) => fs.chmodSync(project.path(name), 0o700)));

testAsUser.each(
  [
    ['pack', 'the state folder ./.ocm-pipeline, so this step\'s "ref" cannot be kept. Name a place'],
    ['import app.tgz open/site.ctf --state-dir read-only', 'may not use the state folder ./read-only (EACCES)'],
    [`export app.ctf read-only/app.tar ${STATE}`, 'may not write to the folder ./read-only (EACCES). Change its'],
    [`download app.ctf --resource notes --to read-only/notes ${STATE}`, 'may not write to the folder ./read-only ('],
    [`sign app.ctf --key acme.key ${STATE}`, 'may not write to the folder ./app.ctf ('],
    ['verify app.ctf --public-key shut.pub', 'may not open ./shut.pub (EACCES). Check its permissions'],
    ['verify app.ctf --public-key open/shut.pub --state-dir open', 'may not open ./open/shut.pub ('],
    [`export app.ctf open/file/app.tar ${STATE}`, 'a file or a broken link stands where ./open/file needs a folder'],
    [`export app.ctf open/circle/app.tar ${STATE}`, 'the links on the way to ./open/circle/app.tar form a circle'],
    ['get app.tgz', 'may not keep temporary files in read-only. Point TMPDIR at', { TMPDIR: 'read-only' }],
    ['get app.ctf 1<open/file', 'the result cannot be written to standard output (EBADF). Send it elsewhere'],
  ].map(([line, message, env = {}]) => [line, message, env]),
)('%s names the place and the cure', async (line, message, env) => {
  const { code, stderr } = await shell(line, env);
  expect([code, stderr.replaceAll(project.dir, '.')]).toEqual([1, expect.stringContaining(message)]);
  expect(stderr).not.toMatch(/^\s+at |\.tmp-/m);
});

testAsUser.each([
  ['get app.tgz', { HOME: '/absent' }],
  ['get app.ctf', { TMPDIR: 'read-only' }],
  ['run --json', {}],
  ['import app.tgz open/stateless.ctf', {}],
  [`import app.tgz open/plain.ctf ${STATE}`, { HOME: 'read-only', TMPDIR: 'read-only' }],
  [`import app.tgz open/unlogged.ctf ${STATE} 2<open/file`, {}],
  [`keygen acme.key ${STATE}`, {}],
])('%s works all the same', async (line, env) => {
  expect(await shell(line, env)).toMatchObject({ code: 0, stdout: expect.stringContaining('acme.') });
});
