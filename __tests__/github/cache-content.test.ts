import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { admit, selectContent } from '../../src/github/cache-content.js';
import { sha256 } from '../support/images.js';
import { Project } from '../support/project.js';

const record = JSON.stringify({ format: 1, step: 'a', fingerprint: 'f', inputs: {}, outputs: {}, pins: {} });
const recordFile = (digit) => `steps/${digit.repeat(32)}.json`;
const blobFile = (content) => `blobs/${sha256(content).replace(':', '.')}`;
const sound = { [recordFile('a')]: record, [blobFile('layer')]: 'layer' };
const strays = { 'acme.key': 'key', 'steps/acme.key': 'key', 'archives/a/index.json': '{}', 'uploads/a': 'address' };

test('only records and blobs leave the state folder, and blobs only on request', async () => {
  const state = new Project({ ...sound, ...strays });
  fs.symlinkSync(state.path('acme.key'), state.path(recordFile('b')));
  expect((await selectContent(state.dir, 'journal')).files).toEqual([recordFile('a')]);
  expect((await selectContent(state.dir, 'blobs')).files).toEqual(Object.keys(sound));
});

test('beyond its share of the cache, the oldest files are left out', async () => {
  const state = new Project({ [blobFile('old')]: '', [blobFile('new')]: '' });
  for (const name of ['old', 'new']) fs.truncateSync(state.path(blobFile(name)), 1.5 * 1024 ** 3);
  fs.utimesSync(state.path(blobFile('old')), 1000, 1000);
  expect((await selectContent(state.dir, 'blobs')).files).toEqual([blobFile('new')]);
});

test('only sound records and blobs enter it', async () => {
  const restored = new Project({
    ...sound,
    ...strays,
    [recordFile('c')]: record.slice(1),
    [blobFile('other')]: 'changed',
  });
  fs.symlinkSync(restored.path(recordFile('a')), restored.path(recordFile('b')));
  const state = new Project();
  expect(await admit(restored.dir, state.dir, 'blobs')).toEqual({ admitted: 2, refused: 2 });
  expect(state.files()).toEqual(Object.keys(sound).sort());
});
