// The logins are looked up as a registry client does it, but no request is made.
import { expect, test } from '@jest/globals';
import { Inputs } from '../../src/github/inputs.js';
import { loginsOf } from '../../src/github/logins.js';
import { Session } from '../../src/repository/session.js';
import { runStep } from '../support/library.js';
import { Project } from '../support/project.js';
import * as z from 'zod';

async function passwordFor(address, variables = {}, project = new Project()) {
  const env = {
    ...project.env,
    GITHUB_SERVER_URL: 'https://github.com',
    'INPUT_GITHUB-TOKEN': 'job-token',
    ...variables,
  };
  const { protocol, host } = new URL(address);
  let found;
  const run = async (_options, task) => {
    const { credentials } = (await Session.open(task)).config;
    found = await credentials.find({ type: 'OCIRegistry', scheme: protocol.slice(0, -1), host, path: 'acme/ocm' });
    return {};
  };
  const kinds = [{ kind: 'look', summary: '', options: z.object({}), outputs: {}, run }];
  await runStep(
    'look',
    {},
    { cwd: project.dir, env, kinds, settings: { fallbackLogins: loginsOf(new Inputs(env), env) } },
  );
  return found.credential?.properties.password;
}

test("the job's token is for https://ghcr.io alone", async () => {
  expect(await passwordFor('https://ghcr.io')).toBe('job-token');
  for (const other of ['http://ghcr.io', 'https://ghcr.io:8443', 'https://ghcr.io.example.com', 'https://x.ghcr.io'])
    expect(await passwordFor(other)).toBeUndefined();
});

test('the token of an Enterprise Server goes nowhere', async () => {
  expect(await passwordFor('https://ghcr.io', { GITHUB_SERVER_URL: 'https://git.example.com' })).toBeUndefined();
});

test('a preceding docker login wins over the token', async () => {
  const project = new Project();
  const auths = { 'ghcr.io': { auth: btoa('robot:from-docker') } };
  project.write({ [`${project.home}/.docker/config.json`]: JSON.stringify({ auths }) });
  expect(await passwordFor('https://ghcr.io', {}, project)).toBe('from-docker');
});

test('the registry inputs log in to their one host, and only all together', async () => {
  const login = { 'INPUT_REGISTRY-HOST': 'registry.example.com', 'INPUT_REGISTRY-USERNAME': 'robot' };
  const whole = { ...login, 'INPUT_REGISTRY-PASSWORD': 'from-input' };
  expect(await passwordFor('https://registry.example.com', whole)).toBe('from-input');
  expect(await passwordFor('https://other.example.com', whole)).toBeUndefined();
  await expect(passwordFor('https://registry.example.com', login)).rejects.toThrow('also needs "registry-password"');
});
