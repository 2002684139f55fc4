import { expect, test } from '@jest/globals';
import { withFileLock } from '../../../src/base/locks/file-lock.js';
import { component, constructorOf, textResource } from '../../support/components.js';
import { leftovers } from '../../support/kill-points.js';
import { Project, until } from '../../support/project.js';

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

test('what a failed step could not store is not there for the next one', async () => {
  const project = new Project({
    ...constructorOf(component('app', { version: '${VERSION}' })),
    'ocm-pipeline.yaml': {
      steps: {
        build: {
          uses: 'pack',
          with: { to: './out.tar', values: { VERSION: '2.0.0' } },
          timeout: '2s',
          'continue-on-error': true,
        },
        check: { needs: 'build', uses: 'check', with: { from: './out.tar//acme.org/app:2.0.0' } },
      },
    },
  });
  await project.ok('pack --to out.tar --values VERSION=1.0.0');
  const { report } = await withFileLock(project.path('.out.tar.lock'), {}, () => project.run());
  expect([report.steps.build.error.code, report.steps.check.error?.code]).toEqual(['TIMEOUT', 'NOT_FOUND']);
});
