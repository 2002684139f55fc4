// What other programs hand to the action: zips, git checkouts and a real S3 server.
import { expect, test } from '@jest/globals';
import { withPackDefaults } from '../../../src/github/pack-defaults.js';
import { ActionsService } from '../../support/actions-service.js';
import { component, constructorOf, textResource } from '../../support/components.js';
import { Job } from '../../support/job.js';
import { describeWith, tool } from '../../support/outside.js';
import { Project, succeed } from '../../support/project.js';
import { gitIn } from '../../support/release.js';
import { moto, startMoto } from '../../support/s3.js';

describeWith([tool('zip')], 'an artifact that something else has uploaded', () => {
  test('is read as a zipped folder, a zip64 of one file or a bare file, and refused as anything else', async () => {
    const service = await ActionsService.start();
    const project = new Project(
      constructorOf(component('shop', { resources: [textResource('notes', 'x'.repeat(9000))] })),
    );
    await project.ok('pack --to ./shop.ctf');
    await project.ok('transfer ./shop.ctf ./shop.tar');
    const zip = async (name, cwd, ...args) => {
      await succeed('zip', ['-qr', project.path(`${name}.zip`), ...args], { cwd: project.path(cwd) });
      service.seedArtifact(name, project.bytes(`${name}.zip`));
    };
    await zip('folder', 'shop.ctf', '.');
    await zip('large', '.', '-0', '-fz', 'shop.tar');
    await zip('mixed', '.', 'shop.tar', 'component-constructor.yaml');
    service.seedArtifact('bare', project.bytes('shop.tar'), '');

    const check = (...names) =>
      new Job(project, { service }).run({
        step: 'check',
        with: { from: names.map((name) => `artifact://${name}`) },
        cache: 'off',
      });
    const [good, mixed] = await Promise.all([check('folder', 'large', 'bare'), check('mixed')]);
    expect(JSON.parse(good.outputs.refs)).toHaveLength(3);
    expect(mixed.errors[0].data).toContain('artifact://mixed holds neither one file nor a transport archive');
  });
});

describeWith([tool('git')], "pack's defaults in a git checkout", () => {
  test('come from the commit and the origin, without a login', async () => {
    const project = new Project({ VERSION: '1.0.0\n' });
    const at = { cwd: project.dir, env: project.env, signal: new AbortController().signal, log: () => undefined };
    for (const args of ['init -q', 'add .', 'commit -qm start']) await gitIn(project.dir, ...args.split(' '));
    const VERSION = `1.0.0-${await gitIn(project.dir, 'rev-parse', '--short', 'HEAD')}`;
    for (const url of ['https://robot:token@git.example.com/acme/shop.git', 'git@git.example.com:acme/shop.git']) {
      await gitIn(project.dir, 'config', 'remote.origin.url', url);
      expect((await withPackDefaults({}, at)).values).toEqual({ VERSION, NAME: 'git.example.com/acme/shop' });
    }
    await gitIn(project.dir, 'tag', 'v2.0.0');
    expect((await withPackDefaults({}, at)).values.VERSION).toBe('v2.0.0');
  });
});

describeWith([moto], 'state in a real S3 server', () => {
  test("lets the last run skip the matrix steps of other machines' shards", async () => {
    const s3 = await startMoto();
    const steps = {
      each: { matrix: { region: ['eu', 'us'] }, run: 'true', cache: { inputs: [] } },
      after: { needs: 'each', run: 'true' },
    };
    const run = (flags) =>
      new Project({ 'ocm-pipeline.yaml': { steps } }).ok(`${flags} --state-dir s3://bucket/ci`, { env: s3.env });
    await Promise.all([run('run --shard 1/2'), run('run --shard 2/2')]);
    expect((await run('run')).statuses).toEqual({ 'each[eu]': 'cached', 'each[us]': 'cached', after: 'done' });
    expect((await run('cache prune')).report.removed.entries).toBe(3);
  });
});
