import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Header } from 'tar/header';
import { collect, rechunk, streamOf } from '../../../src/base/streams/bytes.js';
import { gunzip, gzip } from '../../../src/base/streams/gzip.js';
import { inMemory, listTar } from '../../../src/base/tar/reader.js';
import { tarFile, tarHeader, writeTar } from '../../../src/base/tar/writer.js';
import { sha256 } from '../../support/images.js';

const bytesOf = (stream) => collect(stream, Infinity, 'it');
const list = (bytes) => listTar(inMemory(bytes), 'it');

test('any names and contents come back as they went in', async () => {
  const segment = fc
    .oneof(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 60, size: 'max' }), fc.nat().map(String))
    .filter((text) => !/[/\\\0]|^\.\.?$/.test(text));
  const file = fc.tuple(
    fc.array(segment, { minLength: 1, maxLength: 5 }).map((parts) => parts.join('/')),
    fc.uint8Array({ maxLength: 1200, size: 'max' }),
  );
  const property = fc.asyncProperty(fc.array(file, { maxLength: 4 }), async (files) => {
    const members = await list(await bytesOf(writeTar(files.map(([name, content]) => tarFile(name, content)))));
    const back = await Promise.all(members.map(async (member) => [member.name, sha256(await bytesOf(member.open()))]));
    expect(back).toEqual(files.map(([name, content]) => [name, sha256(content)]));
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a member above 8 GiB is listed without being read', async () => {
  const size = 10 * 2 ** 30;
  const head = tarHeader({ type: 'file', name: 'disk.img', size });
  const read = (start, end) => streamOf(start < head.length ? head.subarray(start, end) : Buffer.alloc(end - start));
  expect(await listTar({ size: head.length + size + 1024, read }, 'it')).toMatchObject([{ name: 'disk.img', size }]);
});

test('damage and names that lead outside are refused', async () => {
  const whole = await bytesOf(writeTar([tarFile('a.txt', 'x'.repeat(600))]));
  await expect(list(whole.subarray(0, 700))).rejects.toThrow('it ends inside a.txt');
  await expect(list(Buffer.concat([Buffer.from('!'), whole.subarray(1)]))).rejects.toThrow('no valid header at byte 0');
  const escaping = Buffer.alloc(1536);
  new Header({ path: 'a/../../x', type: 'File', size: 0 }).encode(escaping, 0);
  await expect(list(escaping)).rejects.toThrow('leads out of its folder');
});

test('gzip gives the same bytes however its input is cut, and on every machine', async () => {
  const content = Buffer.from(Array.from({ length: 30_000 }, (_unused, n) => `line ${n * n}\n`).join(''));
  const [whole, cut] = await Promise.all(
    [streamOf(content), rechunk(streamOf(content), 777)].map((stream) => bytesOf(gzip(stream))),
  );
  expect(gunzipSync(whole).equals(content)).toBe(true);
  // Pinned: a library update that changes this changes the digest of every compressed resource.
  expect([sha256(whole), sha256(cut)]).toEqual(
    Array(2).fill('sha256:44504cd3c66021e13a81297395718c1fce1c8529a37f6b9bdfb3bf3e645908cd'),
  );
});

test('gunzip names a stream that is cut short', async () => {
  await expect(bytesOf(gunzip(streamOf(gzipSync('some text').subarray(0, 15)), 'a.tgz'))).rejects.toThrow(
    'a.tgz is damaged or cut short',
  );
});
