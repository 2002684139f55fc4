import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { release, step, succeeded } from '../support/bundles.js';
import { image, multiPlatformImage, push, sha256 } from '../support/images.js';
import { playNightlyMirror } from '../support/nightly-mirror.js';
import { describeWith } from '../support/outside.js';
import { Project, succeed, temporaryFolder } from '../support/project.js';
import { dockerRegistry, skopeo, startRealRegistry } from '../support/real-registry.js';

const pull = (address) =>
  succeed(skopeo.path, [
    'copy',
    '--all',
    '--insecure-policy',
    '--src-tls-verify=false',
    address.replace('http:', 'docker:'),
    `dir:${temporaryFolder()}`,
  ]);

describeWith([dockerRegistry, skopeo], 'in docker-registry', () => {
  test('the nightly mirror frees the space of old versions, and the rest can be pulled after a garbage collection', async () => {
    const [vendor, mirror] = await Promise.all([startRealRegistry(), startRealRegistry()]);
    const { project, kept, gone } = await playNightlyMirror(vendor.url, mirror.url);
    await succeed(dockerRegistry.path, ['garbage-collect', path.join(mirror.folder, 'config.yml')]);
    const stored = fs.readdirSync(path.join(mirror.folder, 'docker/registry/v2/blobs'), { recursive: true }).join();
    const isStored = (blob) => stored.includes(sha256(blob).slice('sha256:'.length));
    expect(gone.flatMap(({ blobs }) => blobs).filter(isStored)).toEqual([]);
    const { images, refs } = await succeeded(project, 'get', { from: `${mirror.url}/ocm`, list: 'images' });
    expect(images).toHaveLength(kept.length + 1);
    for (const address of images) await pull(address.replace(/:[^:/]+@/, '@'));
    await succeeded(project, 'verify', { from: refs, 'public-key': 'acme.pub' });
  });

  test('an image that went through an archive can be pulled', async () => {
    const [registry, project, api] = [await startRealRegistry(), new Project(), multiPlatformImage()];
    await push(registry.url, 'up/api:1.2.0', api);
    await succeeded(project, 'copy', { from: `${registry.url}/up/api`, latest: true, to: './images.tgz' });
    await succeeded(project, 'copy', { from: './images.tgz', to: `${registry.url}/site` });
    await pull(`${registry.url}/site/up/api:1.2.0`);
  });

  test('where deleting is turned off, remove says so and leaves nothing behind', async () => {
    const registry = await startRealRegistry({ storage: { filesystem: { rootdirectory: temporaryFolder() } } });
    const project = new Project();
    const from = await release(project, '1.0.0', {
      to: registry.url,
      images: { api: await push(registry.url, 'api:1', image()) },
    });
    expect((await step(project, 'remove', { from, 'remove-images': true })).error.message).toMatch(
      /storage.delete.enabled/,
    );
    const listed = await fetch(`${registry.url}/v2/component-descriptors/acme.org/shop/tags/list`);
    expect((await listed.json()).tags).toEqual(['1.0.0']);
  });
});
