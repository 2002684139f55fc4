import fs from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { smallBlob } from '../../src/access/content/content.js';
import { PipelineError } from '../../src/base/errors.js';
import { writeFileAtomically } from '../../src/base/files/files.js';
import { readTree } from '../../src/download/tree.js';
import { writeTree } from '../../src/download/write-tree.js';
import { linkTo, tarOf } from '../support/archives.js';
import { temporaryFolder } from '../support/project.js';

const scratch = temporaryFolder();
const closers = [];
afterAll(() => Promise.all(closers.map((close) => close())));

let spooled = 0;
const warnings = [];
const task = {
  signal: new AbortController().signal,
  progress() {},
  warn: (message) => warnings.push(message),
  async spool(stream) {
    const file = path.join(scratch, String(spooled++));
    await writeFileAtomically(file, stream);
    return file;
  },
  async lease({ open, close }) {
    const value = await open();
    closers.push(() => close(value));
    return value;
  },
};

async function unpack(entries, options) {
  const parent = temporaryFolder();
  const folder = path.join(parent, 'out');
  const written = readTree(task, [smallBlob(tarOf(entries))], options).then((tree) => writeTree(tree, folder, task));
  return { parent, folder, error: await written.catch((error) => error) };
}

test.each([
  ['a name that climbs', { 'a/../../x': '' }, /leads out of its folder/],
  ['a name that climbs with backslashes', { '..\\x': '' }, /leads out of its folder/],
  ['an absolute link', { x: linkTo('/etc/passwd') }, /outside its folder/],
  ['a link to a drive', { x: linkTo('C:/Windows') }, /outside its folder/],
  ['a link that climbs', { 'a/x': linkTo('../../y') }, /outside its folder/],
  ['a file below a link', { a: linkTo('b'), 'a/x': '' }, /below a link or a file/],
  ['a file below a file', { a: '', 'a/x': '' }, /below a link or a file/],
  ['a hard link to outside', { x: { type: 'Link', linkpath: '../y' } }, /hard link/],
])('%s is refused', async (_what, entries, message) => {
  const { parent, error } = await unpack(entries);
  expect(error.message).toMatch(message);
  expect(fs.readdirSync(parent)).toEqual([]);
});

test('a link is judged where it ends up once a chart has lost its top folder', async () => {
  const { error } = await unpack({ 'shop/x': linkTo('../y') }, { withoutTopFolder: true });
  expect(error.message).toMatch(/outside its folder/);
});

test('absolute names stay inside, hard links become copies, the last entry wins, and devices are left out', async () => {
  const { folder, error } = await unpack([
    ['/etc/motd', 'first'],
    ['./etc/motd', 'hello'],
    ['copy', { type: 'Link', linkpath: './etc/motd' }],
    ['pipe', { type: 'FIFO' }],
  ]);
  expect(error).toBeUndefined();
  expect(fs.readdirSync(folder, { recursive: true }).sort()).toEqual(['copy', 'etc', path.join('etc', 'motd')]);
  expect(fs.readFileSync(path.join(folder, 'copy'), 'utf8')).toBe('hello');
  expect(warnings).toEqual([expect.stringContaining('"pipe" is left out')]);
});

test('whatever an archive holds, nothing lands outside and no link leads there', async () => {
  const pathOf = (...segments) =>
    fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
  const entry = fc.tuple(
    pathOf('a', 'b', 'c'),
    fc.oneof(fc.constant('text'), pathOf('a', 'b', '..', '..', '.').map(linkTo)),
  );
  let links = 0;
  const staysInside = async (entries) => {
    const { parent, folder, error } = await unpack(entries);
    if (error) expect(error).toBeInstanceOf(PipelineError);
    expect(fs.readdirSync(parent)).toEqual(error ? [] : ['out']);
    for (const [name] of error ? [] : entries) {
      const file = path.join(folder, name);
      if (!fs.existsSync(file) || !fs.lstatSync(file).isSymbolicLink()) continue;
      links++;
      expect(`${fs.realpathSync.native(file)}/`.startsWith(`${folder}/`)).toBe(true);
    }
  };
  const throughALink = [
    ['a/b', linkTo('..')],
    ['c', linkTo('a/b/..')],
  ];
  await fc.assert(fc.asyncProperty(fc.array(entry, { maxLength: 4 }), staysInside), {
    seed: 7,
    numRuns: 200,
    examples: [[throughALink]],
  });
  expect(links).toBeGreaterThan(10);
});
