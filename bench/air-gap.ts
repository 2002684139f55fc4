// Export and import of a large release: npm run bench -- air-gap [GiB]. It needs room for four times that.
import { createCipheriv, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { component } from '../__tests__/support/components.js';
import { MiB, mebibytes, newFolder, ours, report, seconds, sideBySide, timed } from './support/measure.js';
import { withRegistry } from './support/registry.js';

const gibibytes = Number(process.argv[2] ?? 5);
const MEMORY_GOAL = 200 * MiB;
/** One large blob and many smaller ones, as shares of the whole. */
const SHARES = [0.5, ...Array(8).fill(0.05), ...Array(40).fill(0.0025)];

/** The yardstick: each blob is read once, hashed on the way, and written. With "flush" it waits for the disk. */
const HASH_AND_COPY = `
  import { createHash } from 'node:crypto';
  import fs from 'node:fs';
  import { pipeline } from 'node:stream/promises';
  const highWaterMark = 2 ** 20;
  await pipeline(async function* () {
    for (const name of fs.readdirSync('build.ctf/blobs')) {
      const hash = createHash('sha256');
      for await (const chunk of fs.createReadStream('build.ctf/blobs/' + name, { highWaterMark })) yield (hash.update(chunk), chunk);
      hash.digest();
    }
  }, fs.createWriteStream('out/copy', { highWaterMark, flush: process.argv[1] === 'flush' }));`;

const cwd = newFolder();
const inFolder = (name) => path.join(cwd, name);
const remove = (name) => fs.rmSync(inFolder(name), { recursive: true, force: true });

async function packRelease() {
  const [noise, zeros] = [createCipheriv('aes-128-ctr', randomBytes(16), randomBytes(16)), Buffer.alloc(MiB)];
  fs.mkdirSync(inFolder('files'));
  const resources = SHARES.map((share, index) => {
    for (let left = Math.round(share * gibibytes * 1024 * MiB); left > 0; left -= MiB) {
      fs.appendFileSync(inFolder(`files/${index}`), noise.update(zeros.subarray(0, left)));
    }
    return { name: `file-${index}`, type: 'blob', input: { type: 'file', path: `files/${index}` } };
  });
  fs.writeFileSync(inFolder('component-constructor.yaml'), JSON.stringify(component('app', { resources })));
  await ours('pack --to ./build.ctf', { cwd });
  remove('files');
}

const peaks = {};
async function run(title, line) {
  const result = await ours(`${line} --force`, { cwd });
  peaks[title] = Math.max(peaks[title] ?? 0, result.peakBytes);
  return result;
}

/** No contender pays for what the one before it left to be written. */
const afresh = (action) => async () => {
  remove('out');
  fs.mkdirSync(inFolder('out'));
  await timed('sync', ['-f', cwd]);
  return action();
};
const hashAndCopy = (mode) => timed(process.execPath, ['--input-type=module', '-e', HASH_AND_COPY, mode], { cwd });

await packRelease();
const times = await sideBySide({
  copy: afresh(() => hashAndCopy('cached')),
  flushed: afresh(() => hashAndCopy('flush')),
  volumes: afresh(() => run('export to volumes', 'export ./build.ctf ./out/b.tar --volume-size 700MiB')),
  whole: afresh(() => run('export to a file', 'export ./build.ctf ./out/b.tar')),
});
const against = (time) => `${seconds(time)}, ${(time / times.copy).toFixed(2)} times the first row`;
report(`hash and copy ${gibibytes} GiB`, seconds(times.copy));
report('the same, and wait for the disk as export does', against(times.flushed));
report('export to a file', against(times.whole), { goal: 'at most 1.5 times', isMet: times.whole <= 1.5 * times.copy });
report('export to volumes, which hashes each byte twice', against(times.volumes));

report('import into a folder', against((await run('import into a folder', 'import ./out/b.tar ./site.ctf')).seconds));
remove('site.ctf');
remove('build.ctf');
await withRegistry({}, async ({ url }) => {
  report(
    'import into a registry',
    against((await run('import into a registry', `import ./out/b.tar ${url}/site`)).seconds),
  );
  const exported = await afresh(() =>
    run('export from a registry', `export ${url}/site//acme.org/app:1.0.0 ./out/b.tar`),
  )();
  report('export from a registry', against(exported.seconds));
});
for (const [title, peak] of Object.entries(peaks)) {
  report(`${title}: peak memory`, mebibytes(peak), { goal: 'at most 200 MiB', isMet: peak <= MEMORY_GOAL });
}
