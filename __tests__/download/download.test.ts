import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { below, descriptorOf, flatName, linkTo, localResource, tarOf, tgzOf, v2Ctf } from '../support/archives.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../support/components.js';
import { image, multiPlatformImage } from '../support/images.js';
import { Project, succeed } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';
import { IS_WINDOWS, testOnUnix } from '../support/systems.js';

const SHOP = './ctf//acme.org/shop:1.0.0';
const HERE = {
  os: IS_WINDOWS ? 'windows' : process.platform,
  architecture: { x64: 'amd64' }[process.arch] ?? process.arch,
};
const SCRIPT = '#!/bin/sh\necho here\n';

const fileResource = (name, type, path, mediaType, fields) => ({
  name,
  type,
  input: { type: 'file', path, mediaType },
  ...fields,
});

const multi = multiPlatformImage();
const layered = image({
  layers: [
    tgzOf({ 'kept.txt': 'kept', 'gone.txt': 'gone', 'emptied/old.txt': 'old', 'changed.txt': 'before' }),
    tgzOf({ '.wh.gone.txt': '', 'emptied/new.txt': 'new', 'emptied/.wh..wh..opq': '', 'changed.txt': 'after' }),
  ],
});

let registry, packed;
beforeAll(async () => {
  registry = await TestRegistry.start();
  const resources = [
    textResource('notes', 'the notes'),
    textResource('report', 'the report', { labels: [{ name: 'downloadName', value: 'report.txt' }] }),
    fileResource('cli', 'executable', 'cli.gz', 'application/gzip', { extraIdentity: HERE }),
    textResource('cli', 'for plan9', { type: 'executable', extraIdentity: { os: 'plan9', architecture: 'arm' } }),
    fileResource('manual', 'directoryTree', 'manual.tgz', 'application/x-tgz'),
    fileResource('plan', 'blueprint', 'manual.tgz', 'application/vnd.gardener.landscaper.blueprint.v1+tar+gzip'),
    fileResource('bundle', 'blob', 'manual.tgz', 'application/x-tar+gzip'),
    { name: 'chart', type: 'helmChart', input: { type: 'helm', path: 'chart' } },
    imageResource('app', registry.seed('images/app:2.1', multi)),
    imageResource('rootfs', registry.seed('images/rootfs:1', layered), { type: 'filesystem' }),
    { name: 'promise', type: 'plainText', access: { type: 'none' } },
  ];
  packed = new Project({
    ...constructorOf(
      component('shop', { resources, componentReferences: [referenceTo('base')] }),
      component('base', { resources: [textResource('licence', 'the licence')] }),
    ),
    'cli.gz': gzipSync(SCRIPT),
    'manual.tgz': tgzOf({
      'guide/install.md': 'install',
      'run.sh': { content: SCRIPT, mode: 0o4755 },
      start: linkTo('guide/install.md'),
    }),
    'chart/Chart.yaml': { apiVersion: 'v2', name: 'shop', version: '0.1.0' },
  }).withKeys();
  await packed.ok('pack --to ./ctf');
  await packed.ok(`sign ${SHOP} --key acme.key`);
});

function shop() {
  const project = new Project().withKeys().withKeys('other');
  fs.cpSync(packed.path('ctf'), project.path('ctf'), { recursive: true });
  return project;
}

const mainDigest = (project, folder) => JSON.parse(project.read(`${folder}/index.json`)).manifests[0].digest;

describe('selection and layout', () => {
  test('everything goes to <component>/<version>/<identity>, nested for references', async () => {
    const project = shop();
    const { outputs } = await project.ok(`download ${SHOP} --to out --recursive`);
    const cli = `cli-architecture=${HERE.architecture},os=${HERE.os}`;
    const names = ['acme.org/base/1.0.0/licence', 'app', 'bundle', 'chart', cli, 'cli-architecture=arm,os=plan9'];
    const expected = [...names, 'manual', 'notes', 'plan', 'report.txt', 'rootfs'].map(
      (name) => `acme.org/shop/1.0.0/${name}`,
    );
    expect(project.files('out')).toEqual(expected.sort());
    expect(project.bytes('out/acme.org/shop/1.0.0/manual')).toEqual(packed.bytes('manual.tgz'));
    expect(outputs.path).toBe(project.path('out'));
    expect(outputs.paths.sort()).toEqual(expected.map((name) => project.path('out', name)));
  });

  test.each([
    ['--resource notes', 'notes', 'the notes'],
    ['--resource notes --to deep/n.txt', 'deep/n.txt', 'the notes'],
    ['--resource notes --to folder/', 'folder/notes', 'the notes'],
    ['--resource report', 'report.txt', 'the report'],
    ['--resource cli,os=plan9 --to x', 'x', 'for plan9'],
    ['--type executable --platform plan9/arm', 'cli', 'for plan9'],
    ['--resource licence --recursive', 'licence', 'the licence'],
  ])('%s writes %s', async (flags, file, content) => {
    const project = shop();
    expect((await project.ok(`download ${SHOP} ${flags}`)).outputs.path).toBe(project.path(file));
    expect(project.read(file)).toBe(content);
  });

  test.each([
    ['--resource note', 'NOT_FOUND', /no resource "note"\. Did you mean "notes"\?/],
    ['--resource licence', 'NOT_FOUND', /Set "recursive"/],
    ['--resource cli,os=beos', 'NOT_FOUND', /There is: .*"cli" \(architecture=arm,os=plan9\) of type executable/],
    ['--resource promise', 'NOT_FOUND', /which has no content/],
    ['--resource notes,report', 'INVALID_INPUT', /does not name one resource/],
    ['--resource app --platform linux/s390x', 'NOT_FOUND', /only for linux\/amd64, linux\/arm64/],
    ['--platform arm64', 'INVALID_INPUT', /Write os\/architecture/],
    ['--downloader ocm/dirtre', 'INVALID_INPUT', /Did you mean "ocm\/dirtree"/],
    ['--downloader ocm/dirtree={"asArchiv":true}', 'INVALID_INPUT', /Did you mean "asArchive"/],
    ['--downloader oci/artifact', 'INVALID_INPUT', /name the registry/],
  ])('%s is refused, and nothing is written', async (flags, code, message) => {
    const project = shop();
    expect((await project.run(`download ${SHOP} --to out ${flags}`)).error).toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect(project.exists('out')).toBe(false);
  });

  testOnUnix('a pipe is not replaced by a file, and standard output is no target', async () => {
    const project = shop();
    await succeed('mkfifo', [project.path('pipe')]);
    const command = `download ${SHOP} --resource notes --to`;
    expect((await project.run(`${command} pipe`)).error.message).toContain('pipe is a device or a pipe');
    expect(fs.statSync(project.path('pipe')).isFIFO()).toBe(true);
    for (const to of ['-', '/dev/stdout']) {
      const { stdout, stderr } = await project.cli(`${command} ${to} --plan`);
      expect(stdout + stderr).toContain('cannot go to standard output');
    }
  });

  test('a platform picks one image out of several', async () => {
    const project = shop();
    await project.ok(`download ${SHOP} --resource app --oci-layout --to all`);
    await project.ok(`download ${SHOP} --resource app --oci-layout --to arm --platform linux/arm64`);
    expect([mainDigest(project, 'all'), mainDigest(project, 'arm')]).toEqual([multi.digest, multi.children[1].digest]);
    expect(project.files('arm/blobs')).toHaveLength(3);
  });
});

describe('handlers', () => {
  test('each type gets its form', async () => {
    const project = shop();
    await project.ok(`download ${SHOP} --download-handlers`);
    const at = (name) => `acme.org/shop/1.0.0/${name}`;
    for (const tree of ['manual', 'plan']) expect(project.files(at(tree))).toEqual(['guide/install.md', 'run.sh']);
    expect(project.read(at('manual/start'))).toBe('install');
    if (!IS_WINDOWS) expect(fs.statSync(project.path(at('manual/run.sh'))).mode & 0o7100).toBe(0o100);
    expect(project.files(at('rootfs'))).toEqual(['changed.txt', 'emptied/new.txt', 'kept.txt']);
    expect(project.read(at('rootfs/changed.txt'))).toBe('after');
    expect(project.bytes(at('chart.tgz')).subarray(0, 2)).toEqual(Buffer.from([0x1f, 0x8b]));
    expect(project.bytes(at('bundle'))).toEqual(packed.bytes('manual.tgz'));
  });

  testOnUnix('"executable" takes the one for this machine, ready to run', async () => {
    const project = shop().write({ cli: 'an older one' });
    await project.ok(`download ${SHOP} --executable`);
    expect(await succeed(project.path('cli'), [])).toBe('here\n');
  });

  test('the configuration registers handlers, and the option outranks it', async () => {
    const registrations = [
      { name: 'ocm/dirtree', artifactType: 'blob', mimeType: 'application/x-tar' },
      { name: 'plugin/acme/zip' },
    ];
    const project = shop().write({ 'config.yaml': { type: 'downloader.ocm.config.ocm.software', registrations } });
    const command = `download ${SHOP} --resource bundle --config config.yaml`;
    await project.ok(`${command} --to plain`);
    expect(project.bytes('plain')).toEqual(packed.bytes('manual.tgz'));
    const { stderr } = await project.ok(`${command} --to tree --download-handlers`);
    expect(project.read('tree/guide/install.md')).toBe('install');
    expect(stderr).toContain('plugin/acme/zip');
    await project.ok(`${command} --to tree.tar --downloader ocm/dirtree:blob={"asArchive":true}`);
    expect(project.bytes('tree.tar').subarray(257, 262).toString()).toBe('ustar');
  });

  test('oci/artifact pushes to a registry, but not under plan', async () => {
    const [project, target] = [shop(), await TestRegistry.start()];
    const command = `download ${SHOP} --resource app --downloader oci/artifact=${target.url}/mirror`;
    expect((await project.cli(`${command} --plan`)).stdout).toContain('push to the registry');
    expect(target.writes).toEqual([]);
    expect((await project.ok(command)).outputs.path).toBe(`${target.url}/mirror/images/app:2.1@${multi.digest}`);
    expect(target.holds('mirror/images/app', multi)).toBe(true);
  });

  test('a tree joins the files that a folder has, and is cached until one of its own changes', async () => {
    const project = shop().write({ 'docs/mine.txt': 'mine', 'docs/run.sh': 'old' });
    const status = async () =>
      (await project.ok(`download ${SHOP} --resource manual --download-handlers --to docs`)).statuses.download;
    expect([await status(), await status()]).toEqual(['done', 'cached']);
    project.write({ 'docs/guide/install.md': 'changed' });
    expect(await status()).toBe('done');
    expect(project.files('docs')).toEqual(['guide/install.md', 'mine.txt', 'run.sh']);
    expect([project.read('docs/run.sh'), project.read('docs/guide/install.md')]).toEqual([SCRIPT, 'install']);
  });

  test('a link in the target is not followed, and the folder stays as it was', async () => {
    const project = shop().write({ 'elsewhere/keep': '', 'docs/run.sh': 'old' });
    fs.symlinkSync('../elsewhere', project.path('docs/guide'));
    const { error } = await project.run(`download ${SHOP} --resource manual --download-handlers --to docs`);
    expect(error.message).toContain('docs/guide is in the way');
    expect([project.files('elsewhere'), project.read('docs/run.sh')]).toEqual([['keep'], 'old']);
  });
});

describe('trust', () => {
  test('changed content never replaces a file, and leaves nothing behind', async () => {
    const project = shop().write({ [`ctf/blobs/${flatName('the notes')}`]: 'THE NOTES', 'out/notes': 'earlier' });
    const { error } = await project.run(`download ${SHOP} --resource notes --to out`);
    expect(error).toMatchObject({ code: 'DIGEST_MISMATCH', message: expect.stringContaining('resource "notes"') });
    expect([fs.readdirSync(project.path('out')), project.read('out/notes')]).toEqual([['notes'], 'earlier']);
  });

  test('a changed tree is not unpacked, even if it is a valid archive followed by padding', async () => {
    const padded = (content) => Buffer.concat([tgzOf({ file: content }), Buffer.alloc(3 << 20)]).subarray(0, 3 << 20);
    const [real, forged] = [padded('real'), padded('forged')];
    const resources = [localResource('tree', real, { type: 'directoryTree', mediaType: 'application/x-tgz' })];
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: [real] })));
    project.write({ [`ctf/blobs/${flatName(real)}`]: forged });
    expect((await project.run(`download ${SHOP} --download-handlers --to out`)).error.code).toBe('DIGEST_MISMATCH');
    expect(project.exists('out')).toBe(false);
  });

  test('with a key the signature comes first, and an unsigned label names no file', async () => {
    const project = shop();
    const command = `download ${SHOP} --resource report --to out/ --public-key`;
    expect((await project.run(`${command} other.pub`)).error.code).toBe('SIGNATURE_INVALID');
    expect(project.exists('out')).toBe(false);
    await project.ok(`${command} acme.pub`);
    expect(project.files('out')).toEqual(['report']);
    expect((await project.run(`${command} other.pub`)).error.code).toBe('SIGNATURE_INVALID');
  });

  test('with a key, a resource whose digest was taken out of the descriptor is refused', async () => {
    const resources = [localResource('notes', 'the notes')];
    const project = new Project(
      below('signed', v2Ctf(descriptorOf({ resources }), { blobs: ['the notes'] })),
    ).withKeys();
    await project.ok('sign ./signed --key acme.key');
    const [signed] = await project.descriptors('./signed');
    delete signed.component.resources[0].digest;
    project.write(below('ctf', v2Ctf(signed, { blobs: ['the notes'] })));
    const { error } = await project.run(`download ${SHOP} --to out --public-key acme.pub`);
    expect([error.code, project.exists('out')]).toEqual(['SIGNATURE_INVALID', false]);
  });

  test('content without a digest is fetched with a warning, and again when its tag moves', async () => {
    const [first, second] = [image(), image()];
    const resource = imageResource('app', registry.seed('moving:1', first), { version: '1', relation: 'external' });
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources: [resource] }))));
    const command = `download ${SHOP} --resource app --oci-layout`;
    expect((await project.ok(command)).stderr).toContain('has no digest');
    registry.seed('moving:1', second);
    await project.ok(command);
    expect(mainDigest(project, 'app')).toBe(second.digest);
  });

  testOnUnix('names from a descriptor cannot lead out of the target', async () => {
    const resources = [
      localResource('../../../../up', 'a'),
      localResource('..', 'a'),
      localResource('extra', 'a', { extraIdentity: { os: '/../../../../../up' } }),
      localResource('label', 'a', { labels: [{ name: 'downloadName', value: '../.bashrc' }] }),
    ];
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: ['a'] })));
    const { outputs } = await project.ok(`download ${SHOP} --to a/b/c/out`);
    expect(outputs.paths.map((file) => file.replace(project.path('a/b/c/out/acme.org/shop/1.0.0'), ''))).toEqual([
      '/_._.._.._.._up',
      '/_.',
      '/extra-os=_.._.._.._.._.._up',
      '/label',
    ]);
    expect(project.files('a')).toHaveLength(4);
  });

  test('two resources never share a file', async () => {
    const labels = [{ name: 'downloadName', value: 'one' }];
    const resources = [localResource('one', 'a'), localResource('two', 'b', { labels })];
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: ['a', 'b'] })));
    expect((await project.run(`download ${SHOP}`)).error.message).toContain('would both be written');
  });

  test('an archive that reaches outside is refused whole', async () => {
    const tar = tarOf({ harmless: 'x', door: linkTo('..'), 'door/planted': 'x' });
    const resources = [localResource('tree', tar, { type: 'directoryTree', mediaType: 'application/x-tar' })];
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: [tar] })));
    const { error } = await project.run(`download ${SHOP} --resource tree --download-handlers --to out/tree`);
    expect(error.message).toContain('"door" is a link to "..", outside its folder');
    expect(project.exists('out')).toBe(false);
  });
});

test('a resource does not replace the archive that it lies in', async () => {
  const project = new Project(constructorOf(component('shop', { resources: [textResource('notes', 'the notes')] })));
  await project.ok('pack --to shop.tar');
  const before = project.bytes('shop.tar');
  const { error } = await project.run('download shop.tar --resource notes --to ./shop.tar');
  expect(error.message).toMatch(/would replace shop.tar, which it is read from/);
  expect(project.bytes('shop.tar')).toEqual(before);
});
