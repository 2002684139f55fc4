import fs from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import {
  below,
  descriptorOf,
  flatName,
  localResource,
  tarOf,
  tgzOf,
  v2Ctf,
  v2Version,
} from '../../support/archives.js';
import { image, multiPlatformImage, sha256 } from '../../support/images.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

const OUT = 'out/acme.org/shop/1.0.0';

const FORMS = {
  folder: (files) => below('archive', files),
  tar: (files) => ({ archive: tarOf(files) }),
  tgz: (files) => ({ archive: tgzOf(files) }),
};

describe('a component archive', () => {
  const withAccess = (name, access, type = 'plainText') => ({
    name,
    version: '1.0.0',
    type,
    relation: 'local',
    access,
  });
  const byName = (fileName) => ({ type: 'localFilesystemBlob', fileName, mediaType: 'text/plain' });
  const archiveOf = (resources, blobs) => ({
    'component-descriptor.yaml': JSON.stringify(descriptorOf({ resources })),
    ...below('blobs', blobs),
  });
  const files = archiveOf(
    [
      localResource('new', 'new', {
        access: { type: 'localBlob', localReference: flatName('new'), mediaType: 'text/plain' },
      }),
      withAccess('old', byName('old.txt')),
      withAccess(
        'tree',
        { type: 'localFilesystemBlob', filename: 'root', mediaType: 'application/x-tar' },
        'directoryTree',
      ),
    ],
    { [flatName('new')]: 'new', 'old.txt': 'old', 'root/a': 'a', 'root/deep/b': 'b' },
  );

  test.each(Object.keys(FORMS))('as a %s can be transferred, with every form of local access', async (form) => {
    const project = new Project(FORMS[form](files));
    await project.ok('transfer ./archive ./new.ctf');
    await project.ok('download ./new.ctf --to out --download-handlers');
    const contents = project.files(OUT).map((name) => [name, project.read(`${OUT}/${name}`)]);
    expect(Object.fromEntries(contents)).toEqual({ new: 'new', old: 'old', 'tree/a': 'a', 'tree/deep/b': 'b' });
  });

  test('is never written, and the error says where to go', async () => {
    const project = new Project(FORMS.folder(files)).withKeys();
    const before = project.files('archive');
    for (const command of [
      'sign ./archive --key acme.key',
      'transfer ./archive ./archive',
      'transfer ./archive ca::new',
    ]) {
      const { error } = await project.run(command);
      expect(error).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringContaining('Transfer it to a transport'),
      });
    }
    expect([project.files('archive'), project.exists('new')]).toEqual([before, false]);
  });

  test('gives out no file that lies outside it', async () => {
    const project = new Project({
      secret: 'secret',
      ...FORMS.folder(archiveOf([withAccess('up', byName('../../secret'))], { a: '' })),
    });
    expect((await project.run('download ./archive --to out')).error.code).toBe('NOT_FOUND');
    project.write(FORMS.folder(archiveOf([withAccess('link', byName('link'))], {})));
    fs.symlinkSync(project.path('secret'), project.path('archive/blobs/link'));
    expect((await project.run('download ./archive --to out')).error.message).toContain('is a link');
    expect(project.exists('out')).toBe(false);
  });

  test('a blob that does not match its name is damage', async () => {
    const project = new Project(FORMS.folder({ ...files, [`blobs/${flatName('new')}`]: 'NEW' }));
    expect((await project.run('download ./archive --resource new')).error.code).toBe('DIGEST_MISMATCH');
  });
});

describe("the v2 CLI's index layout", () => {
  const artifacts = [multiPlatformImage(), image({ format: 'docker' })];
  // v2 records a manifest's digest under the blob algorithm's name.
  const embedded = artifacts.map(({ bytes, mediaType }, index) => {
    const resource = localResource(`image${index}`, bytes, { mediaType, type: 'ociImage' });
    return { ...resource, access: { ...resource.access, referenceName: `shop/image${index}:1.0` } };
  });
  const descriptor = descriptorOf({ resources: [localResource('notes', 'notes'), ...embedded], sources: null });
  const contents = { blobs: ['notes'], artifacts };

  async function expectTransferable(project) {
    const registry = await TestRegistry.start();
    const { outputs } = await project.ok(`transfer ./archive ${registry.url}`);
    for (const [index, artifact] of artifacts.entries())
      expect(registry.holds(`shop/image${index}`, artifact)).toBe(true);
    const [arrived] = await project.descriptors(outputs.ref);
    expect(arrived.component.resources.map(({ digest }) => digest)).toEqual(
      descriptor.component.resources.map(({ digest }) => digest),
    );
  }

  test('in a CTF', () => expectTransferable(new Project(FORMS.tar(v2Ctf(descriptor, contents)))));

  const { root, parts } = v2Version(descriptor, contents);
  const index = JSON.stringify({ schemaVersion: 2, manifests: [root] });
  const blobs = (separator) =>
    Object.fromEntries(parts.map((bytes) => [`blobs/${sha256(bytes).replace(':', separator)}`, bytes]));
  const marker = { 'oci-layout': '{"imageLayoutVersion":"1.0.0"}' };

  test.each([
    ['an OCI layout', 'folder', { ...marker, 'index.json': index, ...blobs('/') }],
    ['an ArtifactSet', 'tgz', { 'index.json': index, ...marker, ...blobs('.') }],
    ['an old ArtifactSet', 'tar', { 'artifact-descriptor.json': index, ...blobs('.') }],
  ])('in %s, as a %s', (_kind, form, files) => expectTransferable(new Project(FORMS[form](files))));

  test('a layout with just an image says so', async () => {
    const only = JSON.stringify({ schemaVersion: 2, manifests: [artifacts[1].descriptor] });
    const project = new Project(FORMS.folder({ ...marker, 'index.json': only, ...blobs('/') }));
    expect((await project.run('get ./archive')).error.message).toContain('no component version');
  });
});
