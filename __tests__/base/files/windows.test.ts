// What virus scanners, open files and kills do to changes on disk.
import { expect, test } from '@jest/globals';
import { component, constructorOf, textResource } from '../../support/components.js';
import { Project } from '../../support/project.js';
import { withWindowsFaults } from '../../support/systems.js';

const shop = (files) =>
  new Project({
    ...constructorOf(component('shop', { version: '${VERSION}', resources: [textResource('notes', '${VERSION}')] })),
    ...files,
  });
const pack = (version, to = 'shop.tar') => `pack --values VERSION=${version} --to ${to}`;
const hidden = (project) => project.files().filter((name) => /\.tmp-|\.replaced|\.lock/.test(name));
const versionsIn = async (project, from) => (await project.descriptors(from)).map(({ component }) => component.version);

test.each([
  ['a scanner holds every file for a while', { scanned: 4, open: 'shop\\.tar$' }, true],
  ['no clean-up succeeds', { undeletable: 'locks.*owner-|tar.lock|tmp-|blobs', unmovable: 'archives.[\\w-]+$' }, false],
])('a release succeeds when %s', async (_, faults, isTidy) => {
  const steps = {
    build: { uses: 'pack', with: { values: { VERSION: '${{ vars.version }}' } } },
    store: { uses: 'transfer', with: { from: '${{ steps.build.outputs.ref }}', to: './shop.tar' } },
  };
  const project = shop({ 'ocm-pipeline.yaml': { vars: { version: null }, steps } });
  // The fourth is the first to drop an earlier archive.
  const versions = ['1.0.0', '2.0.0', '3.0.0', '4.0.0'];
  for (const version of versions)
    await project.ok(`run --var version=${version}`, version === '4.0.0' ? withWindowsFaults(faults) : {});
  expect(await versionsIn(project, 'shop.tar')).toEqual(versions);
  expect(hidden(project).length === 0).toBe(isTidy);
});

test('an archive that another program does not let go is named, and stays as it was', async () => {
  const project = shop();
  await project.ok(pack('1.0.0'));
  const before = project.bytes('shop.tar');
  const { error } = await project.run(pack('2.0.0'), withWindowsFaults({ open: 'tar$', unmovable: 'tar$' }));
  expect(error.message).toContain('is held open by another program');
  expect([project.bytes('shop.tar'), hidden(project)]).toEqual([before, []]);
});

const killedInSwap = (open) => withWindowsFaults({ open, killAfter: '\\.replaced$' });

test.each([
  ['shop.tar', 'shop.tar'],
  ['shop.ctf', 'shop.ctf/artifact-index.json'],
])('%s is recovered after a kill between the two renames', async (to, file) => {
  const project = shop();
  await project.ok(pack('1.0.0', to));
  await project.cli(pack('2.0.0', to), killedInSwap('tar$|index.json$'));
  expect(project.exists(file)).toBe(false);
  await project.ok(pack('3.0.0', to), withWindowsFaults({}));
  expect([await versionsIn(project, to), hidden(project)]).toEqual([['1.0.0', '3.0.0'], []]);
});

test('a receipt is recovered as well, and what was moved aside never outlives its successor', async () => {
  const project = shop();
  const send = (version) => `export shop.tar//acme.org/shop:${version} --to out.tar --receipt receipt.json`;
  const listed = () => JSON.parse(project.read('receipt.json')).versions.map(({ version }) => version);
  for (const command of [pack('1.0.0'), pack('2.0.0'), send('1.0.0')]) await project.ok(command);
  await project.cli(send('2.0.0'), killedInSwap('receipt.json$'));
  expect(project.exists('receipt.json')).toBe(false);
  // As a kill after the second rename leaves it.
  project.write({ '.out.tar.replaced': 'outdated' });
  await project.ok(send('2.0.0'), withWindowsFaults({}));
  expect([listed(), hidden(project)]).toEqual([['1.0.0', '2.0.0'], []]);
});
