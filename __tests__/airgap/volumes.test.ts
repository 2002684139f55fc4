import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { SHOP, flipBit, release, step, versionsIn } from '../support/bundles.js';
import { sha256 } from '../support/images.js';
import { Project } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const project = new Project().withKeys();
const parts = (count, stem = 'b.tar') =>
  Array.from({ length: count }, (_, index) => `${stem}.${String(index + 1).padStart(3, '0')}`);
let from, outputs;

beforeAll(async () => {
  from = await release(project, '1.0.0', { data: randomBytes(330_000) });
  await project.ok(`export ${from} whole.tar`);
  ({ outputs } = await project.ok(`export ${from} ./out/b.tar --volume-size 100kB`));
});

test('no part exceeds the size, even with a larger blob, and together they are the whole bundle', () => {
  expect(project.files('out')).toEqual([...parts(4), 'b.tar.sha256']);
  const contents = parts(4).map((name) => project.bytes(`out/${name}`));
  expect(Math.max(...contents.map(({ length }) => length))).toBe(100_000);
  expect(sha256(Buffer.concat(contents))).toBe(sha256(project.bytes('whole.tar')));
  expect(outputs.path).toBe(project.path('out/b.tar.sha256'));
  expect(project.read(outputs.path).split('\n').slice(1, -1)).toEqual(
    parts(4).map((name, index) => `${sha256(contents[index]).slice(7)}  ${name}`),
  );
});

test('the parts are imported, shown and verified where they lie', async () => {
  const imported = await project.ok('import ./b.tar.sha256 ../site.ctf --public-key ../acme.pub', { cwd: 'out' });
  await project.ok(`verify ${imported.outputs.ref} --public-key acme.pub`);
  for (const name of ['./out', './out/b.tar', './out/b.tar.sha256', './out/b.tar.002']) {
    expect((await step(project, 'verify', { from: name, 'public-key': 'acme.pub' })).outputs).toMatchObject({
      name: SHOP,
    });
  }
  expect(await project.descriptors('./out/b.tar')).toHaveLength(2);
});

test('a re-run leaves no stale parts, and touches no other file', async () => {
  const others = ['b.tar.2031', 'notes.txt'];
  project.write(Object.fromEntries(others.map((name) => [`again/${name}`, 'mine'])));
  for (const [size, files] of [
    ['50kB', [...parts(7), 'b.tar.sha256']],
    ['200KiB', [...parts(2), 'b.tar.sha256']],
    [undefined, ['b.tar']],
    ['1GB', [...parts(1), 'b.tar.sha256']],
  ]) {
    expect(
      (await step(project, 'export', { from, to: './again/b.tar', ...(size && { 'volume-size': size }) })).error,
    ).toBeUndefined();
    expect(project.files('again')).toEqual([...files, ...others].sort());
  }
});

test('in a folder, volumes and a CTF replace each other', async () => {
  project.write({ 'drive/notes.txt': 'mine' });
  await step(project, 'export', { from, to: './drive' });
  await step(project, 'export', { from, to: './drive', 'volume-size': '200kB' });
  expect(fs.readdirSync(project.path('drive')).sort()).toEqual([
    ...parts(2, 'bundle.tar'),
    'bundle.tar.sha256',
    'notes.txt',
  ]);
  await step(project, 'export', { from: './build.ctf//acme.org/library:1.0.0', to: './drive' });
  expect(fs.readdirSync(project.path('drive')).sort()).toEqual([
    'artifact-index.json',
    'blobs',
    'bundle.json',
    'notes.txt',
  ]);
});

test('an index that Windows has saved is read', async () => {
  fs.cpSync(project.path('out'), project.path('windows'), { recursive: true });
  project.write({ 'windows/b.tar.sha256': `\uFEFF${project.read('out/b.tar.sha256').replaceAll('\n', '\r\n')}` });
  expect((await step(project, 'import', { from: './windows', to: './windows.ctf' })).status).toBe('done');
});

describe('a spoiled set is refused by name, and the target gains nothing', () => {
  const swap = (a, b) => [fs.renameSync(a, `${a}~`), fs.renameSync(b, a), fs.renameSync(`${a}~`, b)];
  const edit = (file, change) => fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));
  let count = 0;

  test.each([
    ['a flipped bit', (at) => flipBit(at('002'), 5000), /b.tar.002 is damaged/],
    ['a flipped bit in a tar header', (at) => flipBit(at('001'), 3), /b.tar.001 is damaged/],
    [
      'two damaged parts',
      (at) => ['002', '004'].map((part) => flipBit(at(part), 9)),
      /002 is damaged.*\n.*004 is damaged/,
    ],
    ['a truncated part', (at) => fs.truncateSync(at('003'), 99_999), /b.tar.003 is cut short/],
    ['a missing part', (at) => fs.rmSync(at('002')), /b.tar.002 is missing/],
    ['a missing last part', (at) => fs.rmSync(at('004')), /b.tar.004 is missing/],
    ['swapped parts', (at) => swap(at('002'), at('003')), /002 was swapped: it holds what belongs in b.tar.003/],
    ['a swapped first part', (at) => swap(at('001'), at('002')), /001 was swapped.*\n.*002 was swapped/],
    ['a swapped last part', (at) => swap(at('003'), at('004')), /003 is cut short or was swapped.*\n.*004 is too long/],
    ['a missing index', (at) => fs.rmSync(at('sha256')), /their index .*b.tar.sha256 is missing/],
    [
      'a truncated index',
      (at) => edit(at('sha256'), (text) => text.replace(/.*\n$/, '')),
      /b.tar.sha256 is damaged: it lists 3 of 4/,
    ],
    [
      'an index of a later version',
      (at) => edit(at('sha256'), (text) => text.replace('v1', 'v2')),
      /b.tar.sha256 was written by a newer/,
    ],
    [
      'an index that leads out of its folder',
      (at) => edit(at('sha256'), (text) => text.replace('b.tar.002', '../out/b.tar.002')),
      /\.\.\/out\/b.tar.002" is not a checksum and the plain name/,
    ],
    [
      'a part that is a link',
      (at) => [fs.rmSync(at('002')), fs.symlinkSync('../out/b.tar.002', at('002'))],
      /"b.tar.002" is a link/,
    ],
  ])('%s', async (_title, spoil, message) => {
    const [folder, target] = [`./spoiled-${count++}`, await TestRegistry.start()];
    fs.cpSync(project.path('out'), project.path(folder), { recursive: true });
    spoil((ending) => project.path(folder, `b.tar.${ending}`));
    const { error } = await step(project, 'import', {
      from: `${folder}/b.tar`,
      to: target.url,
      'public-key': 'acme.pub',
    });
    expect(error.message).toMatch(message);
    expect([versionsIn(target), target.writes]).toEqual([[], []]);
  });
});
