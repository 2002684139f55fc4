// The slips between the trial of `init` and a first real release.
import { expect, test } from '@jest/globals';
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
