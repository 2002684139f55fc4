import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { Project, until } from '../support/project.js';

const leftovers = (project) =>
  fs.readdirSync(project.dir, { recursive: true }).filter((name) => /\.tmp-|\.lock|owner-/.test(name));

test('runs that share a state folder take turns, and each step is done once', async () => {
  const project = Project.example('quickstart');
  const results = await Promise.all([1, 2, 3].map(() => project.ok()));
  for (const step of ['key', 'build', 'sign', 'deliver']) {
    expect(results.map(({ statuses }) => statuses[step]).sort()).toEqual(['cached', 'cached', 'done']);
  }
  expect(leftovers(project)).toEqual([]);
});

test.each(['shared.ctf', 'shared.tar', 'shared.tgz'])(
  'processes that write %s at once lose nothing',
  async (archive) => {
    const names = ['aa', 'bb', 'cc', 'dd'];
    const project = new Project(
      Object.fromEntries(
        names.map((name) => [`${name}.yaml`, component(name, { resources: [textResource('note', name)] })]),
      ),
    );
    await Promise.all(names.map((name) => project.ok(`pack ${name}.yaml --to ${archive} --state-dir state-${name}`)));
    expect((await project.ok(`check ${archive}`)).outputs.refs).toEqual(
      names.map((name) => `${project.path(archive)}//acme.org/${name}:1.0.0`),
    );
    expect(leftovers(project)).toEqual([]);
  },
);

test('after SIGKILL at any point, the archive is whole or absent, and the same command finishes the job', async () => {
  // Killed after the nth change in the folder, so the points cover the run however fast the machine is.
  let kills = 0;
  for (const changes of [1, 4, 9, 16, 25, 36, 50, 66, 84, 105]) {
    const project = Project.example('quickstart').withKeys('keys/acme');
    const running = project.start('run');
    const seen = new Set();
    let isOver = false;
    void running.done.then(() => (isOver = true));
    while (!isOver && seen.size < changes) {
      try {
        for (const name of fs.readdirSync(project.dir, { recursive: true }))
          if (/^(\.ocm-pipeline|out)/.test(name)) seen.add(name);
      } catch {
        // A folder vanished while it was being listed.
      }
      await new Promise(setImmediate);
    }
    running.child.kill('SIGKILL');
    if ((await running.done).signal) kills++;
    if (project.exists('out/delivery.tar')) await project.ok('verify out/delivery.tar --public-key keys/acme.pub');
    expect((await project.ok()).statuses.verify).toBe('done');
    expect(leftovers(project)).toEqual([]);
  }
  expect(kills).toBeGreaterThanOrEqual(4);
});

test('the lock of a killed run is free at once', async () => {
  const project = new Project({
    'ocm-pipeline.yaml': {
      steps: { a: { run: '[ -e started ] || { touch started; sleep 600; }', cache: { inputs: ['*.yaml'] } } },
    },
  });
  const first = project.start('run');
  await until(() => project.exists('started'));
  const second = project.start('run --json');
  await until(() => second.output.stderr.includes('waiting for another run'));
  expect((await project.run('cache prune')).error.message).toContain('a run is using');
  first.child.kill('SIGKILL');
  expect(JSON.parse((await second.done).stdout).steps.a.status).toBe('done');
});

test('a folder that is no archive is never written into', async () => {
  const project = new Project({ ...constructorOf(component('app')), 'photos/cat.jpg': 'meow' });
  expect((await project.run('pack --to ./photos')).error.message).toContain('not a transport archive');
  expect(project.files('photos')).toEqual(['cat.jpg']);
});
