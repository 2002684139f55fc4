import { createCipheriv } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Receipt } from '../../src/airgap/receipt.js';
import { parseVolumeIndex, planVolumes, serialiseVolumeIndex } from '../../src/repository/bundle/volume-index.js';
import { fileResource, succeeded } from '../support/bundles.js';
import { component } from '../support/components.js';
import { sha256 } from '../support/images.js';
import { Project } from '../support/project.js';

const seed = 20260101;
const noise = (size) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, size), Buffer.alloc(16)).update(Buffer.alloc(size));
const digest = fc.nat(40).map((number) => sha256(String(number)));

test('any series of releases arrives whole, in any form, and no content travels twice', async () => {
  // The same size gives the same content, so releases share blobs. The sizes lie around a tar's blocks.
  const size = fc.constantFrom(0, 1, 511, 512, 513, 1024, 4999, 20_000, 70_001);
  const form = fc.oneof(
    fc.constantFrom({ to: './out/b.tar' }, { to: './out/b.tgz' }, { to: './folder' }),
    fc.record({
      to: fc.constantFrom('./out/b.tar', './folder'),
      'volume-size': fc.oneof(fc.constant(4096), fc.integer({ min: 3000, max: 50_000 })),
    }),
  );
  const releases = fc.array(fc.record({ sizes: fc.array(size, { maxLength: 4 }), form, isOneWay: fc.boolean() }), {
    minLength: 2,
    maxLength: 3,
  });
  const property = fc.asyncProperty(releases, async (list) => {
    const [project, sent] = [new Project(), new Set()];
    const ok = (kind, options) => succeeded(project, kind, options);
    for (const [index, { sizes, form, isOneWay }] of list.entries()) {
      const resources = sizes.map((size, position) => fileResource(`file-${position}`, `${size}.bin`));
      project.write(Object.fromEntries(sizes.map((size) => [`${size}.bin`, noise(size)])));
      project.write({ 'c.yaml': { components: [component('shop', { version: `1.${index}.0`, resources })] } });
      const packed = await ok('pack', { file: 'c.yaml', to: './build.ctf' });
      const since = index > 0 && !isOneWay ? './held.yaml' : './sent.json';
      const bundle = await ok('export', { from: './build.ctf', since, receipt: './sent.json', ...form });
      const arrived = await ok('import', { from: bundle.path, to: './site.ctf', receipt: './held.yaml' });

      expect(arrived.digest).toBe(packed.digest);
      for (const size of sizes)
        expect(sha256(project.bytes(`site.ctf/blobs/${sha256(noise(size)).replace(':', '.')}`))).toBe(
          sha256(noise(size)),
        );
      const newBytes = [...new Set(sizes)].filter((size) => !sent.has(size)).reduce((sum, size) => sum + size, 0);
      expect(bundle.bytes).toBeLessThan(newBytes + 18_000);
      for (const size of sizes) sent.add(size);
      const folder = form.to === './folder' ? 'folder' : 'out';
      const parts = project.files(folder).filter((name) => /tar\.\d+$/.test(name));
      const partSizes = parts.map((name) => fs.statSync(project.path(folder, name)).size);
      if (form['volume-size'])
        expect([Math.max(...partSizes) <= form['volume-size'], partSizes.reduce((a, b) => a + b)]).toEqual([
          true,
          bundle.bytes,
        ]);
      expect(project.read('sent.json')).toBe((await Receipt.read(project.path('held.yaml'))).serialise('json'));
    }
  });
  await fc.assert(property, { seed, numRuns: 12 });
});

test('a volume index reads back as it was written', () => {
  const name = fc.stringMatching(/^[\w é#*.-]{0,12}\w$/).map((text) => `x${text}`);
  const property = fc.property(
    name,
    fc.integer({ min: 1, max: 1200 }),
    fc.integer({ min: 1000, max: 2 ** 31 - 1 }),
    fc.nat(999),
    (bundle, count, size, short) => {
      const volumes = planVolumes(bundle, count * size - short, size).map((volume) => ({
        ...volume,
        digest: sha256(volume.name),
      }));
      expect(volumes).toHaveLength(count);
      expect(parseVolumeIndex(Buffer.from(serialiseVolumeIndex(volumes)), 'the index')).toEqual(volumes);
    },
  );
  fc.assert(property, { seed, numRuns: 30 });
});

test('a receipt reads back as it was written, with each blob once', async () => {
  const project = new Project();
  const entry = fc.record({
    name: fc.constantFrom('acme.org/a', 'acme.org/b'),
    version: fc.constantFrom('1.10', '1.0.0', 'v2', '1.0.0+build.1'),
    bundle: fc.option(fc.string({ unit: 'grapheme' }), { nil: undefined }),
    state: digest,
    blobs: fc.array(digest),
  });
  const property = fc.asyncProperty(
    fc.array(entry, { minLength: 1 }),
    fc.constantFrom('json', 'yaml'),
    async (entries, format) => {
      const written = new Receipt(entries);
      const read = await Receipt.read(project.write({ receipt: written.serialise(format) }).path('receipt'));
      expect(read.entries()).toEqual(written.entries());
      expect(read.covers(entries.at(-1))).toBe(true);
      const blobs = read.entries().flatMap(({ blobs }) => blobs);
      expect(new Set(blobs).size).toBe(blobs.length);
    },
  );
  await fc.assert(property, { seed, numRuns: 50 });
});
