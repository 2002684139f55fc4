import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { entriesOf, flipBit, release, step, tarOfEntries } from '../support/bundles.js';
import { component, constructorOf, imageResource } from '../support/components.js';
import { image, sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const project = new Project().withKeys();
const data = randomBytes(3000);
const dataFile = `blobs/${sha256(data).replace(':', '.')}`;
let from, good, entries;

beforeAll(async () => {
  from = await release(project, '1.0.0', { data });
  await project.ok(`export ${from} good.tar`);
  good = project.bytes('good.tar');
  entries = entriesOf(good);
});

async function refusalOf(bytes) {
  project.write({ 'in/bad.tar': bytes });
  const { error } = await step(project, 'import', {
    from: './in/bad.tar',
    to: './site.ctf',
    receipt: './receipt.json',
  });
  expect([project.exists('site.ctf'), project.exists('receipt.json')]).toEqual([false, false]);
  return error.message;
}

describe('import refuses', () => {
  test('a flipped bit in a blob, by its name, through the command', async () => {
    project.write({ 'flipped.tar': good });
    flipBit(project.path('flipped.tar'), good.indexOf(data) + 100);
    const { code, error } = await project.run('import flipped.tar ./site.ctf');
    expect([code, error.code]).toEqual([1, 'DIGEST_MISMATCH']);
    expect(error.message).toContain(`${dataFile} in flipped.tar is damaged`);
    expect(project.exists('site.ctf')).toBe(false);
  });

  test('a flipped bit in any header, content or padding', async () => {
    const offsets = entries.flatMap(({ offset, content }) => [
      offset - 510,
      offset + (content.length >> 1),
      offset + content.length,
    ]);
    for (const offset of [...offsets, good.length - 600, good.length - 1]) {
      const bytes = Buffer.from(good);
      bytes[offset] ^= 1;
      expect(await refusalOf(bytes)).toContain('bad.tar');
    }
  });

  test('a bundle that is cut short anywhere', async () => {
    for (const size of [0, 100, good.length >> 1, good.length - 1])
      expect(await refusalOf(good.subarray(0, size))).toContain('bad.tar');
  });

  test('a bundle that ends between two entries, where a tar looks whole', async () => {
    for (const { offset } of entries.slice(1))
      expect(await refusalOf(good.subarray(0, offset - 512))).toContain('bad.tar is cut short');
  });

  test.each([
    [
      'a missing blob',
      () => entries.filter(({ name }) => name !== dataFile),
      `lacks blob ${sha256(data)} of acme.org/shop:1.0.0`,
    ],
    [
      'an entry that leads out',
      () => [...entries, { name: '../x', content: data }],
      'its entry "../x" leads out of its folder',
    ],
    [
      'a link',
      () => [...entries, { name: 'blobs/out', link: '../..' }, { name: 'blobs/out/x', content: data }],
      '"blobs/out" is a link',
    ],
    ['another kind of tar', () => [{ name: 'index.json', content: data }], 'bad.tar is not a bundle'],
  ])('%s, and writes nothing outside', async (_title, make, message) => {
    expect(await refusalOf(tarOfEntries(make()))).toContain(message);
    expect(project.files().filter((name) => /(^|\/)x$/.test(name))).toEqual([]);
  });

  test('a link in a folder', async () => {
    await step(project, 'export', { from, to: './folder' });
    fs.rmSync(project.path('folder', dataFile));
    fs.symlinkSync(project.path('data.bin'), project.path('folder', dataFile));
    expect((await step(project, 'import', { from: './folder', to: './site.ctf' })).error.message).toContain(
      `"${dataFile}" is a link`,
    );
  });

  test('a compression bomb, and leaves none of it on the disk', async () => {
    const member = gzipSync(Buffer.alloc(16 * 1024 * 1024));
    project.write({ 'bomb.tgz': Buffer.concat(Array(256).fill(member)) });
    const { error } = await project.run('import bomb.tgz ./site.ctf');
    expect(error).toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringMatching(/bomb.tgz unpacks to more than/),
    });
    expect(project.files().filter((name) => fs.statSync(project.path(name)).size > 10_000_000)).toEqual([]);
  });
});

test('import takes a bundle that was unpacked and packed again', async () => {
  project.write({ 'repacked.tar': Buffer.concat([tarOfEntries(entries.toReversed()), Buffer.alloc(4096)]) });
  expect(
    (await step(project, 'import', { from: './repacked.tar', to: './repacked.ctf', 'public-key': 'acme.pub' })).status,
  ).toBe('done');
});

test('import takes an ordinary archive, and warns of what is not in it without contacting that', async () => {
  const source = await TestRegistry.start();
  const other = new Project(
    constructorOf(component('app', { resources: [imageResource('app', source.seed('app:1', image()))] })),
  );
  await other.ok('pack component-constructor.yaml --to app.tar');
  source.requests.length = 0;
  expect((await other.ok('import app.tar ./site.ctf')).stderr).toMatch(
    /warning.*resource "?app.* is not in the bundle/,
  );
  expect(source.requests).toEqual([]);
});

test('export of damaged content names it, and keeps the earlier bundle', async () => {
  fs.cpSync(project.path('build.ctf'), project.path('damaged.ctf'), { recursive: true });
  flipBit(project.path('damaged.ctf', dataFile), 7);
  project.write({ 'out/kept.tar': good });
  const { error } = await step(project, 'export', {
    from: './damaged.ctf',
    to: './out/kept.tar',
    receipt: './out/receipt.json',
  });
  expect(error.message).toMatch(new RegExp(`blob ${sha256(data)} in .*damaged.ctf.* is damaged`));
  expect([fs.readdirSync(project.path('out')), project.bytes('out/kept.tar').equals(good)]).toEqual([
    ['kept.tar'],
    true,
  ]);
});

describe('mistakes are named with their cure', () => {
  beforeAll(async () => {
    await step(project, 'transfer', { from, to: './mine.tar' });
    await step(project, 'transfer', { from, to: './mine.ctf' });
    project.write({
      'package.json': '{"name": "shop"}',
      'empty.json': '',
      'future.json': '{"kind": "ocm-pipeline/receipt", "schemaVersion": 2}',
      'edited.yaml':
        'kind: ocm-pipeline/receipt\nschemaVersion: 1\nversions:\n  - {name: a, version: 1.10, state: x, blobs: []}\n',
    });
  });

  test.each([
    ['export', { to: 'http://127.0.0.1:1/ocm' }, /is a registry.*use "transfer"/],
    ['export', { to: './build.ctf' }, /both the source and the target/],
    ['export', { to: './mine.tar' }, /mine.tar holds an archive that "export" did not write/],
    ['export', { to: './mine.ctf' }, /mine.ctf holds an archive that "export" did not write/],
    ['export', { to: './x.tgz', 'volume-size': '1MB' }, /End the name in .tar/],
    ['export', { 'volume-size': 'large' }, /such as 4GB or 700MiB/],
    ['export', { 'volume-size': 4 }, /at least 1kB/],
    ['export', { since: './absent.json' }, /there is no receipt at .*absent.json/],
    ['export', { since: './absent' }, /there is no receipt or archive at/],
    ['export', { since: './empty.json' }, /empty.json is empty/],
    ['export', { since: './package.json' }, /package.json is not a receipt/],
    ['export', { since: './future.json' }, /future.json:1:\d+: .*version 1 only/],
    ['export', { since: './edited.yaml' }, /edited.yaml:4:\d+: .*state" must be a digest/],
    ['export', { receipt: './package.json' }, /package.json is not a receipt/],
    ['export', { receipt: 's3://bucket/r.json' }, /must be a file on this machine/],
    ['export', { since: 's3://bucket/r.json' }, /must be a file on this machine/],
    ['export', { to: 'artifact://bundle' }, /only .* the GitHub action/i],
    ['import', { from: 'http://127.0.0.1:1/ocm' }, /is a registry, but "import" takes a bundle/],
    ['import', { from: './absent.tar' }, /there is no bundle at .*absent.tar/],
    ['import', { from: './good.tar', receipt: './package.json' }, /package.json is not a receipt/],
  ])('%s %j', async (kind, options, message) => {
    const { error } = await step(project, kind, { from, to: './x.tar', ...options }).catch((error) => ({ error }));
    expect(error.message).toMatch(message);
    expect([project.exists('x.tar'), project.read('package.json')]).toEqual([false, '{"name": "shop"}']);
  });
});

test("a bucket's name is checked before the run, but not this machine's settings for it", async () => {
  const validate = (to) => {
    const steps = { ship: { if: 'env.SHIP', uses: 'export', with: { from: './build.ctf', to, 'volume-size': '1GB' } } };
    return new Project({ 'ocm-pipeline.yaml': { steps } }).run('validate', {
      env: { AWS_ENDPOINT_URL: '127.0.0.1:9' },
    });
  };
  expect((await validate('s3://bucket/shop.tar')).code).toBe(0);
  expect((await validate('s3://bucket/shop.tgz')).error.message).toContain('s3://bucket/shop.tgz would be compressed');
});
