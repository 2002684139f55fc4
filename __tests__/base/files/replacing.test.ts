// Whatever replaces a file writes through a link and keeps the mode, and nothing of the user's goes without a word.
import fs from 'node:fs';
import { beforeAll, expect, test } from '@jest/globals';
import { SHOP, entriesOf, release, step, succeeded, tarOfEntries } from '../../support/bundles.js';
import { component, constructorOf } from '../../support/components.js';
import { Project } from '../../support/project.js';
import { testOnUnix } from '../../support/systems.js';

const project = new Project({ 'template.txt': '${WORD}', 'tree/secret.txt': 'a', 'tree/linked.txt': 'b' }).withKeys();
const ok = (kind, options) => succeeded(project, kind, options);
const modeOf = (name) => (fs.statSync(project.path(name)).mode & 0o777).toString(8);
const isLink = (name) => fs.lstatSync(project.path(name)).isSymbolicLink();
const link = (name, target) => fs.symlinkSync(target, project.path(name));
const warningsOf = async (kind, options) => {
  const warnings = [];
  await succeeded(project, kind, options, {
    onEvent: ({ type, message }) => type === 'warning' && warnings.push(message),
  });
  return warnings;
};
const refs = [];

beforeAll(async () => {
  refs.push(await release(project, '1.0.0'), await release(project, '2.0.0'));
  const resources = [{ name: 'tree', type: 'directoryTree', input: { type: 'dir', path: 'tree' } }];
  project.write(constructorOf(component('hotfix', { resources })));
  await ok('pack', { to: './hotfix.ctf' });
});

testOnUnix.each([
  ['transfer', 'tar', (to, round) => ({ from: refs[round], to })],
  ['export', 'tgz', (to, round) => ({ from: refs[round], to })],
  ['import', 'json', (receipt, round) => ({ from: refs[round], to: './site.ctf', receipt })],
  ['download', 'bin', (to, round) => ({ from: refs[round], resource: 'data', to })],
  ['render', 'txt', (to, round) => ({ file: 'template.txt', values: { WORD: `${round}` }, to })],
])('%s writes through a link, also to a file that is yet to be, and keeps the mode', async (kind, ending, options) => {
  const [named, real] = [`./${kind}.${ending}`, `${kind}/real.${ending}`];
  link(named, real);
  await ok(kind, options(named, 0));
  const first = project.bytes(real);
  fs.chmodSync(project.path(real), 0o660);
  await ok(kind, options(named, 1));
  expect([isLink(named), modeOf(real), project.bytes(real).equals(first)]).toEqual([true, '660', false]);
  expect(fs.readdirSync(project.path(kind))).toEqual([`real.${ending}`]);
});

testOnUnix(
  'the parts of a bundle lie behind its link, and are as private as the bundle that they replace',
  async () => {
    await ok('export', { from: refs[0], to: './drive/shop.tar' });
    fs.chmodSync(project.path('drive/shop.tar'), 0o600);
    link('latest.tar', 'drive/shop.tar');
    await ok('export', { from: refs[1], to: './latest.tar', 'volume-size': '8kB' });
    expect(project.files('drive')).toContain('shop.tar.002');
    expect(new Set(project.files('drive').map((name) => modeOf(`drive/${name}`)))).toEqual(new Set(['600']));
    expect((await ok('import', { from: './latest.tar', to: './parts.ctf' })).version).toBe('2.0.0');
  },
);

test.each([
  ['export', {}, /both the source and the target/],
  ['download', { resource: 'data' }, /which it is read from/],
])('%s does not replace its source through a link', async (kind, options, message) => {
  await ok('export', { from: './build.ctf', to: `./own-${kind}.tar` });
  link(`alias-${kind}.tar`, `own-${kind}.tar`);
  const places = { from: `./own-${kind}.tar//${SHOP}:1.0.0`, to: `./alias-${kind}.tar` };
  const { error } = await step(project, kind, { ...places, ...options }).catch((error) => ({ error }));
  expect(error.message).toMatch(message);
});

testOnUnix(
  'a tree keeps the modes of the files that it replaces, and names a link that it does not follow',
  async () => {
    project.write({ 'out/secret.txt': 'old', 'elsewhere.txt': 'mine' });
    fs.chmodSync(project.path('out/secret.txt'), 0o600);
    link('out/linked.txt', '../elsewhere.txt');
    const options = { from: './hotfix.ctf', resource: 'tree', to: './out', 'download-handlers': true };
    expect(await warningsOf('download', options)).toEqual([expect.stringMatching(/link .*linked.txt is replaced/)]);
    expect([project.read('out/secret.txt'), modeOf('out/secret.txt'), project.read('elsewhere.txt')]).toEqual([
      'a',
      '600',
      'mine',
    ]);
  },
);

test('adding to a tar keeps the other files in it', async () => {
  await ok('transfer', { from: refs[0], to: './noted.tar' });
  const note = { name: 'docs/README', content: Buffer.from('mine') };
  project.write({ 'noted.tar': tarOfEntries([...entriesOf(project.bytes('noted.tar')), note]) });
  await ok('transfer', { from: refs[1], to: './noted.tar' });
  expect(entriesOf(project.bytes('noted.tar'))).toContainEqual(expect.objectContaining(note));
});

test.each([
  ['a version', 'pack', (to) => ({ to }), {}],
  ['a signature', 'sign', (from) => ({ from, key: 'acme.key', signature: 'audit' }), { 'volume-size': '1MB' }],
])('export refuses a folder that has gained %s', async (_what, kind, change, more) => {
  const to = `./gained-${kind}`;
  await ok('export', { from: refs[0], to });
  await ok(kind, change(to));
  const before = project.files(to);
  expect((await step(project, 'export', { from: refs[1], to, ...more })).error.message).toMatch(/added to or signed/);
  expect(project.files(to)).toEqual(before);
  expect((await ok('get', { from: `${to}//${SHOP}` })).version).toBe('1.0.0');
});

test('export mends a folder whose index is damaged, but leaves the parts of an archive that it did not write', async () => {
  await ok('export', { from: refs[0], to: './damaged' });
  project.write({ 'damaged/artifact-index.json': '{' });
  await ok('export', { from: refs[1], to: './damaged' });
  await ok('verify', { from: './damaged', 'public-key': 'acme.pub' });

  await ok('transfer', { from: refs[0], to: './split.tar' });
  fs.renameSync(project.path('split.tar'), project.path('split.tar.001'));
  const { error } = await step(project, 'export', { from: refs[1], to: './split.tar' });
  expect(error.message).toMatch(/split.tar.001 holds an archive that "export" did not write/);
});
