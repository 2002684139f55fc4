// @actions/cache runs the system's tar, so these tests need more than Node.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { ActionsService } from '../../support/actions-service.js';
import { component, constructorOf, imageResource } from '../../support/components.js';
import { image, sha256 } from '../../support/images.js';
import { Job } from '../../support/job.js';
import { describeWith, named, tool } from '../../support/outside.js';
import { Project, keyPair, succeed, until } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';
import { serve } from '../../support/servers.js';

const remembered = { run: 'true', cache: { inputs: [] } };
const checkout = (steps, files) => new Project({ 'ocm-pipeline.yaml': { steps }, ...files });

async function filesOf(service, { blob }) {
  const folder = new Project({ entry: service.blobs.get(blob) });
  await succeed('tar', ['-xf', 'entry'], { cwd: folder.dir });
  return Object.fromEntries(folder.files('state').map((name) => [name, folder.bytes(`state/${name}`)]));
}

describeWith([tool('tar')], 'the Actions cache', () => {
  test('a cancelled job resumes, from its own run rather than a later one, and saves only what is new', async () => {
    const service = await ActionsService.start();
    const steps = {
      first: remembered,
      wait: { needs: 'first', run: 'touch started; test "$GITHUB_RUN_ATTEMPT" = 2 || sleep 600' },
    };
    const cancelled = new Job(checkout(steps), { service });
    const { child, done } = cancelled.start();
    await until(() => cancelled.project.exists('started'));
    child.kill('SIGINT');
    await done;
    await cancelled.post();

    const later = new Job(checkout({ first: { ...remembered, run: 'echo changed' } }), { service, run: '2' });
    await later.ok();
    await later.post();
    expect(service.caches).toHaveLength(2);

    const again = new Job(checkout(steps), { service, attempt: '2' });
    expect((await again.ok()).statuses).toEqual({ first: 'cached', wait: 'done' });
    await again.ok();
    await again.post();
    await again.post();
    expect(service.calls.filter((method) => method === 'GetCacheEntryDownloadURL')).toHaveLength(3);
    expect(service.caches).toHaveLength(3);

    const unchanged = new Job(checkout(steps), { service, run: '3', attempt: '2' });
    await unchanged.ok();
    expect((await unchanged.post()).log).toContain('nothing new to save');
    expect((await new Job(checkout({ first: remembered }), { service, id: 'other' }).ok()).statuses.first).toBe('done');
  });

  test('holds the journal alone by default, blobs on request, and never a key', async () => {
    const [service, source] = await Promise.all([ActionsService.start(), TestRegistry.start()]);
    const app = image({ layers: [Buffer.alloc(300_000, 'layer')] });
    const files = constructorOf(component('shop', { resources: [imageResource('app', source.seed('app:1', app))] }));
    const steps = {
      build: { uses: 'pack' },
      sign: { uses: 'sign', with: { from: '${{ steps.build.outputs.ref }}', key: '${{ secrets.KEY }}' } },
      copy: {
        uses: 'transfer',
        with: { from: '${{ steps.sign.outputs.ref }}', to: './out.ctf', 'copy-resources': true },
      },
    };
    const runJob = async (inputs) => {
      const job = new Job(checkout(steps, files), { service, env: { KEY: keyPair().privateKey } });
      await job.ok(inputs);
      fs.writeFileSync(path.join(job.stateDir, 'acme.key'), keyPair().privateKey);
      await job.post();
      return filesOf(service, service.caches.at(-1));
    };
    const journal = await runJob();
    expect(Object.keys(journal).map(path.dirname)).toEqual(['steps', 'steps', 'steps']);

    const withBlobs = await runJob({ cache: 'blobs' });
    expect(Object.keys(withBlobs)).toContain(`blobs/${sha256(app.layers[0]).replace(':', '.')}`);
    expect(Object.values({ ...journal, ...withBlobs }).join()).not.toContain(keyPair().privateKey.split('\n')[2]);

    source.requests = [];
    await runJob({ cache: 'blobs' });
    expect(source.traffic.downloaded).toBeLessThan(300_000);
  });

  test.each([
    ['refuses', (_request, response) => response.writeHead(403).end('{"msg":"no"}'), {}],
    ['hangs', () => undefined, { OCM_PIPELINE_ACTIONS_CACHE_TIMEOUT: '1s' }],
  ])('a service that %s is a warning in both steps', async (_, handler, env) => {
    const { url } = await serve(handler);
    const service = await ActionsService.start();
    const job = new Job(checkout({ first: remembered }), { service, env: { ...env, ACTIONS_RESULTS_URL: url } });
    for (const { warnings, errors } of [await job.ok(), await job.post()]) {
      expect(warnings).toMatchObject([{ data: expect.stringContaining('through the Actions cache') }]);
      expect(errors).toEqual([]);
    }
  });

  test('an entry that is no archive is a warning', async () => {
    const service = await ActionsService.start();
    const first = new Job(checkout({ first: remembered }), { service });
    await first.ok();
    await first.post();
    service.blobs.set(service.caches[0].blob, Buffer.from('garbage'));
    const { warnings, statuses } = await new Job(checkout({ first: remembered }), { service, run: '2' }).ok();
    expect([warnings.length, statuses.first]).toEqual([1, 'done']);
  });
});

describeWith([named('NODE24_BIN'), tool('tar')], 'Node 24', () => {
  test('reads the cache and the artifacts that this Node wrote, and writes its own', async () => {
    const service = await ActionsService.start();
    const steps = { build: { uses: 'pack', with: { to: 'artifact://shop.tar' } } };
    const files = constructorOf(component('shop'));
    const here = new Job(checkout(steps, files), { service });
    await here.ok();
    await here.post();

    const node = named('NODE24_BIN').path;
    expect(await succeed(node, ['--version'])).toMatch(/^v24\./);
    const signing = { sign: { uses: 'sign', with: { from: '${{ steps.build.outputs.ref }}', key: 'acme.key' } } };
    const there = new Job(checkout({ ...steps, ...signing }, files).withKeys(), { service, node, attempt: '2' });
    expect((await there.ok()).statuses).toEqual({ build: 'cached', sign: 'done' });
    expect((await there.post()).log).toContain('saved 2 files');
  });
});
