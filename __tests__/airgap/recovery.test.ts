// No failure and no deletion leaves a delivery where repeating the documented steps does not get it through.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { SHOP, release, step, succeeded } from '../support/bundles.js';
import { image, sha256 } from '../support/images.js';
import { runPipeline } from '../support/library.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const project = new Project().withKeys();
const [data, layer] = [randomBytes(2000), randomBytes(2000)];
const build = project.path('build.ctf');
const refOf = (version) => `${build}//${SHOP}:${version}`;

beforeAll(async () => {
  const images = { app: (await TestRegistry.start()).seed('app:1', image({ layers: [layer] })) };
  for (const version of ['1.0.0', '2.0.0', '3.0.0']) await release(project, version, { images, data });
});

describe('on a one-way link', () => {
  const oneWay = (options = { since: 'sent.json', receipt: 'sent.json' }, ship = {}) => {
    const steps = {
      export: { uses: 'export', with: { from: '${{ vars.from }}', to: './out/shop.tar', ...options } },
      ship: { if: '${{ !steps.export.outputs.empty }}', run: 'cp out/shop.tar link/', ...ship },
    };
    const sender = new Project({ 'ocm-pipeline.yaml': { vars: { from: null }, steps } });
    const run = async (version, more = {}) => {
      const settings = { cwd: sender.dir, env: sender.env, vars: { from: refOf(version) }, ...more };
      return (await runPipeline(settings)).steps.ship.status;
    };
    const arrives = async () => (await succeeded(sender, 'import', { from: './link/shop.tar', to: './site' })).version;
    return { sender, run, arrives };
  };

  test.each([
    ['a failed step', undefined, {}, {}],
    ['a tolerated failure', undefined, { 'continue-on-error': true }, {}],
    ['a run of the export alone', undefined, {}, { only: ['export'] }],
    ['a failed step, with the bundle as its own "since"', { since: './out/shop.tar' }, {}, {}],
  ])('the run after %s ships, without the state folder too, and the next does not', async (_, options, ship, more) => {
    const { sender, run, arrives } = oneWay(options, ship);
    await succeeded(sender, 'export', { from: refOf('1.0.0'), to: './out/shop.tar', receipt: 'sent.json' });
    await succeeded(sender, 'import', { from: './out/shop.tar', to: './site' });
    expect(await run('2.0.0', more)).not.toBe('done');
    const bundle = sender.bytes('out/shop.tar');
    sender.remove('.ocm-pipeline');
    fs.mkdirSync(sender.path('link'));
    expect([await run('2.0.0'), await arrives(), await run('2.0.0')]).toEqual(['done', '2.0.0', 'skipped']);
    expect(sender.bytes('link/shop.tar').equals(bundle)).toBe(true);
    expect(sender.files().filter((name) => name.endsWith('.pending'))).toEqual([]);
  });

  test('a step that follows the export only since it reads the bundle counts too', async () => {
    const load = { uses: 'import', with: { from: './out/shop.tar', to: './site', 'public-key': 'acme.pub' } };
    const { sender, run } = oneWay(undefined, { if: undefined, run: undefined, ...load });
    sender.write({ 'acme.pub': new Project().withKeys('other').read('other.pub') });
    expect(await run('1.0.0')).toBe('failed');
    sender.write({ 'acme.pub': project.read('acme.pub') });
    expect(await run('2.0.0')).toBe('done');
  });

  test('a newer release does not build on the bundle that never left', async () => {
    const { sender, run, arrives } = oneWay();
    expect(await run('1.0.0')).toBe('failed');
    fs.mkdirSync(sender.path('link'));
    expect([await run('2.0.0'), await arrives()]).toEqual(['done', '2.0.0']);
    expect([await run('1.0.0'), await arrives()]).toEqual(['done', '1.0.0']);
  });
});

describe('a delta', () => {
  const start = async () => {
    const [registry, site] = [await TestRegistry.start(), new Project()];
    const to = `${registry.url}/site`;
    const load = (from) => step(site, 'import', { from, to, receipt: 'held.json' });
    const send = async (version, bundle = './shop.tar') => {
      const since = site.exists('held.json') ? 'held.json' : undefined;
      await succeeded(site, 'export', { from: refOf(version), to: bundle, since });
      return load(bundle);
    };
    const verify = (version) =>
      succeeded(project, 'verify', { from: `${to}//${SHOP}:${version}`, 'public-key': 'acme.pub' });
    await send('1.0.0');
    return { registry, site, load, send, verify, shop: registry.repository(`site/component-descriptors/${SHOP}`) };
  };

  test.each([
    ['its base', ({ shop }) => shop.tags.delete('1.0.0')],
    ['a blob', ({ shop }) => shop.blobs.delete(sha256(data))],
    ['a layer', ({ registry }) => registry.repository('site/app').blobs.delete(sha256(layer))],
    ['an image', ({ registry }) => registry.repositories.delete('site/app')],
    ['everything', ({ registry }) => registry.repositories.clear()],
  ])('that fails since the site has lost %s leaves a receipt that cures it', async (_, lose) => {
    const world = await start();
    lose(world);
    expect((await world.send('2.0.0')).error.message).toMatch(/lacks its base[^]*held.json/);
    expect((await world.send('3.0.0')).status).toBe('done');
    await world.verify('3.0.0');
  });

  test('takes its blobs from any version that has them', async () => {
    const { shop, send, verify } = await start();
    await send('2.0.0');
    shop.tags.delete('2.0.0');
    expect((await send('3.0.0')).status).toBe('done');
    await verify('3.0.0');
  });

  test('that is imported again is not cached while the receipt names a deleted version', async () => {
    const { shop, site, load, send } = await start();
    await send('2.0.0');
    expect((await load('./shop.tar')).status).toBe('cached');
    shop.tags.delete('1.0.0');
    await load('./shop.tar');
    expect(JSON.parse(site.read('held.json')).versions.map(({ version }) => version)).toEqual(['1.0.0', '2.0.0']);
    expect((await send('1.0.0', './again.tar')).status).toBe('done');
  });
});
