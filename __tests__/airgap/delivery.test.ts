import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { SHOP, entriesOf, release, step, succeeded, versionsIn } from '../support/bundles.js';
import { component, constructorOf } from '../support/components.js';
import { image, multiPlatformImage, referrer, sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const base = randomBytes(300_000);
const [app, worker, tools] = [
  image({ layers: [base, randomBytes(5000)] }),
  image({ layers: [base] }),
  multiPlatformImage(),
];
const newLayer = randomBytes(1_000_000);
const nextApp = image({ layers: [base, newLayer] });
const sbom = referrer(app);
const project = new Project().withKeys().withKeys('other');
let source, first, second, whole;

const site = async () => {
  const registry = await TestRegistry.start({ referrers: true });
  return Object.assign(registry, { to: `${registry.url}/site` });
};
const ok = (kind, options) => succeeded(project, kind, options);
const verify = (from, key = 'acme.pub') => ok('verify', { from, 'public-key': key });
const holds = (tar, bytes) => entriesOf(project.bytes(tar)).filter(({ content }) => content.equals(bytes)).length;

beforeAll(async () => {
  source = await TestRegistry.start({ referrers: true });
  source.seed('app', sbom);
  const images = {
    app: source.seed('app:1', app),
    worker: source.seed('worker:1', worker),
    tools: source.seed('tools:1', tools),
  };
  const data = randomBytes(2000);
  first = await release(project, '1.0.0', { images, data });
  second = await release(project, '2.0.0', { images: { ...images, app: source.seed('renamed:2', nextApp) }, data });
  whole = (await project.ok(`export ${first} one.tar --public-key acme.pub --receipt sent.json`)).outputs;
});

describe('a whole bundle', () => {
  test('stores a shared layer once, and has the same bytes each time', async () => {
    expect(whole).toEqual({
      path: project.path('one.tar'),
      empty: false,
      bytes: project.bytes('one.tar').length,
      receipt: project.path('sent.json'),
    });
    expect(holds('one.tar', base)).toBe(1);
    await project.ok(`export ./build.ctf//${SHOP} again.tar --constraints <2 --state-dir elsewhere`);
    expect(sha256(project.bytes('again.tar'))).toBe(sha256(project.bytes('one.tar')));
  });

  test('is imported without its source: images get their new address, with referrers, and signatures hold', async () => {
    const [target, asked] = [await site(), source.requests.length];
    const command = `import one.tar ${target.to} --public-key acme.pub`;
    const { outputs } = await project.ok(command);
    expect(outputs).toMatchObject({ ref: `${target.to}//${SHOP}:1.0.0`, version: '1.0.0' });
    expect(versionsIn(target)).toEqual(['acme.org/library:1.0.0', `${SHOP}:1.0.0`]);
    expect(target.manifest('site/app', '1').bytes).toEqual(app.bytes);
    expect([target.holds('site/app', sbom), target.holds('site/tools', tools)]).toEqual([true, true]);
    await verify(outputs.ref);
    expect(source.requests.length).toBe(asked);
    expect(JSON.parse(project.read(outputs.receipt)).versions).toHaveLength(2);

    expect((await project.ok(command)).statuses).toEqual({ import: 'cached' });
    target.repository('site/worker').blobs.clear();
    expect((await project.ok(command)).statuses).toEqual({ import: 'done' });
    expect(target.holds('site/worker', worker)).toBe(true);
  });

  test.each(['./as-folder', 'compressed.tgz'])('goes through %s into an archive', async (bundle) => {
    await ok('export', { from: first, to: bundle });
    const { outputs } = await project.ok(`import ${bundle} ${bundle}-site.ctf --public-key acme.pub`);
    await verify(outputs.ref);
  });

  test('is written again only if it was touched, or something was attached to an image', async () => {
    const run = async () => (await step(project, 'export', { from: second, to: 'cached.tar' })).status;
    expect([await run(), await run()]).toEqual(['done', 'cached']);
    fs.truncateSync(project.path('cached.tar'), 100);
    expect(await run()).toBe('done');
    const attestation = referrer(nextApp);
    source.seed('renamed', attestation);
    await run();
    expect(holds('cached.tar', attestation.blobs[1])).toBe(1);
  });

  test('with the wrong key, nothing is exported and nothing is imported', async () => {
    const target = await site();
    expect((await project.run(`export ${first} refused.tar --public-key other.pub`)).error.code).toBe(
      'SIGNATURE_INVALID',
    );
    expect(project.exists('refused.tar')).toBe(false);
    expect((await project.run(`import one.tar ${target.to} --public-key other.pub`)).error.code).toBe(
      'SIGNATURE_INVALID',
    );
    expect(target.writes).toEqual([]);
  });
});

describe('a delta', () => {
  let target, delta;
  beforeAll(async () => {
    target = await site();
    await project.ok(`import one.tar ${target.to} --receipt held.yaml`);
    delta = (await project.ok(`export ${second} two.tar --since held.yaml`)).outputs;
  });

  test('holds little more than the new bytes', () => {
    expect([holds('two.tar', base), holds('two.tar', newLayer)]).toEqual([0, 1]);
    expect(delta.bytes).toBeLessThan(1.05 * newLayer.length);
  });

  test('is the same by the receipt of either side and by the earlier bundle, and has the same blobs by the registry', async () => {
    const blobsOf = (tar) => entriesOf(project.bytes(tar)).map(({ name }) => name);
    for (const since of ['sent.json', 'one.tar']) {
      await ok('export', { from: second, to: 'same.tar', since });
      expect(sha256(project.bytes('same.tar'))).toBe(sha256(project.bytes('two.tar')));
    }
    await ok('export', { from: second, to: 'same.tar', since: target.to });
    expect(blobsOf('same.tar')).toEqual(blobsOf('two.tar'));
  });

  test('can be shown and verified, but says what it cannot give', async () => {
    expect((await project.descriptors('two.tar')).map(({ component }) => component.name).sort()).toEqual([
      'acme.org/library',
      SHOP,
    ]);
    expect((await project.ok('verify two.tar --public-key acme.pub')).stderr).toMatch(/warning.*this is a delta/);
    expect((await step(project, 'transfer', { from: 'two.tar', to: './copy.ctf' })).error.message).toMatch(
      /is a delta, and leaves out blob .* one\.tar/,
    );
    expect((await step(project, 'transfer', { from: first, to: 'two.tar' })).error.message).toMatch(
      /two.tar is a delta, which only "export" writes/,
    );
  });

  test('without its base is refused with the name of that bundle, and taken together with it', async () => {
    const empty = await site();
    const { error } = await project.run(`import two.tar ${empty.to}`);
    expect(error.code).toBe('NOT_FOUND');
    expect(error.message).toMatch(
      /blobs of acme.org\/shop:1.0.0, which came with the bundle one\.tar \([0-9a-f]{12}\)/,
    );
    expect(empty.writes).toEqual([]);
    await project.ok(`import --from two.tar --from one.tar --to ${empty.to} --public-key acme.pub`);
    expect(empty.holds('site/renamed', nextApp)).toBe(true);
  });

  test('mounts what it leaves out, adds to the receipt, and then nothing is new', async () => {
    const before = target.traffic.uploaded;
    const { outputs } = await project.ok(`import two.tar ${target.to} --public-key acme.pub --receipt held.yaml`);
    expect(target.holds('site/renamed', nextApp)).toBe(true);
    expect(target.traffic.uploaded - before).toBeLessThan(1.05 * newLayer.length);
    await verify(outputs.ref);
    expect(project.read('held.yaml').match(/(?<=bundle: "?)\w\S+/g)).toEqual(['one.tar', 'one.tar', 'two.tar']);
    expect(project.read('held.yaml').split(sha256(base))).toHaveLength(2);

    const kept = sha256(project.bytes('two.tar'));
    for (const since of ['held.yaml', target.to]) {
      expect(await ok('export', { from: './build.ctf', to: 'two.tar', since })).toEqual({ empty: true, bytes: 0 });
    }
    expect(sha256(project.bytes('two.tar'))).toBe(kept);
  });

  test('brings a new signature of a part, with the root that vouches for it and no other content', async () => {
    await ok('sign', { from: './build.ctf//acme.org/library:1.0.0', key: 'other.key', signature: 'audit' });
    await ok('export', { from: second, to: 'three.tar', since: 'held.yaml' });
    expect(holds('three.tar', newLayer)).toBe(0);
    await project.ok(`import three.tar ${target.to} --public-key acme.pub --receipt held.yaml`);
    await verify(`${target.to}//acme.org/library:1.0.0`, 'other.pub');
  });

  test('is not called for by a signature that only the far side has, but by one that it lacks', async () => {
    await ok('sign', { from: `${target.to}//${SHOP}:2.0.0`, key: 'other.key', signature: 'site' });
    const isEmpty = async () => (await ok('export', { from: second, to: 'four.tar', since: target.to })).empty;
    expect(await isEmpty()).toBe(true);
    await ok('sign', { from: second, key: 'other.key', signature: 'late' });
    expect(await isEmpty()).toBe(false);
    await ok('import', { from: 'four.tar', to: target.to });
    expect(await isEmpty()).toBe(true);
  });

  test('a version that was deleted on the far side leaves the receipt', async () => {
    target.repository(`site/component-descriptors/${SHOP}`).tags.delete('1.0.0');
    const { stderr } = await project.ok(`import three.tar ${target.to} --receipt held.yaml`);
    expect(stderr).toMatch(/does not hold acme.org\/shop:1.0.0, so it is struck/);
    expect(project.read('held.yaml')).not.toContain(sha256(app.layers[1]));
  });
});

test('on a one-way link one file is both "since" and "receipt", and artifact sets arrive as images', async () => {
  const [target, options] = [
    await site(),
    { to: './link', since: 'link.json', receipt: 'link.json', 'embed-as': 'artifactSet' },
  ];
  for (const ref of [first, second]) {
    const flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]);
    const { stderr } = await project.ok(['export', ref, ...flags]);
    expect(stderr.includes('replaces the earlier link')).toBe(ref === second);
    await ok('import', { from: './link', to: target.to, 'public-key': 'acme.pub' });
  }
  expect([target.holds('site/renamed', nextApp), target.holds('site/app', sbom)]).toEqual([true, true]);

  const steps = {
    export: { uses: 'export', with: { from: second, ...options } },
    ship: {
      if: '${{ !steps.export.outputs.empty }}',
      run: 'exit 1',
      env: { BUNDLE: '${{ steps.export.outputs.path }}' },
    },
  };
  expect((await project.write({ 'weekly.yaml': { steps } }).ok('run weekly.yaml')).statuses).toEqual({
    export: 'done',
    ship: 'skipped',
  });
});

test.each(['./weekly.tar', './weekly'])(
  'replacing %s is warned of while it is still there, even if the next bundle shares nothing with it',
  async (to) => {
    const site = new Project(constructorOf(...['a', 'b', 'c'].map((name) => component(`app-${name}`))));
    await succeeded(site, 'pack', { to: './build.ctf' });
    const warningsOf = async (name, flags = '') => {
      const command = `export ./build.ctf//acme.org/app-${name} ${to} --since ./sent.json --receipt ./sent.json`;
      return (await site.ok(command + flags)).stderr.match(/warning.*/g) ?? [];
    };
    const warning = [expect.stringContaining(`replaces the earlier ${to.slice(2)}, whose content counts as delivered`)];
    expect(await warningsOf('a')).toEqual([]);
    expect([await warningsOf('b', ' --plan'), await warningsOf('b')]).toEqual([warning, warning]);
    site.remove(to);
    expect(await warningsOf('c')).toEqual([]);
  },
);

test('export counts the same blobs as an import into an empty registry', async () => {
  const ref = await release(project, '0.0.1', { images: { app: source.seed('app:1', app) }, data: randomBytes(10) });
  const exported = await project.ok(`export ${ref} counted.tar`);
  const imported = await project.ok(`import counted.tar ${(await site()).to}`);
  const [, blobs] = /: (\d+ blobs) \(.*\) and \d+ manifests$/m.exec(exported.stderr);
  expect(imported.stderr).toContain(`copied: ${blobs} (`);
});

test('plan says what would be written, and writes nothing', async () => {
  const planned = {
    uses: 'export',
    with: {
      from: second,
      to: './planned.tar',
      since: './sent.json',
      'volume-size': '400kB',
      receipt: './planned.json',
    },
  };
  const { stdout } = await project.write({ 'ocm-pipeline.yaml': { steps: { planned } } }).cli('plan');
  expect(stdout).toMatch(/bundle planned.tar .* in 3 parts[^]*without \d+ blobs/);
  expect(project.files().filter((name) => name.includes('planned'))).toEqual([]);
});
