import { expect, test } from '@jest/globals';
import { below, descriptorOf, flatName, v2Ctf } from '../../support/archives.js';
import { component, constructorOf, imageResource, referenceTo, textResource } from '../../support/components.js';
import { multiPlatformImage, sha256 } from '../../support/images.js';
import { Project } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

test('passes without downloading content, and then lists all that goes missing', async () => {
  const [registry, app] = [await TestRegistry.start(), multiPlatformImage()];
  const resources = [textResource('notes', 'notes'), imageResource('app', registry.seed('app:1', app))];
  const project = new Project(
    constructorOf(
      component('shop', { resources, componentReferences: [referenceTo('base')] }),
      component('base', { resources: [textResource('licence', 'licence')] }),
    ),
  );
  await project.ok('pack --to ./all');
  await project.ok('transfer ./all//acme.org/shop:1.0.0 ./alone');
  expect((await project.ok('check ./alone --lookup ./all')).outputs.name).toBe('acme.org/shop');
  expect(registry.traffic.downloaded).toBe(0);

  project.remove(`alone/blobs/${flatName('notes')}`);
  registry.repository('app').blobs.delete(sha256(app.children[1].layers[0]));
  const { code, error } = await project.run('check ./alone');
  expect([code, error.code]).toEqual([1, 'NOT_FOUND']);
  expect(error.message.split('\n')).toEqual([
    '3 parts missing:',
    expect.stringContaining('reference "base" needs acme.org/base:1.0.0'),
    expect.stringContaining(`resource "notes" of acme.org/shop:1.0.0: blob ${sha256('notes')} is missing`),
    expect.stringContaining(`resource "app" of acme.org/shop:1.0.0: blob ${sha256(app.children[1].layers[0])}`),
  ]);

  project.remove(`all/blobs/${flatName('licence')}`);
  expect((await project.run('check ./all//acme.org/shop')).error.message).toContain(
    'resource "licence" of acme.org/base',
  );
});

test('says what it cannot check, and leaves sources that lie elsewhere alone', async () => {
  const registry = await TestRegistry.start();
  const element = { version: '1.0.0', type: 'blob' };
  const descriptor = descriptorOf({
    resources: [{ ...element, name: 'odd', relation: 'external', access: { type: 'acme.org/vault' } }],
    sources: [{ ...element, name: 'code', access: { type: 'ociArtifact', imageReference: `${registry.url}/code:1` } }],
  });
  const { stderr } = await new Project(below('ctf', v2Ctf(descriptor))).ok('check ./ctf');
  expect(stderr).toMatch(/resource "odd" .* is not checked/);
  expect(registry.requests).toEqual([]);
});

test('a registry that refuses is not reported as missing content', async () => {
  const registry = await TestRegistry.start({ auth: 'basic' });
  const app = imageResource('app', registry.seed('app:1', multiPlatformImage()), {
    version: '1',
    relation: 'external',
  });
  const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources: [app] }))));
  expect((await project.run('check ./ctf')).error.code).toBe('UNAUTHORIZED');
});
