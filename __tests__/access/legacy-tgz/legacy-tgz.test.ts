// That the bytes are the legacy CLI's is shown in interop/access. Here: that they are valid, and never change.
import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { legacyGzip } from '../../../src/access/legacy-tgz/gzip.js';
import { legacyTgz } from '../../../src/access/legacy-tgz/tar.js';
import { untar } from '../../support/packing.js';
import { hex } from '../../support/web.js';

const noise = (outputLength) => createHash('shake256', { outputLength }).update('seed').digest();

// Each digest is that of Go 1.26's compress/gzip at its default level, given the input in one write.
test.each([
  ['nothing', Buffer.alloc(0), '30e6fa98fb48c2b1'],
  ['a short text', Buffer.from('to be or not to be, to be or not'), '700a37b4ba7ff260'],
  ['noise', noise(100_000), 'efaa77e44dabfd08'],
  ['one long run', Buffer.alloc(200_000), '854ec954cacb0257'],
  ['few symbols', noise(100_000).map((byte) => Math.clz32(byte)), '1b312ce5a35ea936'],
  ['repetitions at the full reach', Buffer.alloc(140_000, noise(32_768)), '04ad474e12d000e5'],
])('gzip of %s', async (_, input, digest) => {
  const output = await buffer(legacyGzip([input]));
  expect(hex(gunzipSync(output))).toBe(hex(input));
  expect(hex(output).slice(0, 16)).toBe(digest);
});

test('names and links of any length and script survive', async () => {
  const names = [
    'a'.repeat(100),
    'b'.repeat(101),
    `${'c'.repeat(155)}/d`,
    `${'e'.repeat(156)}/f`,
    'ü',
    `ü${'g'.repeat(89)}`,
  ];
  const entries = names.map((name) => ({
    type: 'symlink',
    name,
    mode: 0o777,
    target: name === 'ü' ? 'h'.repeat(200) : 'i',
  }));
  const read = untar(await buffer(legacyTgz(entries)));
  expect(Object.entries(read).map(([name, { linkpath }]) => [name, linkpath])).toEqual(
    entries.map(({ name, target }) => [name, target]),
  );
});
