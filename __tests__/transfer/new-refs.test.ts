import { expect, test } from '@jest/globals';
import { release, succeeded } from '../support/bundles.js';
import { runPipeline } from '../support/library.js';
import { Project } from '../support/project.js';

const versionsOf = (outputs) => outputs['new-refs'].map((ref) => ref.replace(/.*[/\\](.*)\/\/.*:/, '$1 '));

test('transfer and import tell which roots are new to which target', async () => {
  const project = new Project();
  const transfer = async (to, more) =>
    versionsOf(
      await succeeded(project, 'transfer', { from: './build.ctf//acme.org/shop', to, recursive: true, ...more }),
    );
  await release(project, '1.0.0');
  expect([await transfer('./a'), await transfer('./a')]).toEqual([['a 1.0.0'], []]);
  await release(project, '2.0.0');
  expect(await transfer(['./a', './b'])).toEqual(['a 2.0.0', 'b 1.0.0', 'b 2.0.0']);
  await release(project, '2.0.0');
  expect(await transfer('./a', { 'on-conflict': 'skip' })).toEqual([]);
  expect(await transfer('./a', { enforce: true })).toEqual(['a 2.0.0']);

  await succeeded(project, 'export', { from: './a//acme.org/shop', to: './bundle.tar' });
  const load = async () => versionsOf(await succeeded(project, 'import', { from: './bundle.tar', to: './site' }));
  expect([await load(), await load()]).toEqual([['site 1.0.0', 'site 2.0.0'], []]);
});

test('a version stays new until the steps that act on it have succeeded', async () => {
  const steps = {
    mirror: { uses: 'transfer', with: { from: './build.ctf//acme.org/shop', to: './mirror', recursive: true } },
    scan: { matrix: { ref: '${{ steps.mirror.outputs.new-refs }}' }, run: 'test -e scanner-is-up' },
  };
  const project = new Project({ 'ocm-pipeline.yaml': { steps } });
  await release(project, '1.0.0');
  const night = async () => {
    const {
      status,
      steps: { mirror },
    } = await runPipeline({ cwd: project.dir, env: project.env });
    return [status, mirror.status, ...versionsOf(mirror.outputs)];
  };
  expect(await night()).toEqual(['failed', 'done', 'mirror 1.0.0']);
  project.write({ 'scanner-is-up': '' });
  expect(await night()).toEqual(['succeeded', 'cached', 'mirror 1.0.0']);
  expect(await night()).toEqual(['succeeded', 'cached']);
});
