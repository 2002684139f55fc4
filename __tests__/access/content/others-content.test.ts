// Charts, images and trees that someone else made, and that a user cannot edit.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { collect, streamOf } from '../../../src/base/streams/bytes.js';
import { verified } from '../../../src/base/streams/digest.js';
import { gunzip } from '../../../src/base/streams/gzip.js';
import { inMemory, listTar } from '../../../src/base/tar/reader.js';
import { ArtifactIndex } from '../../../src/oci/ctf/artifact-index.js';
import { parseManifest } from '../../../src/oci/manifest.js';
import { linkTo, tarOf, tgzOf } from '../../support/archives.js';
import { component, constructorOf, imageResource } from '../../support/components.js';
import { image, multiPlatformImage, sha256 } from '../../support/images.js';
import { SHOP, packed, shopWith, untar, withInput } from '../../support/packing.js';
import { keyPair } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

describe('a foreign layer', () => {
  const base = randomBytes(2000);

  function windowsImage({ isHeld }) {
    const own = randomBytes(300);
    const describeLayer = (bytes, kind) => ({
      mediaType: `application/vnd.docker.image.rootfs.${kind}.tar.gzip`,
      digest: sha256(bytes),
      size: bytes.length,
    });
    const made = image({ format: 'docker', layers: [own] });
    const layers = [
      { ...describeLayer(base, 'foreign.diff'), urls: ['https://base.invalid/b'] },
      describeLayer(own, 'diff'),
    ];
    const bytes = Buffer.from(JSON.stringify({ ...JSON.parse(made.bytes), layers }));
    return { ...made, bytes, digest: sha256(bytes), blobs: [...made.blobs, ...(isHeld ? [base] : [])] };
  }

  test('travels if the source holds it, and only once', async () => {
    const [source, target] = [await TestRegistry.start(), await TestRegistry.start()];
    const project = shopWith([]);
    for (const [version, since] of [
      ['1.0.0', ''],
      ['2.0.0', ' --since receipt.json'],
    ]) {
      const made = windowsImage({ isHeld: true });
      const resources = [imageResource('app', source.seed(`win/app:${version}`, made))];
      const { outputs } = await project.write(constructorOf(component('shop', { version, resources }))).ok('pack');
      expect((await project.ok(`export ${outputs.ref} ./${version}.tar${since}`)).stderr).not.toContain('foreign');
      expect(project.bytes(`${version}.tar`).includes(base)).toBe(since === '');
      await project.ok(`import ./${version}.tar ${target.url}/site --receipt receipt.json`);
      expect(target.holds('site/win/app', made)).toBe(true);
      expect(target.manifest('site/win/app', version).bytes).toEqual(made.bytes);
    }
  });

  test('that it does not hold is named by export, check and download', async () => {
    const source = await TestRegistry.start();
    const reference = source.seed('win/app:1.0.0', windowsImage({ isHeld: false }));
    const project = shopWith([imageResource('app', reference, { type: 'filesystem' })]);
    await packed(project);
    const named = `${sha256(base)} (at base.invalid)`;
    for (const command of [`export ${SHOP} ./shop.tar`, 'check ./shop.tar'])
      expect((await project.ok(command)).stderr).toContain(
        `lacks 1 foreign layer, which its repository does not hold: ${named}`,
      );
    const { error } = await project.run('download ./shop.tar --download-handlers --to tree');
    expect(error.message).toContain(`${named} is a foreign one`);
  });
});

describe('an index that lacks a platform', () => {
  test('in a registry gives the platforms that it has, and names the other', async () => {
    const [source, index] = [await TestRegistry.start(), multiPlatformImage()];
    const reference = source.seed('team/app:1.0.0', { ...index, children: [index.children[0]] });
    const project = shopWith([
      imageResource('app', reference),
      withInput('chosen', { type: 'ociArtifact', path: reference, platforms: ['linux/amd64'] }),
    ]);
    expect((await packed(project)).bytes('chosen')).toEqual(index.children[0].bytes);
    await project.ok(`download ${SHOP} --resource app --platform linux/amd64 --to app.tar`);
    expect(project.bytes('app.tar').includes(index.children[0].layers[0])).toBe(true);
    const { error } = await project.run(`transfer ${SHOP} ./copy --copy-resources`);
    expect(error.message).toMatch(/its index lists linux\/arm64, but .* does not exist.*"platforms"/);
  });

  test('is verified on request, as far as it is there, and never without any image', async () => {
    const [source, index] = [await TestRegistry.start(), multiPlatformImage()];
    const [held] = index.children;
    const reference = source.seed('team/app:1.0.0', { ...index, children: [held] });
    const { privateKey, publicKey } = keyPair();
    const project = shopWith([imageResource('app', reference)], { 'acme.key': privateKey, 'acme.pub': publicKey });
    await packed(project);
    await project.ok(`sign ${SHOP} --key acme.key`);
    const verify = `verify ${SHOP} --public-key acme.pub`;
    const failure = async (flags) => (await project.run(verify + flags)).error.message;
    expect(await failure('')).toMatch(/lists linux\/arm64, but .*"allow-missing-platforms"/);
    expect((await project.ok(`${verify} --allow-missing-platforms`)).stderr).toContain('linux/arm64, which cannot be');
    source.repository('team/app').blobs.delete(sha256(held.layers[0]));
    expect(await failure(' --allow-missing-platforms')).toContain(`${sha256(held.layers[0])} is missing`);
    source.repository('team/app').manifests.delete(held.digest);
    expect(await failure(' --allow-missing-platforms')).toContain('its index lists linux/');
  });

  test('as "docker save" writes it is packed with those that are whole', async () => {
    const index = multiPlatformImage({ architectures: ['amd64', 'arm64', 'riscv64', 's390x'] });
    const [amd64, arm64, riscv64] = index.children;
    const held = [index.bytes, riscv64.bytes, ...[amd64, arm64].flatMap(({ bytes, blobs }) => [bytes, ...blobs])];
    const saved = tarOf({
      'index.json': JSON.stringify({ schemaVersion: 2, manifests: [index.descriptor] }),
      ...Object.fromEntries(held.map((bytes) => [`blobs/${sha256(bytes).replace(':', '/')}`, bytes])),
    });
    const input = { type: 'file', path: 'saved.tar', mediaType: 'application/vnd.ocm.software.oci.layout.v1+tar' };
    const project = shopWith([withInput('app', input)], { 'saved.tar': saved });
    const { manifest, stderr } = await packed(project);
    expect(manifest('app').manifests.map(({ digest }) => digest)).toEqual([amd64.digest, arm64.digest]);
    expect(stderr).toContain('lists linux/riscv64, linux/s390x, but does not hold that');
    await project.ok(`check ${SHOP}`);
  });
});

test('pack warns of a tree that download will not unpack, which it still hands out as one tar', async () => {
  const tree = (name, input) => withInput(name, input, { type: 'directoryTree' });
  const tarred = (name) => tree(name, { type: 'file', path: name, mediaType: 'application/x-tar' });
  const project = shopWith(
    [tree('folder', { type: 'dir', path: 'root' }), ...['theirs', 'zipped', 'fine'].map(tarred)],
    {
      'root/motd': 'hello',
      theirs: tarOf({ 'etc/localtime': linkTo('/usr/share/zone') }),
      zipped: 'PK\x03\x04',
      fine: tarOf({ a: 'a', b: linkTo('a') }),
    },
  );
  fs.symlinkSync('../outside', project.path('root/up'));
  const { stderr } = await packed(project);
  expect(stderr.match(/"\S+" is a link to "\S+"|it is a zip archive/g).sort()).toEqual([
    '"etc/localtime" is a link to "/usr/share/zone"',
    '"up" is a link to "../outside"',
    'it is a zip archive',
  ]);
  const asTar = ['--downloader', 'ocm/dirtree:directoryTree={asArchive: true}'];
  await project.ok(['download', SHOP, '--resource', 'theirs', ...asTar, '--to', 'root.tar']);
  expect(untar(project.bytes('root.tar'))['etc/localtime'].linkpath).toBe('/usr/share/zone');
});

test('a packaged chart that Helm reads is packed as it is', async () => {
  const usual = 'apiVersion: v2\nname: web\nversion: 1.2.0\n';
  const charts = Object.entries({
    sloppy: { 'web/Chart.yaml': `version: 0.1.0\n${usual}description: "at the\nmargin"\nappVersion:\n---\n` },
    capitals: { 'web/Chart.yaml': 'apiVersion: v2\nName: web\nVersion: 1.2.0\n' },
    windows: { 'web\\Chart.yaml': usual },
    flat: { './Chart.yaml': usual, './db/Chart.yaml': 'name: db\n' },
  }).map(([name, files]) => [name, tgzOf(files)]);
  const inputs = charts.map(([name]) => withInput(name, { type: 'helm', path: name }));
  const { manifest, blob } = await packed(shopWith(inputs, Object.fromEntries(charts)));
  for (const [name, bytes] of charts) {
    expect(manifest(name).layers[0].digest).toBe(sha256(bytes));
    expect(JSON.parse(blob(manifest(name).config.digest))).toMatchObject({ name: 'web', version: '1.2.0' });
  }
});

test('a chart may have any name that Helm packages, and gets one that a registry takes', async () => {
  const named = (name) => ({ 'chart/Chart.yaml': `apiVersion: v2\nname: ${name}\nversion: 1.2.0+b1\n` });
  const input = [withInput('chart', { type: 'helm', path: 'chart' })];
  const registry = await TestRegistry.start();
  for (const [name, repository] of Object.entries({ 'Notepad++': 'notepad', 'a+b': 'a-b', 'My Chart': 'my-chart' })) {
    await shopWith(input, named(name)).ok(`pack --to ${registry.url}/${repository}`);
    expect(registry.repository(`${repository}/acme.org/shop/${repository}`).tags.has('1.2.0_b1')).toBe(true);
  }
  for (const name of ['..', '../up', 'a\\b'])
    expect((await shopWith(input, named(name)).run('pack')).error.message).toContain('not a path');
});

const bytesOf = (text) => Buffer.from(text, 'latin1');
const otherDigest = { digest: sha256('other') };
const read = (stream) => collect(stream, Infinity, 'it');

test.each([
  [
    'a Docker schema 1 manifest',
    () => parseManifest(bytesOf('{"schemaVersion":1,"signatures":[]}'), 'it', otherDigest),
  ],
  ['it is a web page', () => parseManifest(bytesOf('<!DOCTYPE html><title>Log in'), 'it', otherDigest)],
  ['compressed with zstd', () => listTar(inMemory(bytesOf('\x28\xb5\x2f\xfd'.padEnd(600))), 'it')],
  ['a Git LFS pointer', () => listTar(inMemory(bytesOf('version https://git-lfs.github.com/spec/v1\n')), 'it')],
  ['is not gzip', () => read(gunzip(streamOf(bytesOf('plain text')), 'it'))],
  ['is intact, but has 5 bytes', () => read(verified(streamOf(bytesOf('other')), { ...otherDigest, size: 9 }, 'it'))],
  ['a newer tool', () => ArtifactIndex.parse(bytesOf('{"schemaVersion":2}'), 'it')],
])('what is not damaged is not called so: %s', async (cause, attempt) => {
  const { message } = await Promise.resolve()
    .then(attempt)
    .catch((error) => error);
  expect(message).toContain(cause);
  expect(message).not.toMatch(/damaged|fresh copy/);
});
