import { beforeAll, expect, test } from '@jest/globals';
import { step, succeeded } from '../../support/bundles.js';
import { component, constructorOf, referenceTo } from '../../support/components.js';
import { BUILD, Project, succeed } from '../../support/project.js';
import { testOnUnix } from '../../support/systems.js';

const project = new Project(
  constructorOf(component('app', { componentReferences: [referenceTo('lib')] }), component('lib')),
);
let app, lib;

const printed = async (options) => (await step(project, 'get', { from: app.ref, ...options })).stdout;

beforeAll(async () => {
  app = await succeeded(project, 'pack', { to: './build.ctf' });
  lib = await succeeded(project, 'get', { from: './build.ctf//acme.org/lib:1.0.0' });
});

test.each(['json', 'yaml'])('it reads what "get" prints as %s, for one version and for several', async (output) => {
  project.write({ [`one.${output}`]: await printed({ output }), both: await printed({ output, recursive: true }) });
  expect((await project.ok(`hash one.${output}`)).outputs.digest).toBe(app.digest);
  expect((await project.cli('hash both')).stdout).toBe(
    `${app.digest}  acme.org/app:1.0.0\n${lib.digest}  acme.org/lib:1.0.0\n`,
  );
});

testOnUnix('it reads from a pipe', async () => {
  const script = '"$0" "$1" get build.ctf//acme.org/app -o json | "$0" "$1" hash /dev/stdin';
  const args = ['-c', script, process.execPath, `${BUILD}/cli.js`];
  expect(await succeed('sh', args, { cwd: project.dir, env: project.env })).toBe(`${app.digest}\n`);
});

test('an archive is no descriptor file, whatever its name', async () => {
  await succeeded(project, 'export', { from: app.ref, to: './split.tar', 'volume-size': '4kB' });
  await succeeded(project, 'transfer', { from: app.ref, to: 'tar::./plain', recursive: true });
  for (const from of ['./split.tar.sha256', './split.tar.001', './plain'])
    expect(await succeeded(project, 'hash', { from })).toEqual({ digest: app.digest });
});

test('"expect-digest" holds for the roots in a file too', async () => {
  project.write({ 'tree.json': await printed({ output: 'json', recursive: true }) });
  const expecting = (digest) => step(project, 'hash', { from: './tree.json', 'expect-digest': digest });
  expect((await expecting(app.digest)).status).toBe('done');
  expect((await expecting(lib.digest)).error).toMatchObject({
    code: 'DIGEST_MISMATCH',
    message: expect.stringMatching(/^acme.org\/app:1.0.0 in .*tree.json has changed/),
  });
});

test.each([
  ['', 'bad.json holds no component descriptor'],
  ['[]', 'bad.json holds no component descriptor'],
  ['[\n {"name": "x"}]', 'bad.json:2:2: this is not a component descriptor'],
])('a file with %j is refused', async (text, message) => {
  project.write({ 'bad.json': text });
  expect((await step(project, 'hash', { from: './bad.json' })).error.message).toContain(message);
});
