import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { component, constructorOf, imageResource } from '../support/components.js';
import { image } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

test('it runs with local archives, as its comment says', async () => {
  const project = new Project();
  for (const name of ['quickstart', 'promotion'])
    fs.cpSync(Project.example(name).dir, project.path(name), { recursive: true });
  const commands = [...project.read('promotion/ocm-pipeline.yaml').matchAll(/^# {3}ocm-pipeline (.*)$/gm)].map(
    ([, line]) => line,
  );
  await project.ok(commands[0], { cwd: 'promotion' });
  const { outputs } = await project.ok(commands[1], { cwd: 'promotion' });
  expect(outputs.refs).toEqual(
    ['eu', 'us'].map((name) => `${project.path(`promotion/out/${name}.tar`)}//acme.org/shop:1.0.0`),
  );
});

test('between registries, the gate holds back what does not verify, and the script leaves debugging aids behind', async () => {
  const [dev, staging, eu, us] = await Promise.all([1, 2, 3, 4].map(() => TestRegistry.start()));
  const [web, shell] = [image(), image()];
  const resources = [
    imageResource('web', dev.seed('web:1', web)),
    imageResource('shell', dev.seed('shell:1', shell), { labels: [{ name: 'acme.org/debug', value: true }] }),
  ];
  const project = Project.example('promotion')
    .write(constructorOf(component('shop', { resources })))
    .withKeys();
  const { ref } = (await project.ok(`pack --to ${dev.url}`)).outputs;
  const command = `run --var version=1.0.0 --var public-key=acme.pub --var dev=${dev.url} --var staging=${staging.url} --var production=${eu.url},${us.url}`;
  expect((await project.run(command)).statuses).toMatchObject({ accept: 'failed', release: 'skipped' });
  expect([staging, eu, us].flatMap(({ writes }) => writes)).toEqual([]);

  await project.ok(`sign ${ref} --key acme.key`);
  expect((await project.ok(command)).statuses.confirm).toBe('done');
  expect([staging, eu, us].map((registry) => [registry.holds('web', web), registry.holds('shell', shell)])).toEqual([
    [true, true],
    [true, false],
    [true, false],
  ]);
});
