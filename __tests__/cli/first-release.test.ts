// The slips between the trial of `init` and a first real release.
import { expect, test } from '@jest/globals';
import { component } from '../support/components.js';
import { Project, keyPair } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

test('the trial key gets a warning in a registry, but neither in the trial nor once it is replaced', async () => {
  const registry = await TestRegistry.start();
  const project = new Project({ '.ocm-keys/trial.key': keyPair('trial').privateKey });
  await project.ok('init');
  const warns = async (args, env) => (await project.ok(args, { env })).stderr.includes('signed with the trial key');
  const publish = `run --var target=http://${registry.host}/ocm`;
  expect([
    await warns('run'),
    await warns(publish),
    await warns(publish, { SIGNING_KEY: keyPair().privateKey }),
  ]).toEqual([false, true, false]);
});

test("a key pair made in the chart's folder is refused, and a key that the chart may deploy gets a warning", async () => {
  const project = new Project({
    'Chart.yaml': 'apiVersion: v2\nname: web\nversion: 0.0.1\n',
    '.helmignore': '*.bak\n',
    'files/tls.key': keyPair().privateKey,
    'files/public.pem': keyPair().publicKey,
  }).withKeys();
  const { stdout } = await project.cli(['init']);
  expect(stdout).toContain('wrote .gitignore\nadded lines to .helmignore\n');
  const { code, error } = await project.run('run --only build');
  expect([code, error.message]).toEqual([1, expect.stringContaining('add /acme.key to .helmignore')]);

  project.write({ '.helmignore': `${project.read('.helmignore')}/acme.key\n` });
  const { stderr } = await project.ok('run --only build');
  expect([...stderr.matchAll(/private key .* add (\S+)/g)].map(([, rule]) => rule)).toEqual(['/files/tls.key']);
});

test('a private key in a folder that is packed or pushed gets a warning, unless it is left out', async () => {
  const registry = await TestRegistry.start();
  const packing = (fields) =>
    component('app', { resources: [{ name: 'files', type: 'blob', input: { type: 'dir', path: 'in', ...fields } }] });
  const project = new Project({
    'in/acme.key': keyPair().privateKey,
    'in/acme.pem': keyPair().publicKey,
    'all.yaml': packing({}),
    'some.yaml': packing({ excludeFiles: ['acme.key'] }),
  });
  const snapshot = `snapshot in ${registry.url}/app`;
  const warned = [];
  for (const line of ['pack all.yaml', 'pack some.yaml', snapshot, `${snapshot} --exclude acme.key`])
    warned.push([...(await project.ok(line)).stderr.matchAll(/private key in.(\S+)/g)].map(([, name]) => name));
  expect(warned).toEqual([['acme.key'], [], ['acme.key'], []]);
});

test.each([
  ['true', true],
  ['http://a.example:5000', true],
  ['a.example:5000', false],
])('--plain-http %s gets a warning that names the hosts: %s', async (value, warns) => {
  const pod = { apiVersion: 'v1', kind: 'Pod', spec: { containers: [{ name: 'a', image: 'a.example:5000/web:1' }] } };
  const { stderr } = await new Project({ 'in/pod.yaml': pod }).ok(`discover in --plain-http ${value}`);
  expect(stderr.includes('the images lie at a.example:5000')).toBe(warns);
});
