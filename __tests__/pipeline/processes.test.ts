import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../support/components.js';
import { KILL_TEST_TIMEOUT_MS, killPoints, runUntilKilled } from '../support/kill-points.js';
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

describe('after SIGKILL at a change on disk, the archive is whole or absent, and the same command finishes the job', () => {
  const withoutPublicKey = () => {
    const project = Project.example('quickstart').withKeys('keys/acme');
    project.remove('keys/acme.pub');
    return project;
  };

  test.each([
    ['a tar', './out/delivery.tar'],
    ['a folder', './out/delivery.ctf'],
  ])(
    'into %s',
    async (_kind, target) => {
      const command = `run --var target=${target}`;
      for (const point of await killPoints(withoutPublicKey(), command, 8)) {
        const project = withoutPublicKey();
        await runUntilKilled(project, command, point);
        if (project.exists('out/delivery.tar')) await project.ok(`verify ${target} --public-key keys/acme.pub`);
        expect((await project.ok(command)).statuses.verify).toBe('done');
        expect({ point, leftovers: leftovers(project) }).toEqual({ point, leftovers: [] });
        expect(project.read('.ocm-pipeline/.gitignore')).toBe('*\n');
      }
    },
    KILL_TEST_TIMEOUT_MS,
  );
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
