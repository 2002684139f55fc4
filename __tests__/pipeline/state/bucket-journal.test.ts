import { expect, test } from '@jest/globals';
import { runPipeline } from '../../support/library.js';
import { component, constructorOf, textResource } from '../../support/components.js';
import { Job } from '../../support/job.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';
import { s3Environment, startS3 } from '../../support/s3.js';
import { refusingHost } from '../../support/servers.js';

const STATE = 's3://bucket/team/shop/';

function machine(registry, env) {
  const project = new Project({
    ...constructorOf(component('shop', { resources: [textResource('notes', 'hello')] })),
    'ocm-pipeline.yaml': {
      steps: {
        test: { run: 'true', cache: { inputs: ['component-constructor.yaml'] } },
        build: { needs: 'test', uses: 'pack', with: { to: `${registry.url}/ocm` } },
      },
    },
  });
  Object.assign(project.env, env);
  return project;
}

test('the command, the library and the action share one journal, which prune clears', async () => {
  const [s3, registry] = await Promise.all([startS3(), TestRegistry.start()]);
  const fresh = () => machine(registry, s3.env);
  const first = await fresh().ok(`run --state-dir ${STATE}`);
  expect(first.statuses).toEqual({ test: 'done', build: 'done' });
  expect(first.stderr).not.toContain('warning');

  const { dir, env } = fresh();
  expect((await runPipeline({ cwd: dir, env, stateDir: STATE })).steps).toMatchObject({
    test: { status: 'cached' },
    build: { status: 'cached' },
  });
  registry.repositories.clear();
  expect((await new Job(fresh()).ok({ 'state-dir': STATE })).statuses).toEqual({ test: 'cached', build: 'done' });

  await s3.put('team/shop/steps/notes.txt', 'not ours');
  expect((await fresh().ok(`cache prune --older-than 1d --state-dir ${STATE}`)).report.removed.entries).toBe(0);
  expect((await fresh().ok(`cache prune --state-dir ${STATE}`)).report.removed.entries).toBe(2);
  expect(await s3.keys()).toEqual(['team/shop/steps/notes.txt']);
});

test('an outage or a missing bucket is one warning, and the local folder serves', async () => {
  const [s3, registry] = await Promise.all([startS3(), TestRegistry.start()]);
  const project = machine(registry, s3Environment(`http://${await refusingHost()}`));
  const down = await project.ok(`run --state-dir ${STATE}`);
  expect(down.stderr.match(/warning.*/g)).toEqual([expect.stringContaining('goes on without the shared state')]);

  const mistyped = await project.ok('run --state-dir s3://buckit/shop', { env: s3.env });
  expect(mistyped.stderr).toContain('there is no bucket buckit');
  expect(mistyped.statuses).toEqual({ test: 'cached', build: 'cached' });
  expect((await project.run('run --state-dir s3:///shop', { env: s3.env })).code).toBe(2);
});
